/** Connections: pools, proxies and TLS. It takes only the parts of undici that it needs, which load faster. */
import type { Dispatcher } from "undici";
import Pool from "undici/lib/dispatcher/pool.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { remember } from "../support/tasks.js";
import { Certificates, isUnknownAuthority, type TlsSettings } from "./certificates.js";
import { basicAuthorization, splitLogin } from "./credentials.js";
import { proxyFor } from "./proxy.js";

export type { TlsSettings };

export type ResponseHeaders = Readonly<Record<string, string | string[] | undefined>>;

export interface Exchange {
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array | string | undefined;
  /** Returns what takes the body's chunks. Throwing from either ends the request with that error. */
  onResponse(status: number, headers: ResponseHeaders): (chunk: Buffer) => void;
}

const CONNECTIONS_PER_HOST = 50;
/** Node gives up on each of a host's addresses after 250 ms, which is less than a distant server needs. */
const ADDRESS_TIMEOUT_MS = 1000;

export class Transport {
  private readonly dispatchers = new Map<string, Promise<Dispatcher>>();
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
    for (const pending of this.dispatchers.values())
      pending.then((dispatcher) => dispatcher.destroy()).catch(() => {});
  }

  private async dispatch(url: URL, tls: TlsSettings, exchange: Exchange): Promise<void> {
    const dispatcher = await remember(this.dispatchers, url.origin + JSON.stringify(tls), () =>
      this.connect(url, tls),
    );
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

  private async connect(url: URL, settings: TlsSettings): Promise<Dispatcher> {
    const socketOptions = async ({ protocol }: URL, tls: TlsSettings): Promise<object> => ({
      timeout: this.timeoutMs,
      autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS,
      ...(protocol === "https:" && (await this.certificates.options(tls))),
    });
    const connect = await socketOptions(url, settings);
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
      proxyTls: await socketOptions(proxy, { caCerts: settings.caCerts, trustSystem: settings.trustSystem }),
      proxyTunnel: url.protocol === "https:",
    });
  }
}
