/** Opens sockets to one origin: directly or through a proxy, and with TLS where an address asks for it. */
import { connect, isIP, type Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Certificates, TlsSettings } from "./certificates.js";
import { basicAuthorization } from "./credentials.js";
import type { Exchange, SocketSource } from "./exchange.js";
import { codedError } from "./failures.js";
import { type ProxyAddress, parseProxy } from "./proxy.js";

export interface RouteOptions {
  /** The proxy's URL, with any credentials. */
  readonly proxy: string | undefined;
  readonly tls: TlsSettings;
  readonly certificates: Certificates;
  readonly timeoutMs: number;
}

/** Node gives up on each of a host's addresses after 250 ms, which is less than a distant server needs. */
const ADDRESS_TIMEOUT_MS = 1000;
const SOCKS_PORT = 1080;

export class Route implements SocketSource {
  readonly timeoutMs: number;
  readonly forwarding: Exchange["headers"] | undefined;
  private readonly proxy: ProxyAddress | undefined;
  private readonly sockets = new Set<Socket>();
  /** A ticket from an earlier handshake shortens the next. */
  private session: Buffer | undefined;
  private isClosed = false;

  constructor(
    readonly origin: URL,
    private readonly options: RouteOptions,
  ) {
    this.timeoutMs = options.timeoutMs;
    this.proxy = options.proxy === undefined ? undefined : parseProxy(options.proxy);
    const { proxy } = this;
    this.forwarding =
      origin.protocol === "http:" && proxy && !isSocks(proxy) ? proxyHeaders(proxy) : undefined;
  }

  async open(protocols: string[]): Promise<Socket> {
    const { origin, proxy } = this;
    const socket = proxy && (await this.throughProxy(proxy));
    if (origin.protocol === "http:") return socket ?? this.openPlain(origin);
    return this.openSecure(origin, this.options.tls, {
      socket,
      ALPNProtocols: protocols,
      session: this.session,
    });
  }

  /** Ends every request that is still under way. */
  close(): void {
    this.isClosed = true;
    for (const socket of this.sockets) socket.destroy();
  }

  private openPlain(url: URL): Promise<Socket> {
    return this.ready(connect({ ...endpoint(url), noDelay: true }), "connect");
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

  private async throughProxy(proxy: ProxyAddress): Promise<Socket> {
    const { caCerts, trustSystem } = this.options.tls;
    const socket = await (proxy.url.protocol === "https:"
      ? this.openSecure(proxy.url, { caCerts, trustSystem }, {})
      : this.openPlain(proxy.url));
    if (this.forwarding) return socket;
    const target = endpoint(this.origin);
    if (isSocks(proxy)) {
      const { openSocksTunnel } = await import("./socks.js");
      return openSocksTunnel(socket, proxy, target, this.timeoutMs);
    }
    const { openTunnel } = await import("./http1.js");
    return openTunnel(socket, `${this.origin.hostname}:${target.port}`, proxyHeaders(proxy), this.timeoutMs);
  }

  private ready(socket: Socket, event: "connect" | "secureConnect"): Promise<Socket> {
    const timer = setTimeout(() => socket.destroy(codedError("ETIMEDOUT")), this.timeoutMs);
    this.sockets.add(socket);
    if (this.isClosed) socket.destroy();
    return new Promise((resolve, reject) => {
      // These listeners stay, because an error without a listener would end the process.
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
    port: Number(url.port) || ({ "https:": 443, "http:": 80 }[url.protocol] ?? SOCKS_PORT),
    autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS,
  };
}

function isSocks({ url }: ProxyAddress): boolean {
  return url.protocol.startsWith("socks");
}

function proxyHeaders({ login }: ProxyAddress): Exchange["headers"] {
  return login ? { "proxy-authorization": basicAuthorization(login) } : {};
}
