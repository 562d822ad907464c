/** HTTP/1.1: a pool of kept connections to one origin. */
import type { Socket } from "node:net";
import { createLimiter } from "../support/async.js";
import { Connection } from "./connection.js";
import type { Exchange } from "./exchange.js";
import { proxyRefusal } from "./failures.js";
import type { Route } from "./route.js";

const CONNECTIONS = 50;

export class Http1Origin {
  private readonly idle: Connection[] = [];
  private readonly limit = createLimiter(CONNECTIONS);

  constructor(private readonly route: Route) {}

  /** Takes over a socket that was opened in the hope of HTTP/2. */
  adopt(socket: Socket): void {
    this.idle.push(new Connection(socket, this.route.timeoutMs));
  }

  send(url: URL, exchange: Exchange): Promise<void> {
    return this.limit(async () => {
      // A kept connection can be closed at any moment, and a POST must not be sent twice.
      let kept = exchange.method === "POST" ? undefined : this.idle.pop();
      while (kept && !kept.isOpen) kept = this.idle.pop();
      try {
        if (kept) return await this.sendOn(kept, url, exchange);
      } catch (error) {
        if (!kept?.wasDropped) throw error;
      }
      const socket = await this.route.open(["http/1.1"]);
      return this.sendOn(new Connection(socket, this.route.timeoutMs), url, exchange);
    });
  }

  private async sendOn(connection: Connection, url: URL, exchange: Exchange): Promise<void> {
    const { forwarding } = this.route;
    const path = url.pathname + url.search;
    if (forwarding) await connection.send(url.origin + path, url.host, throughProxy(exchange, forwarding));
    else await connection.send(path, url.host, exchange);
    // A server may answer before it has read an upload, the rest of which would then pass for a request.
    if (exchange.method === "POST") connection.close();
    else this.idle.push(connection);
  }
}

function throughProxy(exchange: Exchange, proxyHeaders: Exchange["headers"]): Exchange {
  return {
    ...exchange,
    headers: { ...exchange.headers, ...proxyHeaders },
    onResponse(status, headers) {
      if (status === 407) throw proxyRefusal(status);
      return exchange.onResponse(status, headers);
    },
  };
}
