import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { createServer, request as forward, type RequestListener, type Server } from "node:http";
import { createSecureServer, constants as http2 } from "node:http2";
import { createServer as createTlsServer, type ServerOptions } from "node:https";
import {
  type AddressInfo,
  connect,
  createServer as createTcpServer,
  type Socket,
  type Server as TcpServer,
} from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { HttpClient } from "../../../src/http/client.js";
import { findProgram } from "../../../src/support/environment.js";
import { silent } from "../../../src/support/events.js";
import { cleanUpLater } from "../../helpers/cleanup.js";
import { startIndex } from "../../helpers/index-server.js";
import { expectLock, expectRefusal, projectWith, RELEASES } from "../../helpers/indexes.js";
import { temporaryFolder } from "../../helpers/sandbox.js";

const index = await startIndex(RELEASES);
const folder = temporaryFolder();
const file = (name: string): string => join(folder, name);
const PROXY_LOGIN = `Basic ${Buffer.from("me:p@ss").toString("base64")}`;

/** Whatever it is asked for, it answers from the index. */
const relay: RequestListener = (request, response) => {
  const { pathname } = new URL(request.url ?? "", index.origin);
  forward(
    index.origin + pathname,
    { method: request.method, headers: request.headers, agent: false },
    (reply) => reply.pipe(response.writeHead(reply.statusCode ?? 500, reply.headers)),
  ).end();
};

async function listen(server: TcpServer): Promise<string> {
  const sockets: Socket[] = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  cleanUpLater(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function startProxy(isSilent = false, tls?: ServerOptions): Promise<{ host: string; seen: string[] }> {
  const seen: string[] = [];
  const server: Server = tls ? createTlsServer(tls) : createServer();
  server
    .on("request", (request, response) => {
      seen.push(request.url ?? "");
      if (request.headers["proxy-authorization"] === PROXY_LOGIN) relay(request, response);
      else response.writeHead(407).end();
    })
    .on("connect", (request, socket) => {
      seen.push(`CONNECT ${request.url}`);
      if (isSilent) return;
      if (request.headers["proxy-authorization"] !== PROXY_LOGIN)
        return void socket.end("HTTP/1.1 407 No\r\n\r\n");
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket
        .pipe(connect(Number(request.url?.split(":")[1]), "127.0.0.1").on("error", () => {}))
        .pipe(socket);
    });
  return { host: await listen(server), seen };
}

test.concurrent("a handshake that stalls times out", async () => {
  const url = `https://${await listen(createTcpServer())}/simple`;
  const box = projectWith([{ name: "own", url }], { PDM_REQUEST_TIMEOUT: "0.5", TPDM_REQUEST_RETRIES: "0" });
  await expectRefusal(box, /source "own": .*connecting timed out/);
});

describe.concurrent("a proxy for plain HTTP", () => {
  const sources = [{ name: "own", url: index.url }];

  test("is used with its login", async () => {
    const proxy = await startProxy();
    await expectLock(projectWith(sources, { HTTP_PROXY: `http://me:p%40ss@${proxy.host}` }));
    expect(proxy.seen).toContain(`${index.url}/a/`);
  });

  test("is passed by for what no_proxy lists", async () => {
    const proxy = await startProxy();
    await expectLock(projectWith(sources, { all_proxy: proxy.host, no_proxy: "example.org, 127.0.0.0/8" }));
    expect(proxy.seen).toEqual([]);
  });

  test("is named when it refuses the login", async () => {
    const proxy = await startProxy();
    const box = projectWith(sources, { http_proxy: `http://me:s3cret@${proxy.host}` });
    const { stderr } = await expectRefusal(
      box,
      `through the proxy ${proxy.host}: the proxy answered HTTP 407`,
    );
    expect([stderr.includes("s3cret"), proxy.seen.length]).toEqual([false, 1]);
  });
});

describe
  .skipIf(!findProgram("openssl", process.env))
  .concurrent("TLS (skipped without openssl, which makes the certificates)", () => {
    let [url, strictUrl, misnamedUrl] = ["", "", ""];
    const trusted = { ca_certs: file("trusted/server.pem") };

    beforeAll(async () => {
      mkdirSync(file("trusted"));
      const make = (name: string, path: string, altName: string): { key: Buffer; cert: Buffer } => {
        const flags = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2".split(" ");
        const names = ["-subj", `/CN=${name}`, "-addext", `subjectAltName=${altName}`];
        execFileSync("openssl", [...flags, ...names, "-keyout", file(`${name}.key`), "-out", file(path)], {
          stdio: "pipe",
        });
        return { key: readFileSync(file(`${name}.key`)), cert: readFileSync(file(path)) };
      };
      const server = make("server", "trusted/server.pem", "IP:127.0.0.1");
      const client = make("client", "client.pem", "DNS:example.org");
      const serve = async (options: object): Promise<string> =>
        `https://${await listen(createTlsServer(options, relay))}/simple`;
      url = await serve(server);
      strictUrl = await serve({ ...server, requestCert: true, ca: client.cert });
      misnamedUrl = await serve(client);
    });

    test.each<[string, object, Record<string, string>]>([
      ["ca_certs", trusted, {}],
      ["REQUESTS_CA_BUNDLE", {}, { REQUESTS_CA_BUNDLE: trusted.ca_certs }],
      ["the system's store", {}, { SSL_CERT_DIR: file("trusted") }],
      ["SSL_CERT_FILE", {}, { SSL_CERT_FILE: trusted.ca_certs }],
      [
        "the system's store, beside SSL_CERT_FILE",
        {},
        { SSL_CERT_DIR: file("trusted"), SSL_CERT_FILE: file("client.pem") },
      ],
      [
        "the system's store, when SSL_CERT_FILE is gone",
        {},
        { SSL_CERT_DIR: file("trusted"), SSL_CERT_FILE: file("gone") },
      ],
      ["verify_ssl = false", { verify_ssl: false }, {}],
    ])("an index is trusted through %s", async (_, fields, env) => {
      await expectLock(projectWith([{ name: "own", url, ...fields }], env));
    });

    test("an unknown authority is refused, whatever another source allows", async () => {
      const sources = [
        { name: "lax", url: misnamedUrl, verify_ssl: false },
        { name: "own", url },
      ];
      await expectRefusal(projectWith(sources), /source "own": .*self.signed certificate.*ca_certs/s);
    });

    test("a certificate for another host is refused", async () => {
      await expectRefusal(
        projectWith([{ name: "own", url: misnamedUrl, ca_certs: file("client.pem") }]),
        "is not in the cert's list",
      );
    });

    test("a file without a certificate is named", async () => {
      await expectRefusal(
        projectWith([{ name: "own", url, ca_certs: file("server.key") }]),
        "server.key: it holds no certificate",
      );
    });

    test("a client certificate opens an index that asks for one", async () => {
      const source = { name: "own", url: strictUrl, ...trusted };
      await expectRefusal(projectWith([source]), 'source "own": cannot fetch');
      await expectLock(
        projectWith([{ ...source, client_cert: file("client.pem"), client_key: file("client.key") }]),
      );
    });

    /** An index that speaks only HTTP/2. `misbehave` may take the first request for a path over. */
    async function serveHttp2(misbehave = (_stream, _path): unknown => false, more = {}) {
      const server = createSecureServer({
        key: readFileSync(file("server.key")),
        cert: readFileSync(trusted.ca_certs),
        ...more,
      });
      const seen = { paths: new Set(), sessions: 0 };
      server.on("session", () => seen.sessions++);
      server.on("stream", async (stream, { ":path": path, accept = "", range }) => {
        stream.on("error", () => {});
        if (seen.paths.size < seen.paths.add(path).size && misbehave(stream, path)) return;
        const reply = await fetch(index.origin + path, { headers: { accept, ...(range && { range }) } });
        const body = Buffer.from(await reply.arrayBuffer());
        if (stream.destroyed) return;
        stream.respond({ ":status": reply.status, "content-type": reply.headers.get("content-type") ?? "" });
        stream.end(body);
      });
      const address = `https://${await listen(server)}/simple`;
      return { seen, source: { name: "own", url: address, ...trusted } };
    }

    test("HTTP/2 carries a whole install on one connection", async () => {
      const { seen, source } = await serveHttp2();
      const box = projectWith([source]);
      await box.ok("install");
      expect([await box.installed(), seen.sessions]).toEqual([{ a: "1.0", b: "2.0" }, 1]);
    });

    test("HTTP/2 carries a file that is larger than a stream's window", async () => {
      await index.add({ name: "wide", version: "1.0", files: { "wide.bin": randomBytes(17 * 2 ** 20) } });
      const box = projectWith([(await serveHttp2()).source], { TPDM_REQUEST_RETRIES: "0" });
      await box.ok("add", "wide");
      expect(await box.installed()).toMatchObject({ wide: "1.0" });
    });

    test.each([
      ["refuses the stream", (stream) => stream.close(http2.NGHTTP2_REFUSED_STREAM)],
      ["resets the stream", (stream) => stream.close(http2.NGHTTP2_INTERNAL_ERROR)],
      ["retires the connection", (stream) => stream.session.goaway(0, Math.max(1, stream.id - 2))],
      ["stalls", () => {}],
      [
        "drops the connection in the middle of a body",
        (stream) => {
          stream.respond({ ":status": 200, "content-length": 500 });
          stream.write("{", () => stream.session.destroy());
        },
      ],
    ])("an HTTP/2 server that %s is asked again", async (_, problem) => {
      const { seen, source } = await serveHttp2((stream, path) => path === "/simple/b/" && [problem(stream)]);
      await expectLock(projectWith([source], { PDM_REQUEST_TIMEOUT: "3" }));
      expect(seen.paths).toContain("/simple/b/");
    });

    test("an HTTP/2 response that waits its turn on a busy connection has not stalled", async () => {
      const server = createSecureServer({
        key: readFileSync(file("server.key")),
        cert: readFileSync(trusted.ca_certs),
      });
      let turn = Promise.resolve();
      server.on("stream", (stream) => {
        stream.on("error", () => {});
        turn = turn.then(async () => {
          stream.respond({ ":status": 200 });
          for (let i = 0; i < 10; i++) await sleep(100, stream.write("."));
          stream.end();
        });
      });
      const address = `https://${await listen(server)}/`;
      const settings = {
        timeoutSeconds: 2,
        retries: 0,
        offline: false,
        hosts: [],
        tls: { caCerts: trusted.ca_certs },
      };
      const http = new HttpClient({ env: {}, reporter: silent, ...settings });
      cleanUpLater(() => http.close());
      const bodies = await Promise.all([1, 2, 3, 4].map(() => http.fetchBody(address)));
      expect(bodies.map(({ length }) => length)).toEqual([10, 10, 10, 10]);
    });

    test("an HTTP/2 server gets the client certificate", async () => {
      const { source } = await serveHttp2(undefined, {
        requestCert: true,
        ca: readFileSync(file("client.pem")),
      });
      await expectRefusal(projectWith([source]), 'source "own": cannot fetch');
      await expectLock(
        projectWith([{ ...source, client_cert: file("client.pem"), client_key: file("client.key") }]),
      );
    });

    test("a proxy may speak TLS itself", async () => {
      const proxy = await startProxy(false, {
        key: readFileSync(file("server.key")),
        cert: readFileSync(trusted.ca_certs),
      });
      await expectLock(
        projectWith([{ name: "own", url, ...trusted }], { https_proxy: `https://me:p%40ss@${proxy.host}` }),
      );
      expect(proxy.seen).toContain(`CONNECT ${new URL(url).host}`);
    });

    test("a proxy gets only a tunnel, and the certificate is still checked", async () => {
      const proxy = await startProxy();
      const env = { HTTPS_PROXY: `http://me:p%40ss@${proxy.host}` };
      await expectLock(projectWith([{ name: "own", url, ...trusted }], env));
      expect(new Set(proxy.seen)).toEqual(new Set([`CONNECT ${new URL(url).host}`]));
      await expectRefusal(
        projectWith([{ name: "own", url: misnamedUrl, ca_certs: file("client.pem") }], env),
        "is not in the cert's list",
      );
    });

    test.each([
      [false, "the proxy answered HTTP 407"],
      [true, "did not answer in time"],
    ])("a proxy that opens no tunnel is named (silent: %s)", async (isSilent, reason) => {
      const { host } = await startProxy(isSilent);
      const env = {
        https_proxy: host,
        TPDM_REQUEST_RETRIES: "0",
        PDM_REQUEST_TIMEOUT: isSilent ? "1" : "15",
      };
      await expectRefusal(
        projectWith([{ name: "own", url, ...trusted }], env),
        new RegExp(`through the proxy ${host}: .*${reason}`),
      );
    });
  });
