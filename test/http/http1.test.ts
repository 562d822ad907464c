import { type AddressInfo, createServer, type Socket } from "node:net";
import { expect, test } from "vitest";
import { HttpClient } from "../../src/http/client.js";
import { silent } from "../../src/support/events.js";
import { openFileLimit } from "../../src/support/open-files.js";
import { cleanUpLater } from "../helpers/cleanup.js";

const ANSWER = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

/** `reply` is told how many requests its connection has had before. No request is tried again. */
async function serve(reply: (socket: Socket, earlier: number) => unknown, timeoutSeconds = 60) {
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    let earlier = 0;
    sockets.push(socket.on("error", () => {}).on("data", () => reply(socket, earlier++)));
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  const http = new HttpClient({
    env: {},
    reporter: silent,
    timeoutSeconds,
    retries: 0,
    offline: false,
    hosts: [],
    tls: {},
  });
  cleanUpLater(() => {
    http.close();
    server.close();
  });
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  return { http, url, sockets, get: async () => String(await http.fetchBody(url)) };
}

test("requests share a connection, and at most 50 are open", async () => {
  const { get, sockets } = await serve((socket) => socket.write(ANSWER));
  for (let i = 0; i < 10; i++) await get();
  // undici frees a connection one turn of the event loop after its response.
  expect(sockets.length).toBeLessThanOrEqual(2);
  expect(new Set(await Promise.all(Array.from({ length: 200 }, get)))).toEqual(new Set(["ok"]));
  expect(sockets.length).toBeLessThanOrEqual(50);
});

test("a server that has answered many requests gets up to 100 connections", async () => {
  const { get, sockets } = await serve((socket) => socket.write(ANSWER));
  await Promise.all(Array.from({ length: 250 }, get));
  expect(sockets).toHaveLength(50);
  await Promise.all(Array.from({ length: 300 }, get));
  expect(sockets).toHaveLength(openFileLimit() >= 1024 ? 100 : 50);
});

test("a kept connection that the server has given up costs no retry", async () => {
  let dropped = 0;
  const { get } = await serve((socket, earlier) =>
    earlier > 0 ? [dropped++, socket.destroy()] : socket.write(ANSWER),
  );
  for (let i = 0; i < 4; i++) expect(await get()).toBe("ok");
  expect(dropped).toBeGreaterThan(0);
});

test("a POST never takes a kept connection", async () => {
  const { get, http, url, sockets } = await serve((socket) => socket.write(ANSWER));
  await get();
  await http.fetch(url, { method: "POST" });
  expect(sockets).toHaveLength(2);
});

test("a body may end with the connection", async () => {
  const { get } = await serve((socket) => socket.end("HTTP/1.0 200 OK\r\n\r\nall of it"));
  expect(await get()).toBe("all of it");
});

test("a body larger than one read arrives whole", async () => {
  const body = Array.from({ length: 500_000 }, (_, i) => i).join();
  const { get } = await serve((socket) =>
    socket.write(`HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`),
  );
  expect((await Promise.all([get(), get()])).map((each) => each === body)).toEqual([true, true]);
});

test("a server that speaks something else is named as such", async () => {
  const { get } = await serve((socket) => socket.write("220 ready\r\n"));
  await expect(get()).rejects.toThrow("the answer is not valid HTTP");
});

test("a line break in a header's value is never sent", async () => {
  const { http, url } = await serve((socket) => socket.write(ANSWER));
  await expect(http.fetch(url, { headers: { authorization: "a\r\nb: c" } })).rejects.toMatchObject({
    code: "invalid-header",
  });
});

test.each([
  [
    "chunks and a trailer",
    "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\nA: b\r\n\r\n",
  ],
  ["early hints before it", `HTTP/1.1 103 Early Hints\r\nLink: x\r\n\r\n${ANSWER}`],
  ["bytes after its end", `${ANSWER}\r\n`],
  ["a 100 kB header", ANSWER.replace("\r\n", `\r\nA: ${"x".repeat(100_000)}\r\n`)],
])("a response with %s is read", async (_, text) => {
  const { get } = await serve((socket) => socket.write(text));
  expect([await get(), await get()]).toEqual(["ok", "ok"]);
});

test("a 304 may state the length of the body that it leaves out", async () => {
  const { http, url } = await serve((socket) =>
    socket.write("HTTP/1.1 304 Same\r\nContent-Length: 9\r\n\r\n"),
  );
  expect([(await http.fetch(url)).status, (await http.fetch(url)).status]).toEqual([304, 304]);
});

test.each([
  ["HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nok", "closed before the end"],
  ["HTTP/1.0 200 OK\r\nContent-Length: 3\r\n\r\nok", "closed before the end"],
  [
    "HTTP/1.1 200 OK\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n",
    "closed before the end",
  ],
  [`HTTP/1.1 200 OK\r\n${"A: bcd\r\n".repeat(50_000)}`, "headers are over the limit"],
  ["", "closed without an answer"],
])("broken response %# is an error", async (text, reason) => {
  const { get } = await serve((socket) => socket.end(text));
  await expect(get()).rejects.toThrow(reason);
});

const UPLOAD = { method: "POST", body: Buffer.alloc(20 * 2 ** 20) } as const;
const TOO_LARGE = "HTTP/1.1 413 Over the quota\r\nContent-Length: 0\r\n\r\n";

test("a refusal that was lost with the connection is asked for again, without the body", async () => {
  const { http, url, sockets } = await serve((socket) =>
    socket === sockets[0] ? socket.resetAndDestroy() : socket.end(TOO_LARGE),
  );
  expect(await http.fetch(url, UPLOAD)).toMatchObject({ status: 413, reason: "Over the quota" });
  expect(sockets[1]?.bytesRead).toBeLessThan(1000);
});

test("an upload that is cut off without any answer says so", async () => {
  const { http, url } = await serve((socket) => socket.resetAndDestroy());
  await expect(http.fetch(url, UPLOAD)).rejects.toThrow("closed during the upload");
});

test.each([0, 9_999_999])("a time-out of %i seconds lets a server take its time", async (seconds) => {
  const { get } = await serve((socket) => setTimeout(() => socket.write(ANSWER), 200), seconds);
  expect(await get()).toBe("ok");
});

// On loopback a connection opens before even the shortest timer fires, so only a handshake can show this.
test.each([0, 9_999_999])("a time-out of %i seconds lets a TLS handshake take its time", async (seconds) => {
  const { http, url } = await serve((socket) => setTimeout(() => socket.destroy(), 200), seconds);
  await expect(http.fetch(url.replace("http:", "https:"))).rejects.toThrow("the connection was reset");
});
