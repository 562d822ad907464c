import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { HttpClient } from "../../src/http/client.js";
import { downloadFile } from "../../src/http/download.js";
import { silent } from "../../src/support/events.js";
import { sha256 } from "../../src/support/hash.js";
import { cleanUpLater } from "../helpers/cleanup.js";
import { startIndex } from "../helpers/index-server.js";
import { answer, on, type Reply } from "../helpers/indexes.js";
import { temporaryFolder } from "../helpers/sandbox.js";

const FILE = randomBytes(10_000);
const OTHER = randomBytes(10_000);

/** Each request gets the next of `replies`, and the last one answers all further requests. */
async function download(replies: Reply[], expected: Buffer | undefined, name = "a.whl") {
  const reply: Reply = (...exchange) => (replies.length > 1 ? replies.shift() : replies[0])?.(...exchange);
  const { origin, requests } = await startIndex([], { intercept: on(/./, reply) });
  const settings = { timeoutSeconds: 60, retries: 2, offline: false, hosts: [], tls: {} };
  const http = new HttpClient({ env: {}, reporter: silent, ...settings });
  cleanUpLater(() => http.close());
  const path = join(temporaryFolder(), name);
  const progress: unknown[] = [];
  const result = await downloadFile(http, {
    url: `${origin}/${name}`,
    name,
    path,
    startHash: () => createHash("sha256"),
    expected: expected && sha256(expected),
    onProgress: (...counts) => progress.push(counts),
  });
  const content = readFileSync(path);
  expect(result).toMatchObject({ digest: sha256(content), size: content.length });
  return { digest: result.digest, requests, progress, ranges: requests.map(({ headers }) => headers.range) };
}

/** Serves the range that is asked for, whatever `If-Range` says, and breaks off after `most` bytes. */
function serving(content: Buffer, most = Infinity, headers: Record<string, string> = {}): Reply {
  return (request, response) => {
    const start = Number(/\d+/.exec(request.headers.range ?? "")?.[0] ?? 0);
    const rest = content.subarray(start);
    const range = start ? { "content-range": `bytes ${start}-${content.length - 1}/${content.length}` } : {};
    response.writeHead(start ? 206 : 200, { ...headers, ...range, "content-length": rest.length });
    if (rest.length <= most) response.end(rest);
    else response.write(rest.subarray(0, most), () => request.socket.end());
  };
}

describe.concurrent("a download that breaks off", () => {
  test("resumes as often as it gets further, and counts its bytes", async () => {
    const { digest, ranges, requests, progress } = await download(
      [serving(FILE, 2000, { etag: '"1"' })],
      undefined,
    );
    expect(digest).toBe(sha256(FILE));
    expect(ranges).toEqual([undefined, "bytes=2000-", "bytes=4000-", "bytes=6000-", "bytes=8000-"]);
    expect(requests[1]?.headers["if-range"]).toBe('"1"');
    expect([progress[1], progress.at(-1)]).toEqual([
      [2000, 10_000],
      [10_000, 10_000],
    ]);
  });

  test.each<[string, Reply[], Buffer | undefined]>([
    ["the server ignores ranges", [serving(FILE, 2000), answer(200, FILE)], FILE],
    ["the range is refused", [serving(FILE, 2000), answer(416), serving(FILE)], FILE],
    [
      "another range comes",
      [serving(FILE, 2000), answer(206, FILE, { "content-range": "bytes 0-9999/10000" }), serving(FILE)],
      FILE,
    ],
    ["the parts do not give the hash", [serving(OTHER, 2000), serving(FILE)], FILE],
    [
      "the ETag changes",
      [serving(OTHER, 2000, { etag: '"1"' }), serving(FILE, Infinity, { etag: '"2"' })],
      undefined,
    ],
    ["nothing could show a change", [serving(OTHER, 2000), serving(FILE)], undefined],
    [
      "it was compressed in transit",
      [serving(gzipSync(FILE), 2000, { "content-encoding": "gzip" }), serving(FILE)],
      FILE,
    ],
  ])("starts over if %s", async (_, replies, expected) => {
    expect((await download(replies, expected)).digest).toBe(sha256(FILE));
  });

  test("follows the redirect again, since a signed URL may have expired", async () => {
    const to = (location: string): Reply => answer(302, "", { location });
    const { requests } = await download([to("/old"), serving(FILE, 2000), to("/new"), serving(FILE)], FILE);
    expect(requests.map(({ path }) => path)).toEqual(["/a.whl", "/old", "/a.whl", "/new"]);
    expect(requests[3]?.headers.range).toBe("bytes=2000-");
  });

  test("fails once it gets no further", async () => {
    await expect(download([serving(FILE, 2000), serving(FILE, 0)], FILE)).rejects.toThrow(
      "closed before the end",
    );
  });
});

const SDIST = gzipSync(FILE);

describe.concurrent.each([true, false])("Content-Encoding, where the hash is known: %s", (isKnown) => {
  test.each<[string, string, Buffer, Buffer]>([
    ["gzip", "a.whl", gzipSync(FILE), FILE],
    ["deflate", "a.whl", deflateSync(FILE), FILE],
    ["deflate", "bare.whl", deflateRawSync(FILE), FILE],
    ["br", "a.whl", brotliCompressSync(FILE), FILE],
    ["gzip, br", "a.whl", brotliCompressSync(gzipSync(FILE)), FILE],
    ["gzip", "mislabelled.whl", FILE, FILE],
    ["aws-chunked", "a.whl", FILE, FILE],
    ["x-gzip", "labelled.tar.gz", SDIST, SDIST],
    ["gzip", "compressed-again.tar.gz", gzipSync(SDIST), SDIST],
  ])("%s on %s", async (coding, name, sent, content) => {
    const reply = answer(200, sent, { "content-encoding": coding });
    expect((await download([reply], isKnown ? content : undefined, name)).digest).toBe(sha256(content));
  });
});
