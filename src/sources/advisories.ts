/** Finds the advisories for releases, from a server with OSV's API or from OSV's zip of records. */
import type { HttpClient, HttpRequest } from "../http/client.js";
import { withoutQuery } from "../http/failures.js";
import { type Advisory, isAffected, readAdvisory } from "../standards/advisory.js";
import type { PackageName } from "../standards/name.js";
import { type Version, withoutLocal } from "../standards/version.js";
import { withZip } from "../store/zip.js";
import { createLimiter, remember, settleAll } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import { isFile } from "../support/files.js";

export const DEFAULT_SERVICE_URL = "https://api.osv.dev";

export type AdvisoryQuery =
  { readonly name: PackageName; readonly version: Version } | { readonly commit: string };

/** Gives the advisories of each query, in the order of the queries, without those that were withdrawn. */
export type AdvisorySource = (queries: readonly AdvisoryQuery[]) => Promise<Advisory[][]>;

interface BatchResult {
  readonly vulns?: readonly { readonly id: string }[] | null;
  readonly next_page_token?: string | null;
}

/** The most queries that the service accepts in one request. */
const BATCH_SIZE = 1000;
const PARALLEL_REQUESTS = 16;
const MAX_PAGES = 1000;

export function openAdvisoryService(http: HttpClient, serviceUrl: string): AdvisorySource {
  const endpoint = (path: string): string => serviceUrl.replace(/(\/v1)?\/*(\?.*)?$/, `/v1/${path}$2`);
  const badReply = (url: string, problem: string): TpdmError =>
    new TpdmError("bad-advisories", `${withoutQuery(url)} ${problem}`, { hint: "check --service-url" });
  const fetchJson = async (url: string, request?: HttpRequest): Promise<unknown> => {
    const { status, body } = await http.fetch(url, request);
    if (status !== 200)
      throw new TpdmError("network", `cannot fetch ${withoutQuery(url)}: the server answered HTTP ${status}`);
    return parseJson(body);
  };

  const queryBatch = async (queries: readonly object[]): Promise<readonly BatchResult[]> => {
    const url = endpoint("querybatch");
    const reply = await fetchJson(url, {
      method: "POST",
      isRepeatable: true,
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ queries }),
    });
    const results = (reply as { results?: unknown } | null | undefined)?.results;
    // Results are matched to queries by position, so a short list would pass some packages unchecked.
    if (Array.isArray(results) && results.length === queries.length && results.every(isBatchResult))
      return results;
    throw badReply(url, "did not answer with one OSV result for each package");
  };

  const findIds = async (queries: readonly AdvisoryQuery[]): Promise<Set<string>[]> => {
    const all = queries.map((query) => ({
      query: wireFormat(query),
      ids: new Set<string>(),
      tokens: [] as string[],
    }));
    for (const pending = [...all]; pending.length > 0; ) {
      const batch = pending.splice(0, BATCH_SIZE);
      const results = await queryBatch(
        batch.map(({ query, tokens }) => ({ ...query, page_token: tokens.at(-1) })),
      );
      for (const [index, item] of batch.entries()) {
        const { vulns, next_page_token: token } = results[index] ?? {};
        for (const { id } of vulns ?? []) item.ids.add(id);
        if (!token) continue;
        if (item.tokens.includes(token) || item.tokens.push(token) > MAX_PAGES)
          throw badReply(endpoint("querybatch"), "sends pages of results without end");
        pending.push(item);
      }
    }
    return all.map(({ ids }) => ids);
  };

  const limit = createLimiter(PARALLEL_REQUESTS);
  const records = new Map<string, Promise<Advisory>>();
  let failure: unknown;
  const fetchRecord = async (id: string): Promise<Advisory> => {
    // One lost record fails the audit, so the rest need not wait out their own retries.
    if (failure) throw failure;
    const url = endpoint(`vulns/${encodeURIComponent(id)}`);
    try {
      const advisory = readAdvisory(await fetchJson(url));
      if (!advisory) throw badReply(url, "is not an OSV record");
      return advisory;
    } catch (error) {
      failure = error;
      throw error;
    }
  };
  return async (queries) => {
    const found = (await findIds(queries)).map((ids) =>
      settleAll([...ids].map((id) => remember(records, id, () => limit(() => fetchRecord(id))))),
    );
    return (await settleAll(found)).map((advisories) => advisories.filter(({ isWithdrawn }) => !isWithdrawn));
  };
}

function wireFormat(query: AdvisoryQuery): object {
  if ("commit" in query) return query;
  return { package: { name: query.name, ecosystem: "PyPI" }, version: withoutLocal(query.version).text };
}

function isBatchResult(value: unknown): value is BatchResult {
  if (typeof value !== "object" || value === null || Array.isArray(value) || "error" in value) return false;
  const { vulns, next_page_token: token } = value as Record<string, unknown>;
  const listed = vulns ?? [];
  return (
    Array.isArray(listed) &&
    listed.every((each) => typeof each?.id === "string") &&
    typeof (token ?? "") === "string"
  );
}

/** `label` names the file in errors. Commits are not looked up, since that takes the repository's history. */
export async function openAdvisoryDatabase(path: string, label: string): Promise<AdvisorySource> {
  const hint = "give --db the file PyPI/all.zip from OSV's data bucket";
  if (!isFile(path)) throw new TpdmError("no-file", `cannot read ${label}: there is no such file`, { hint });
  const byName = new Map<PackageName, Advisory[]>();
  let hasRecords = false;
  await withZip(path, label, (zip) => {
    // The archiver of macOS adds a binary `._NAME` for each file.
    for (const entry of zip.entries.filter(({ name }) => /(^|\/)[^./][^/]*\.json$/i.test(name))) {
      const advisory = readAdvisory(parseJson(zip.read(entry)));
      if (!advisory)
        throw new TpdmError("bad-advisories", `${entry.name} in ${label} is not an OSV record`, { hint });
      hasRecords ||= advisory.affected.length > 0;
      if (advisory.isWithdrawn) continue;
      for (const name of new Set(advisory.affected.map((each) => each.name)))
        remember(byName, name, () => []).push(advisory);
    }
  });
  // With an empty file, or another ecosystem's, every package would seem free of vulnerabilities.
  if (!hasRecords) throw new TpdmError("bad-advisories", `${label} holds no OSV records for PyPI`, { hint });
  return async (queries) =>
    queries.map((query) =>
      "commit" in query
        ? []
        : (byName.get(query.name) ?? []).filter((advisory) =>
            isAffected(advisory, query.name, query.version),
          ),
    );
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString().trimStart());
  } catch {
    return undefined;
  }
}
