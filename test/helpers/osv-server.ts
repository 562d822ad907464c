/** Serves OSV's API on loopback, and packs the same records as OSV's zip. */
import { buffer, json } from "node:stream/consumers";
import { ZipFile } from "yazl";
import { type Index, startIndex } from "./index-server.js";

export interface OsvRecord {
  readonly id: string;
  readonly affected: readonly {
    readonly package: { readonly name: string; readonly ecosystem: string };
    readonly versions: readonly string[];
    readonly ranges: readonly object[];
  }[];
}

interface Query {
  readonly package?: { readonly name: string; readonly ecosystem: string };
  readonly version?: string;
  readonly commit?: string;
  readonly page_token?: string;
}

export interface OsvServer {
  readonly url: string;
  /** The queries of each batch that was answered. */
  readonly batches: Query[][];
  readonly requests: Index["requests"];
  /** With a page size, each query's first page holds only a token, as the real service's may. */
  pageSize?: number;
  /** Answers a request in place of the server, unless it returns undefined. */
  override?: (path: string) => readonly [status: number, body: string] | undefined;
}

/** A record that lists `versions` as affected, and has a range from the first of them up to `fixed`. */
export function advisory(
  id: string,
  name: string,
  versions: string[],
  fixed?: string,
  rest: object = {},
): OsvRecord {
  const ranges = fixed ? [{ type: "ECOSYSTEM", events: [{ introduced: versions[0] }, { fixed }] }] : [];
  return { id, affected: [{ package: { name, ecosystem: "PyPI" }, versions, ranges }], ...rest };
}

/** The server matches only the listed versions, so it shares no logic with tpdm. A commit counts as a version. */
export async function startOsv(records: readonly OsvRecord[]): Promise<OsvServer> {
  const answer = ({ package: wanted, version, commit, page_token: token }: Query): object => {
    const ids = records
      .filter(({ affected }) =>
        affected.some(
          (each) =>
            (commit || each.package.name === wanted?.name) && each.versions.includes(commit ?? version ?? ""),
        ),
      )
      .map(({ id }) => ({ id, modified: "2024-01-01T00:00:00Z" }));
    if (ids.length === 0) return {};
    if (!server.pageSize) return { vulns: ids };
    if (!token) return { next_page_token: "0" };
    const end = Number(token) + server.pageSize;
    return {
      vulns: ids.slice(Number(token), end),
      next_page_token: end < ids.length ? String(end) : undefined,
    };
  };
  const { origin, requests } = await startIndex([], {
    async intercept(request, response) {
      const path = request.url ?? "";
      const send = (status: number, body: string): true => {
        response.writeHead(status, { "content-type": "application/json" }).end(body);
        return true;
      };
      const body = request.method === "POST" ? await json(request) : undefined;
      const canned = server.override?.(path);
      if (canned) return send(...canned);
      const record = records.find(({ id }) => path === `/v1/vulns/${id}`);
      if (record) return send(200, JSON.stringify(record));
      if (path !== "/v1/querybatch") return false;
      const { queries } = body as { queries: Query[] };
      if (queries.length > 1000) return send(400, '{"code":3,"message":"Too many queries."}');
      server.batches.push(queries);
      return send(200, JSON.stringify({ results: queries.map(answer) }));
    },
  });
  const server: OsvServer = { url: origin, batches: [], requests };
  return server;
}

export function zipRecords(records: readonly OsvRecord[]): Promise<Buffer> {
  const zip = new ZipFile();
  for (const record of records) zip.addBuffer(Buffer.from(JSON.stringify(record)), `${record.id}.json`);
  zip.end();
  return buffer(zip.outputStream);
}
