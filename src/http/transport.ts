/** Connections: pools, proxies and TLS. It takes only the parts of undici that it needs, which load faster. */
import { readFileSync } from "node:fs";
import type { ConnectionOptions, SecureContext } from "node:tls";
import type { Dispatcher } from "undici";
import Pool from "undici/lib/dispatcher/pool.js";
import type { Variables } from "../support/environment.js";
import { errorMessage, explainSystemError, TpdmError } from "../support/errors.js";
import { remember } from "../support/tasks.js";

export interface TlsSettings {
  readonly verifySsl?: boolean | undefined;
  /** Paths of PEM files. */
  readonly caCerts?: string | undefined;
  readonly clientCert?: string | undefined;
  readonly clientKey?: string | undefined;
}

export type ResponseHeaders = Readonly<Record<string, string | string[] | undefined>>;

export interface Exchange {
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array | string | undefined;
  /** Returns what takes the body's chunks. Throwing from either ends the request with that error. */
  onResponse(status: number, headers: ResponseHeaders): (chunk: Buffer) => void;
}

const CONNECTIONS_PER_HOST = 50;

export class Transport {
  private readonly dispatchers = new Map<string, Promise<Dispatcher>>();
  private readonly contexts = new Map<string, SecureContext>();

  constructor(
    private readonly env: Variables,
    private readonly timeoutMs: number,
  ) {}

  async send(url: URL, tls: TlsSettings, exchange: Exchange): Promise<void> {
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

  /** Ends every request that is still under way. */
  close(): void {
    for (const pending of this.dispatchers.values())
      pending.then((dispatcher) => dispatcher.destroy()).catch(() => {});
    this.dispatchers.clear();
  }

  private async connect(url: URL, settings: TlsSettings): Promise<Dispatcher> {
    const tls = {
      timeout: this.timeoutMs,
      ...(url.protocol === "https:" && (await this.tlsOptions(settings))),
    };
    const proxy = proxyFor(url, this.env);
    if (!proxy) return new Pool(url.origin, { connections: CONNECTIONS_PER_HOST, connect: tls });
    if (!/^https?:/.test(proxy)) {
      throw new TpdmError("network", `the proxy ${proxy} is not an HTTP proxy`, {
        hint: "tpdm can use only http:// and https:// proxies",
      });
    }
    const { default: ProxyAgent } = await import("undici/lib/dispatcher/proxy-agent.js");
    const proxyTls = proxy.startsWith("https:") ? await this.tlsOptions({ caCerts: settings.caCerts }) : {};
    return new ProxyAgent({
      uri: proxy,
      connections: CONNECTIONS_PER_HOST,
      requestTls: tls,
      proxyTls,
      proxyTunnel: url.protocol === "https:",
    });
  }

  /** Connections share one context, since reading the authorities anew for each takes longer than its handshake. */
  private async tlsOptions(
    settings: TlsSettings,
  ): Promise<Pick<ConnectionOptions, "secureContext" | "rejectUnauthorized">> {
    const { createSecureContext } = await import("node:tls");
    const bundle = this.env.REQUESTS_CA_BUNDLE || this.env.CURL_CA_BUNDLE || this.env.SSL_CERT_FILE;
    const authorities = settings.caCerts ?? (bundle === process.env.NODE_EXTRA_CA_CERTS ? undefined : bundle);
    const files = [authorities, settings.clientCert, settings.clientKey ?? settings.clientCert];
    const secureContext = remember(this.contexts, files.join("\n"), () => {
      try {
        const [ca, cert, key] = files.map((path) => (path ? readFileSync(path) : undefined));
        return createSecureContext({ ca, cert, key });
      } catch (error) {
        const reason = errorMessage(explainSystemError(error));
        throw new TpdmError(
          "certificate",
          `cannot load the certificates in ${[...new Set(files)].filter(Boolean).join(", ")}: ${reason}`,
        );
      }
    });
    return { secureContext, rejectUnauthorized: settings.verifySsl ?? true };
  }
}

/** The proxy that the usual variables name for a URL. */
export function proxyFor(url: URL, env: Variables): string | undefined {
  const read = (name: string): string | undefined => env[name] || env[name.toUpperCase()] || undefined;
  const proxy = read(`${url.protocol.slice(0, -1)}_proxy`) ?? read("all_proxy");
  const port = url.port || (url.protocol === "https:" ? "443" : "80");
  const isExempt = (read("no_proxy") ?? "").split(/[\s,]+/).some((entry) => {
    const host = entry
      .toLowerCase()
      .replace(/^\*?\./, "")
      .replace(`:${port}`, "");
    return (
      entry === "*" ||
      (host !== "" && (`.${url.hostname}`.endsWith(`.${host}`) || url.hostname === `[${host}]`))
    );
  });
  if (!proxy || isExempt) return undefined;
  return proxy.includes("://") ? proxy : `http://${proxy}`;
}
