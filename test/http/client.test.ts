import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { HttpClient } from "../../src/http/client.js";
import { silent } from "../../src/support/events.js";
import { cleanUpLater } from "../helpers/cleanup.js";
import { startIndex } from "../helpers/index-server.js";
import { answer, on, type Reply } from "../helpers/indexes.js";

async function serve(
  reply: Reply,
  signal?: AbortSignal,
): Promise<{ http: HttpClient; url: string; requests: unknown[] }> {
  const { url, requests } = await startIndex([], { intercept: on(/./, reply) });
  const http = new HttpClient({
    env: {},
    reporter: silent,
    signal,
    timeoutSeconds: 60,
    retries: 2,
    offline: false,
    hosts: [],
    tls: {},
  });
  cleanUpLater(() => http.close());
  return { http, url, requests };
}

const endless =
  (status: number): Reply =>
  (_, response) => {
    const more = (): unknown => response.write(Buffer.alloc(2 ** 20));
    response.writeHead(status, { location: "/next" }).on("drain", more);
    more();
  };

test.each<[string, Reply]>([
  ["a body without an end", endless(200)],
  ["a redirect without an end", endless(302)],
  [
    "a small body that unpacks to a large one",
    answer(200, gzipSync(Buffer.alloc(100_000)), { "content-encoding": "gzip" }),
  ],
])("%s is refused, and not asked for again", async (_, reply) => {
  const { http, url, requests } = await serve(reply);
  await expect(http.fetch(url, {}, 10_000)).rejects.toMatchObject({ code: "limit" });
  expect(requests).toHaveLength(1);
});

test("a large gzip body, which another thread decodes, is whole and keeps to the limit", async () => {
  const content = Buffer.concat([randomBytes(100_000), Buffer.alloc(1_000_000)]);
  const { http, url } = await serve(answer(200, gzipSync(content), { "content-encoding": "gzip" }));
  expect((await http.fetchBody(url)).equals(content)).toBe(true);
  await expect(http.fetch(url, {}, 500_000)).rejects.toMatchObject({ code: "limit" });
});

test.each([
  ["GET", 503, 3],
  ["GET", 404, 1],
  ["POST", 503, 1],
] as const)("a %s that is answered with %i is sent %i times", async (method, status, times) => {
  const { http, url, requests } = await serve(answer(status));
  expect((await http.fetch(url, { method })).status).toBe(status);
  expect(requests).toHaveLength(times);
});

test.each<[string, Reply]>([
  ["a request", () => {}],
  ["a pause", answer(429, "", { "retry-after": "60" })],
])("cancelling ends %s", async (_, reply) => {
  const controller = new AbortController();
  const { http, url } = await serve((...exchange) => {
    reply(...exchange);
    setTimeout(() => controller.abort(new Error("stop")), 50);
  }, controller.signal);
  await expect(http.fetch(url)).rejects.toThrow("stop");
});

test("nothing is sent once the work is cancelled", async () => {
  const { http, url, requests } = await serve(answer(200), AbortSignal.abort(new Error("stop")));
  await expect(http.fetch(url)).rejects.toThrow("stop");
  expect(requests).toEqual([]);
});
