/**
 * Serves the recording on loopback as the public service would, from a process of its own so that the
 * benchmark's bookkeeping never holds up a reply. Arguments: the directory that keeps the recording, a scratch
 * directory, and the delay in milliseconds. It sends its `Addresses`, and then answers each message with its `Traffic`.
 */

import { once } from "node:events";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createSecureServer } from "node:http2";
import type { AddressInfo, Server } from "node:net";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { remember, sleep } from "../../src/support/async.js";
import { errorMessage } from "../../src/support/errors.js";
import { sha256 } from "../../src/support/hash.js";
import { JSON_PAGE, renderHtml, startFileReply } from "../helpers/simple-api.js";
import { makeCertificate } from "./certificate.js";
import { generatedCatalogue, generatedSize } from "./generated.js";
import { type Catalogue, openRecording } from "./recording.js";

export interface Addresses {
  readonly http1: string;
  /** It speaks only HTTP/2 over TLS, so a tool cannot fall back unnoticed. */
  readonly http2: string;
  /** Its files share a line of `NARROW_BITS_PER_SECOND`. */
  readonly narrow: string;
  /** The path of the CA certificate for `http2`. */
  readonly authority: string;
}

/** Since the last message. */
export interface Traffic {
  requests: number;
  /** Replies that first had to be fetched or compressed, and so came late. */
  misses: number;
}

const PIECE_BYTES = 2 ** 20;
const spareBuffers: Buffer[] = [];
const NARROW_BITS_PER_SECOND = 400e6;
const NARROW_PIECE_BYTES = 2 ** 17;
/** When the narrow line has carried all that it was given. */
let lineFreeAt = 0;
const IMMUTABLE = { "cache-control": "max-age=365000000, immutable, public" };

const [folder = "", scratch = "", delay = ""] = process.argv.slice(2);
let traffic: Traffic = { requests: 0, misses: 0 };
const recording = openRecording(join(folder, "recording"), () => traffic.misses++);
const generated = generatedCatalogue(join(folder, "generated"));
const pages = new Map<string, Promise<{ gzip: Buffer; etag: string } | undefined>>();
/** By the path at which each is served. Only a file that a page has listed can be asked for. */
const files = new Map<string, { catalogue: Catalogue; url: string }>();

async function preparePage(
  name: string,
  asJson: boolean,
  origin: string,
): Promise<{ gzip: Buffer; etag: string } | undefined> {
  traffic.misses++;
  const catalogue = generatedSize(name) ? generated : recording;
  const page = await catalogue.page(name);
  if (!page) return undefined;
  const listed = page.files.map((file) => {
    const { href, pathname } = new URL(new URL(file.url, origin).pathname, origin);
    files.set(pathname, { catalogue, url: file.url });
    // A mirror may not list the metadata files that PyPI has for every wheel.
    const metadata = file["core-metadata"] || file.filename.endsWith(".whl");
    return { ...file, url: href, "core-metadata": metadata, "data-dist-info-metadata": metadata };
  });
  const text = (asJson ? JSON.stringify : renderHtml)({ ...page, files: listed });
  return { gzip: gzipSync(text), etag: `"${sha256(text).slice(0, 22)}"` };
}

async function sendPage(
  request: IncomingMessage,
  response: ServerResponse,
  name: string,
  origin: string,
): Promise<void> {
  const asJson = request.headers.accept?.includes(JSON_PAGE) ?? false;
  const page = await remember(pages, `${origin} ${name} ${asJson}`, () => preparePage(name, asJson, origin));
  if (!page) return void response.writeHead(404).end();
  const headers = {
    etag: page.etag,
    "cache-control": "max-age=600, public",
    vary: "Accept, Accept-Encoding",
  };
  if (request.headers["if-none-match"] === page.etag) return void response.writeHead(304, headers).end();
  const compressed = request.headers["accept-encoding"]?.includes("gzip");
  const body = compressed ? page.gzip : gunzipSync(page.gzip);
  response.writeHead(200, {
    ...headers,
    "content-type": asJson ? JSON_PAGE : "text/html",
    "content-length": body.length,
    ...(compressed && { "content-encoding": "gzip" }),
  });
  response.end(body);
}

async function serve(request: IncomingMessage, response: ServerResponse, origin: string): Promise<void> {
  traffic.requests++;
  await sleep(Number(delay));
  const path = request.url ?? "";
  const name = /^\/simple\/([a-z0-9-]+)\/$/.exec(path)?.[1];
  if (name) return sendPage(request, response, name, origin);
  const file = files.get(path.replace(/\.metadata$/, ""));
  if (!file) return void response.writeHead(404).end();
  if (path.endsWith(".metadata")) {
    const body = await file.catalogue.metadata(file.url);
    startFileReply(request, response, { size: body.length, ranges: false, headers: IMMUTABLE });
    return void response.end(body);
  }
  const stored = await file.catalogue.file(file.url);
  const { size } = statSync(stored);
  const { start, end } = startFileReply(request, response, { size, ranges: true, headers: IMMUTABLE });
  await sendFile(stored, start, end, response, addresses.narrow.startsWith(`${origin}/`));
}

/**
 * The server shares the cores with the tools, which a real index does not, so it must do little. A stream would take
 * a new buffer for each piece, and collecting those would cost more than sending them.
 */
async function sendFile(
  path: string,
  start: number,
  end: number,
  response: ServerResponse,
  isNarrow: boolean,
): Promise<void> {
  const step = isNarrow ? NARROW_PIECE_BYTES : PIECE_BYTES;
  const buffer = spareBuffers.pop() ?? Buffer.allocUnsafeSlow(PIECE_BYTES);
  const descriptor = openSync(path, "r");
  const closed = once(response, "close").then(() => false);
  try {
    for (let at = start; at < end; at += step) {
      const piece = buffer.subarray(0, readSync(descriptor, buffer, 0, Math.min(step, end - at), at));
      if (isNarrow) await waitForLine(piece.length);
      const sent = new Promise((resolve) => response.write(piece, (error) => resolve(!error)));
      if (!(await Promise.race([sent, closed]))) return;
    }
    response.end();
    spareBuffers.push(buffer);
  } finally {
    closeSync(descriptor);
  }
}

/** A timer fires late, so the line may catch up on a few milliseconds in which it stood idle. */
async function waitForLine(bytes: number): Promise<void> {
  lineFreeAt = Math.max(lineFreeAt, performance.now() - 10) + (bytes * 8000) / NARROW_BITS_PER_SECOND;
  if (lineFreeAt > performance.now()) await sleep(lineFreeAt - performance.now());
}

function onRequest(origin: () => string): (request: IncomingMessage, response: ServerResponse) => void {
  return (request, response) => {
    serve(request, response, origin()).catch((error) => {
      if (response.headersSent) response.destroy();
      else response.writeHead(502).end(errorMessage(error));
    });
  };
}

async function listen(server: Server, scheme: string): Promise<string> {
  const origin = (): string => `${scheme}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  await once(server.on("request", onRequest(origin)).listen(0, "127.0.0.1"), "listening");
  return `${origin()}/simple`;
}

const { key, cert, authority } = makeCertificate(scratch);
// The limit of a session's memory counts what waits to be sent, and by default it refuses many large files at once.
const secure = createSecureServer({ key, cert, maxSessionMemory: 1000 });
const addresses: Addresses = {
  http1: await listen(createServer({ keepAliveTimeout: 60_000 }), "http"),
  http2: await listen(secure, "https"),
  narrow: await listen(createServer({ keepAliveTimeout: 60_000 }), "http"),
  authority,
};
process.send?.(addresses);
process.on("disconnect", () => process.exit());
process.on("message", () => {
  process.send?.(traffic);
  traffic = { requests: 0, misses: 0 };
});
