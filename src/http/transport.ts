/** Carries exchanges over HTTP/2 where a server offers it, and otherwise over HTTP/1.1. */

import type { Socket } from "node:net";
import { lazy, remember } from "../support/async.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { Certificates, isUnknownAuthority, type TlsSettings } from "./certificates.js";
import { parseAddress } from "./credentials.js";
import type { Exchange } from "./exchange.js";
import type { Http1Origin } from "./http1.js";
import type { Http2Origin } from "./http2.js";
import { proxyFor } from "./proxy.js";
import { Route } from "./route.js";

export type { TlsSettings };

interface Origin {
  readonly route: Route;
  /** undici is loaded only for a request that goes over HTTP/1.1. */
  readonly http1: () => Promise<Http1Origin>;
  /** This is undefined once the server is known not to speak HTTP/2. */
  http2: Promise<Http2Origin> | undefined;
}

export class Transport {
  private readonly origins = new Map<string, Origin>();
  private readonly certificates: Certificates;
  private readonly needSystem = new Set<string>();
  private isClosed = false;

  constructor(
    private readonly env: Variables,
    private readonly timeoutMs: number,
    reporter: Reporter,
  ) {
    this.certificates = new Certificates(env, reporter);
  }

  async send(url: URL, tls: TlsSettings, exchange: Exchange): Promise<void> {
    try {
      await this.dispatch(
        url,
        this.needSystem.has(url.origin) ? { ...tls, trustSystem: true } : tls,
        exchange,
      );
    } catch (error) {
      // Reading all CA certificates is slow and seldom needed. Nothing was sent yet, so a POST is safe too.
      if (!isUnknownAuthority(error) || this.certificates.namedAuthorities(tls) || this.isClosed) throw error;
      this.needSystem.add(url.origin);
      await this.dispatch(url, { ...tls, trustSystem: true }, exchange);
    }
  }

  /** The proxy for a URL, as messages name it. */
  proxyName(url: URL): string | undefined {
    const proxy = proxyFor(url, this.env);
    return proxy && parseAddress(proxy)?.url.host;
  }

  /** Ends every request that is still under way. */
  close(): void {
    this.isClosed = true;
    for (const { route } of this.origins.values()) route.close();
  }

  private async dispatch(url: URL, tls: TlsSettings, exchange: Exchange): Promise<void> {
    if (this.isClosed) throw new TpdmError("interrupted", "the work was cancelled");
    const origin = remember(this.origins, url.origin + JSON.stringify(tls), () => this.openOrigin(url, tls));
    if (origin.http2 && exchange.method !== "POST") {
      if (await (await origin.http2).send(url, exchange)) return;
      origin.http2 = undefined;
    }
    return (await origin.http1()).send(url, exchange);
  }

  private openOrigin(url: URL, tls: TlsSettings): Origin {
    const { certificates, env, timeoutMs } = this;
    const route = new Route(new URL(url.origin), { proxy: proxyFor(url, env), tls, certificates, timeoutMs });
    const declined: Socket[] = [];
    const http1 = lazy(async () => new (await import("./http1.js")).Http1Origin(route, declined));
    const http2 =
      url.protocol === "https:"
        ? import("./http2.js").then(
            ({ Http2Origin }) => new Http2Origin(route, (socket) => declined.push(socket)),
          )
        : undefined;
    return { route, http1, http2 };
  }
}
