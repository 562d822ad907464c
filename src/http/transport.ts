/**
 * Connections: HTTP/2 where a server offers it, and else undici's pools and proxies. Only the parts of
 * undici that are needed are loaded, which is faster.
 */
import type { PeerCertificate } from "node:tls";
import type { Dispatcher } from "undici";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { remember } from "../support/tasks.js";
import { Certificates, isUnknownAuthority, type TlsSettings } from "./certificates.js";
import { basicAuthorization, splitLogin } from "./credentials.js";
import type { Exchange } from "./exchange.js";
import type { Http2Origin } from "./http2.js";
import { proxyFor } from "./proxy.js";

export type { TlsSettings };

const CONNECTIONS_PER_HOST = 50;
/** Node gives up on each of a host's addresses after 250 ms, which is less than a distant server needs. */
const ADDRESS_TIMEOUT_MS = 1000;

export class Transport {
  private readonly dispatchers = new Map<string, Promise<Dispatcher>>();
  private readonly multiplexed = new Map<string, Promise<Http2Origin>>();
  private readonly certificates: Certificates;
  private readonly needSystem = new Set<string>();
  private isClosed = false;

  constructor(
    private readonly env: Variables,
    private readonly timeoutMs: number,
  ) {
    this.certificates = new Certificates(env);
  }

  async send(url: URL, tls: TlsSettings, exchange: Exchange): Promise<void> {
    try {
      await this.dispatch(url, { ...tls, trustSystem: this.needSystem.has(url.origin) }, exchange);
    } catch (error) {
      // The system's authorities are slow to read and seldom needed. Nothing was sent, so a POST is safe too.
      if (!isUnknownAuthority(error) || this.certificates.namedAuthorities(tls) || this.isClosed) throw error;
      this.needSystem.add(url.origin);
      await this.dispatch(url, { ...tls, trustSystem: true }, exchange);
    }
  }

  /** The proxy for a URL, as messages name it. */
  proxyName(url: URL): string | undefined {
    const proxy = proxyFor(url, this.env);
    return proxy && URL.canParse(proxy) ? new URL(proxy).host : undefined;
  }

  /** Ends every request that is still under way. */
  close(): void {
    this.isClosed = true;
    for (const pending of this.multiplexed.values()) pending.then((origin) => origin.close()).catch(() => {});
    for (const pending of this.dispatchers.values())
      pending.then((dispatcher) => dispatcher.destroy()).catch(() => {});
  }

  private async dispatch(url: URL, tls: TlsSettings, exchange: Exchange): Promise<void> {
    const key = url.origin + JSON.stringify(tls);
    if (
      url.protocol === "https:" &&
      exchange.body === undefined &&
      !this.dispatchers.has(key) &&
      !proxyFor(url, this.env)
    ) {
      const origin = await remember(
        this.multiplexed,
        key,
        async () =>
          new (await import("./http2.js")).Http2Origin(
            new URL(url.origin),
            await this.socketOptions(url, tls),
            this.timeoutMs,
          ),
      );
      if (await origin.send(url, exchange)) return;
    }
    if (this.isClosed) throw new TpdmError("interrupted", "the work was cancelled");
    const dispatcher = await remember(this.dispatchers, key, () => this.connect(url, tls));
    const { method, headers, body } = exchange;
    return new Promise((resolve, reject) => {
      let write: ((chunk: Buffer) => void) | undefined;
      const guard = (controller: Dispatcher.DispatchController, step: () => void): void => {
        try {
          step();
        } catch (error) {
          reject(error);
          controller.abort(error as Error);
        }
      };
      dispatcher.dispatch(
        {
          origin: url.origin,
          path: url.pathname + url.search,
          method,
          headers,
          body,
          headersTimeout: this.timeoutMs,
          bodyTimeout: this.timeoutMs,
        },
        {
          onRequestStart: () => {},
          onResponseStart: (controller, status, received) =>
            guard(controller, () => {
              if (status >= 200) write = exchange.onResponse(status, received);
            }),
          onResponseData: (controller, chunk) => guard(controller, () => write?.(chunk)),
          onResponseEnd: () => resolve(),
          onResponseError: (_, error) => reject(error),
        },
      );
    });
  }

  private async socketOptions({ protocol }: URL, tls: TlsSettings): Promise<object> {
    return {
      autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS,
      ...(protocol === "https:" && (await this.certificates.options(tls))),
    };
  }

  private async connect(url: URL, settings: TlsSettings): Promise<Dispatcher> {
    const { default: Pool } = await import("undici/lib/dispatcher/pool.js");
    const timeout = this.timeoutMs;
    const connect = { timeout, ...(await this.socketOptions(url, settings)) };
    const address = proxyFor(url, this.env);
    if (!address) return new Pool(url.origin, { connections: CONNECTIONS_PER_HOST, connect });
    if (!/^https?:/i.test(address) || !URL.canParse(address)) {
      throw new TpdmError("network", `the proxy ${address} is not an HTTP proxy`, {
        hint: "tpdm can use only http:// and https:// proxies",
      });
    }
    const { url: proxy, login } = splitLogin(address);
    const { default: ProxyAgent } = await import("undici/lib/dispatcher/proxy-agent.js");
    const { default: openTunnel } = await import("undici/lib/api/api-connect.js");
    // undici's own pools would be unbounded, and would wait five minutes for a proxy to open a tunnel.
    const pool = (origin: string | URL, options: object): Dispatcher =>
      new Pool(origin, { ...options, connections: CONNECTIONS_PER_HOST, headersTimeout: this.timeoutMs });
    return new ProxyAgent({
      uri: proxy.href,
      token: login && basicAuthorization(login),
      factory: pool,
      // A tunnel is opened with `connect`, which only undici's main module would add to a pool.
      clientFactory: (origin, options) => Object.assign(pool(origin, options), { connect: openTunnel }),
      requestTls: connect,
      proxyTls: {
        timeout,
        ...(await namingOptions(proxy)),
        ...(await this.socketOptions(proxy, {
          caCerts: settings.caCerts,
          trustSystem: settings.trustSystem,
        })),
      },
      proxyTunnel: url.protocol === "https:",
    });
  }
}

/** undici sends a proxy's host as the TLS server name, which new versions of Node refuse for an IP address. */
async function namingOptions({ hostname, protocol }: URL): Promise<object> {
  const address = hostname.replace(/^\[|\]$/g, "");
  if (protocol !== "https:" || !/^[\d.]+$|:/.test(address)) return {};
  const { checkServerIdentity } = await import("node:tls");
  return {
    servername: "proxy.invalid",
    checkServerIdentity: (_: string, certificate: PeerCertificate) =>
      checkServerIdentity(address, certificate),
  };
}
