import { type AddressInfo, createServer, type Socket } from "node:net";
import { expect, test } from "vitest";
import { HttpClient } from "../../src/http/client.js";
import { silent } from "../../src/support/events.js";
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
  expect([await get(), await get(), sockets.length]).toEqual(["ok", "ok", 1]);
  expect(new Set(await Promise.all(Array.from({ length: 200 }, get)))).toEqual(new Set(["ok"]));
  expect(sockets.length).toBeLessThanOrEqual(50);
});

test("a kept connection that the server has given up costs no retry", async () => {
  const { get, sockets } = await serve((socket, earlier) =>
    earlier > 0 ? socket.destroy() : socket.write(ANSWER),
  );
  expect([await get(), await get(), sockets.length]).toEqual(["ok", "ok", 2]);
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

test.each([0, 9_999_999])("a time-out of %i seconds lets a server take its time", async (seconds) => {
  const { get } = await serve((socket) => setTimeout(() => socket.write(ANSWER), 30), seconds);
  expect(await get()).toBe("ok");
});
