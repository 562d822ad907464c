import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { describe, expect, test } from "vitest";
import { cleanUpLater } from "../../helpers/cleanup.js";
import { startIndex } from "../../helpers/index-server.js";
import {
  answer,
  expectRefusal,
  LOCKED,
  on,
  projectWith,
  RELEASES,
  type Reply,
} from "../../helpers/indexes.js";

/** A SOCKS 5 proxy for `CORP\me` with the password `p@ss`. It takes every host name for loopback. */
async function startSocks(): Promise<{ host: string; targets: Set<string> }> {
  const targets = new Set<string>();
  const sockets: Socket[] = [];
  const server = createServer(async (socket) => {
    sockets.push(socket.on("error", () => {}));
    const next = (): Promise<Buffer> => new Promise((resolve) => socket.once("data", resolve));
    await next();
    socket.write(Buffer.from([5, 2]));
    const isKnown = String(await next()) === "\x01\x07CORP\\me\x04p@ss";
    socket.write(Buffer.from([1, isKnown ? 0 : 1]));
    if (!isKnown) return;
    const request = await next();
    targets.add(
      request[3] === 3 ? request.toString("latin1", 5, request.length - 2) : request.subarray(4, 8).join("."),
    );
    const upstream = connect(request.readUInt16BE(request.length - 2), "127.0.0.1", () => {
      socket.write(Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
      socket.pipe(upstream).pipe(socket);
    });
    upstream.on("error", () => socket.end(Buffer.from([5, 5, 0, 1, 0, 0, 0, 0, 0, 0])));
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  cleanUpLater(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { host: `127.0.0.1:${(server.address() as AddressInfo).port}`, targets };
}

describe.concurrent("a SOCKS proxy", () => {
  test.each([
    ["socks5", "127.0.0.1"],
    ["socks5h", "localhost"],
    // GNOME's proxy settings export this scheme.
    ["socks", "127.0.0.1"],
  ])("carries an install, with %s and the host %s", async (scheme, host) => {
    const [index, proxy] = [await startIndex(RELEASES), await startSocks()];
    const box = projectWith([{ name: "own", url: index.url.replace("127.0.0.1", host) }], {
      ALL_PROXY: `${scheme}://CORP\\me:p%40ss@${proxy.host}`,
    });
    const { stderr } = await box.ok("install");
    expect([await box.installed(), proxy.targets]).toEqual([LOCKED, new Set([host])]);
    expect(stderr).not.toMatch(/warning/i);
  });

  test.each([
    ["CORP\\me:s3cret", "the proxy wants credentials, or refused those given"],
    ["CORP\\me:p%40ss", "ConnectionRefused"],
  ])("is named when it refuses %s", async (login, reason) => {
    const [index, { host }] = [await startIndex(), await startSocks()];
    await index.close();
    const box = projectWith([{ name: "own", url: index.url }], { all_proxy: `socks5://${login}@${host}` });
    const { stderr } = await expectRefusal(box, new RegExp(`through the proxy ${host}: .*${reason}`));
    expect(stderr).not.toMatch(/s3cret|p%40ss/);
  });
});

test.concurrent("a gateway gets its cookies back, and another server gets none", async () => {
  const files = await startIndex(RELEASES);
  const gate: Reply = (request, response) => {
    if (request.headers.cookie === "session=1; route=a") return false;
    const cookies = [
      "session=1; Path=/; Expires=Wed, 01 Jan 2200 00:00:00 GMT",
      "route=a; Path=/",
      "old=1; Max-Age=0",
    ];
    response.writeHead(302, { location: request.url, "set-cookie": cookies }).end();
    return true;
  };
  const toFiles = on(/^\/files/, (request, response) =>
    answer(302, "", { location: files.origin + request.url })(request, response),
  );
  const index = await startIndex(RELEASES, {
    intercept: (...exchange) => gate(...exchange) || toFiles(...exchange),
  });
  const box = projectWith([{ name: "own", url: index.url }]);
  await box.ok("install");
  expect(await box.installed()).toEqual(LOCKED);
  expect(new Set(files.requests.map(({ headers }) => headers.cookie))).toEqual(new Set([undefined]));
});
