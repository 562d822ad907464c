/** A package index on loopback. Pages are at `/simple/<name>/` and files at `/files/<file name>`. */
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { sha256 } from "../../src/support/hash.js";
import { cleanUpLater } from "./cleanup.js";
import { type Artifact, buildArtifacts, type Release } from "./packages.js";
import { JSON_PAGE, type ProjectPage, renderHtml, startFileReply } from "./simple-api.js";

export interface IndexOptions {
  /** With "json", the default, a client that does not ask for JSON still gets HTML. */
  format?: "json" | "html";
  /** Whether wheels have PEP 658 metadata files. On by default. */
  pep658?: boolean;
  /** On by default. */
  ranges?: boolean;
  /** On by default. */
  etag?: boolean;
  /** Seconds for which a page stays fresh. By default pages have no Cache-Control. */
  maxAge?: number;
  gzip?: boolean;
  /** Whether pages give each file's hash. On by default. */
  hashes?: boolean;
  auth?: { readonly username: string; readonly password: string };
  apiVersion?: string;
  /** Milliseconds before each reply. */
  delay?: number | ((path: string) => number);
  /** Sees each request first, and returns true if it has dealt with it, which may mean never replying. */
  intercept?: (request: IncomingMessage, response: ServerResponse) => unknown;
}

export interface LoggedRequest {
  readonly method: string;
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  /** Set once the reply is sent. */
  status?: number;
}

export interface Index {
  /** Such as `http://127.0.0.1:1234`. */
  readonly origin: string;
  /** The origin and `/simple`. */
  readonly url: string;
  /** May be changed while the index runs. */
  readonly options: IndexOptions;
  readonly requests: LoggedRequest[];
  /** Publishes releases. A file of the same name is replaced, which is how to yank one later. */
  add(...releases: Release[]): Promise<void>;
  /** Publishes a file as it is, for archives that no description gives. */
  addFile(release: Release, artifact: Artifact): void;
  file(fileName: string): Artifact & { readonly url: string; readonly sha256: string };
  close(): Promise<void>;
}

type Published = Artifact & { readonly release: Release; readonly sha256: string };

export async function startIndex(
  releases: readonly Release[] = [],
  options: IndexOptions = {},
): Promise<Index> {
  const files = new Map<string, Published>();
  const projects = new Map<string, Map<string, Published>>();
  const requests: LoggedRequest[] = [];

  const server = createServer(async (request, response) => {
    const path = decodeURIComponent((request.url ?? "").replace(/\?.*/, ""));
    const logged: LoggedRequest = { method: request.method ?? "", path, headers: request.headers };
    requests.push(logged);
    response.on("finish", () => Object.assign(logged, { status: response.statusCode }));
    const { delay, auth, intercept } = options;
    if (delay) await sleep(typeof delay === "number" ? delay : delay(path));
    if ((await intercept?.(request, response)) === true) return;
    const login = auth && `Basic ${Buffer.from(`${auth.username}:${auth.password}`).toString("base64")}`;
    if (login && request.headers.authorization !== login) {
      return void response.writeHead(401, { "www-authenticate": 'Basic realm="index"' }).end();
    }
    const [, name = "", slash] = /^\/simple\/([^/]+)(\/?)$/.exec(path) ?? [];
    const project = projects.get(name);
    if (project && !slash) return void response.writeHead(301, { location: `${path}/` }).end();
    if (project) return sendPage(request, response, describe(name, [...project.values()], options), options);
    const [, fileName = "", suffix] = /^\/files\/(.+?)(\.metadata)?$/.exec(path) ?? [];
    const file = files.get(fileName);
    const metadata = options.pep658 !== false && file?.metadata;
    const body = suffix ? metadata && Buffer.from(metadata) : file?.content;
    if (!body) return void response.writeHead(404).end("Not found");
    const { start, end } = startFileReply(request, response, {
      size: body.length,
      ranges: options.ranges !== false,
      headers: { "cache-control": "max-age=365000000, immutable, public" },
    });
    response.end(body.subarray(start, end));
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const index: Index = {
    origin,
    url: `${origin}/simple`,
    options,
    requests,
    async add(...added) {
      for (const release of added) {
        for (const artifact of await buildArtifacts(release)) index.addFile(release, artifact);
      }
    },
    addFile(release, artifact) {
      const name = release.name.toLowerCase().replace(/[-_.]+/g, "-");
      const file = { ...artifact, release, sha256: sha256(artifact.content) };
      files.set(file.fileName, file);
      projects.set(name, (projects.get(name) ?? new Map()).set(file.fileName, file));
    },
    file(fileName) {
      const file = files.get(fileName);
      if (!file) throw new Error(`the index has no ${fileName}, only ${[...files.keys()].join(", ")}`);
      return { ...file, url: `${origin}/files/${encodeURIComponent(fileName)}` };
    },
    close: () =>
      new Promise((closed) => {
        server.close(() => closed());
        server.closeAllConnections();
      }),
  };
  cleanUpLater(index.close);
  await index.add(...releases);
  return index;
}

function describe(name: string, files: readonly Published[], options: IndexOptions): ProjectPage {
  return {
    meta: { "api-version": options.apiVersion ?? "1.1" },
    name,
    versions: [...new Set(files.map(({ release }) => release.version))],
    files: files.map(({ fileName, content, metadata, release, sha256: digest }) => ({
      filename: fileName,
      url: `../../files/${encodeURIComponent(fileName)}`,
      hashes: options.hashes === false ? {} : { sha256: digest },
      "requires-python": release.requiresPython,
      "core-metadata": options.pep658 !== false && metadata !== undefined && { sha256: sha256(metadata) },
      yanked: release.yanked ?? false,
      "upload-time": release.uploadTime ?? "2020-01-01T00:00:00.000000Z",
      size: content.length,
    })),
  };
}

function sendPage(
  request: IncomingMessage,
  response: ServerResponse,
  page: ProjectPage,
  { format, etag, maxAge, gzip }: IndexOptions,
): void {
  const asJson = format !== "html" && request.headers.accept?.includes(JSON_PAGE);
  const text = asJson ? JSON.stringify(page) : renderHtml(page);
  const tag = `"${sha256(text).slice(0, 16)}"`;
  if (etag !== false) response.setHeader("etag", tag);
  if (maxAge !== undefined) response.setHeader("cache-control", `max-age=${maxAge}, public`);
  if (etag !== false && request.headers["if-none-match"] === tag) return void response.writeHead(304).end();
  const compress = gzip && request.headers["accept-encoding"]?.includes("gzip");
  if (compress) response.setHeader("content-encoding", "gzip");
  response.setHeader("content-type", asJson ? JSON_PAGE : "text/html");
  response.end(compress ? gzipSync(text) : text);
}
