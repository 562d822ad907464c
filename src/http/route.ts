/** Opens sockets to one origin: directly or through a proxy, and with TLS where an address asks for it. */
import { connect, isIP, type Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { lazy } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import type { Certificates, TlsSettings } from "./certificates.js";
import { Connection } from "./connection.js";
import { basicAuthorization, splitCredentials } from "./credentials.js";
import type { Exchange } from "./exchange.js";
import { codedError, proxyRefusal } from "./failures.js";

export interface RouteOptions {
  /** Its address, with any login. */
  readonly proxy: string | undefined;
  readonly tls: TlsSettings;
  readonly certificates: Certificates;
  readonly timeoutMs: number;
}

/** Node gives up on each of a host's addresses after 250 ms, which is less than a distant server needs. */
const ADDRESS_TIMEOUT_MS = 1000;

export class Route {
  readonly timeoutMs: number;
  /** If the sockets end at a proxy that passes each request on, the headers that it needs. */
  readonly forwarding: Exchange["headers"] | undefined;
  private readonly proxy: { readonly url: URL; readonly headers: Exchange["headers"] } | undefined;
  private readonly sockets = new Set<Socket>();
  /** Every plain socket reads into this, which spares a download an allocation for each 64 kB. */
  private readonly readBuffer = lazy(() => Buffer.allocUnsafe(2 ** 19));
  /** A ticket from an earlier handshake shortens the next. */
  private session: Buffer | undefined;
  private isClosed = false;

  constructor(
    readonly origin: URL,
    private readonly options: RouteOptions,
  ) {
    this.timeoutMs = options.timeoutMs;
    this.proxy = options.proxy === undefined ? undefined : parseProxy(options.proxy);
    this.forwarding = origin.protocol === "http:" ? this.proxy?.headers : undefined;
  }

  /** `protocols` are offered in the TLS handshake. A chunk that the socket emits lasts only for that event. */
  async open(protocols: string[]): Promise<Socket> {
    const { origin, proxy } = this;
    const { tls } = this.options;
    const toProxy = async (url: URL): Promise<Socket> =>
      url.protocol === "https:"
        ? this.openSecure(url, { caCerts: tls.caCerts, trustSystem: tls.trustSystem }, {})
        : this.openPlain(url);
    if (origin.protocol === "http:") return proxy ? toProxy(proxy.url) : this.openPlain(origin);
    const socket = proxy && (await this.tunnel(await toProxy(proxy.url), proxy.headers));
    return this.openSecure(origin, tls, { socket, ALPNProtocols: protocols, session: this.session });
  }

  /** Ends every request that is still under way. */
  close(): void {
    this.isClosed = true;
    for (const socket of this.sockets) socket.destroy();
  }

  private openPlain(url: URL): Promise<Socket> {
    const buffer = this.readBuffer();
    const callback = (size: number): true => {
      socket.emit("data", buffer.subarray(0, size));
      return true;
    };
    const socket = connect({ ...endpoint(url), noDelay: true, onread: { buffer, callback } });
    return this.ready(socket, "connect");
  }

  private async openSecure(url: URL, settings: TlsSettings, more: ConnectionOptions): Promise<Socket> {
    const tls = await import("node:tls");
    const address = endpoint(url);
    const socket = tls.connect({
      ...(await this.options.certificates.options(settings)),
      ...address,
      servername: isIP(address.host) ? undefined : address.host,
      ...more,
    });
    await this.ready(socket, "secureConnect");
    if (url === this.origin) socket.on("session", (ticket) => (this.session = ticket));
    return socket.setNoDelay();
  }

  private async tunnel(socket: Socket, headers: Exchange["headers"]): Promise<Socket> {
    const authority = `${this.origin.hostname}:${endpoint(this.origin).port}`;
    const connection = new Connection(socket, this.timeoutMs);
    await connection.send(authority, authority, {
      method: "CONNECT",
      headers,
      body: undefined,
      onResponse(status) {
        if (status >= 300) throw proxyRefusal(status);
        return () => {};
      },
    });
    return connection.detach();
  }

  private ready(socket: Socket, event: "connect" | "secureConnect"): Promise<Socket> {
    const timer = setTimeout(() => socket.destroy(codedError("ETIMEDOUT")), this.timeoutMs);
    this.sockets.add(socket);
    if (this.isClosed) socket.destroy();
    return new Promise((resolve, reject) => {
      // These stay, so that an error is never left without a listener.
      socket.on("error", reject).on("close", () => {
        clearTimeout(timer);
        this.sockets.delete(socket);
        reject(codedError("ECONNRESET"));
      });
      socket.once(event, () => {
        clearTimeout(timer);
        resolve(socket);
      });
    });
  }
}

function endpoint(url: URL): { host: string; port: number; autoSelectFamilyAttemptTimeout: number } {
  return {
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port) || (url.protocol === "https:" ? 443 : 80),
    autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS,
  };
}

function parseProxy(address: string): Route["proxy"] {
  if (!/^https?:/i.test(address) || !URL.canParse(address)) {
    throw new TpdmError("network", `the proxy ${address} is not an HTTP proxy`, {
      hint: "tpdm can use only http:// and https:// proxies",
    });
  }
  const { url, login } = splitCredentials(address);
  return { url, headers: login ? { "proxy-authorization": basicAuthorization(login) } : {} };
}
