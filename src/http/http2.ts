/**
 * Sends HTTP/2 requests to one origin with `node:http2`. A resolution makes hundreds of small requests at once,
 * and one connection serves them much sooner than a pool that needs fifty handshakes.
 */
import { type ClientHttp2Session, connect, constants } from "node:http2";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { createLimiter } from "../support/async.js";
import { errorCode } from "../support/errors.js";
import type { Exchange, SocketSource } from "./exchange.js";
import { codedError } from "./failures.js";

/** Servers are advised to allow at least this many requests at once. */
const STREAMS = 100;
/** With the default window, a download would wait for a round trip after every 64 kB. */
const WINDOW_BYTES = 16 * 2 ** 20;

export class Http2Origin {
  private session: Promise<ClientHttp2Session | undefined> | undefined;
  private readonly limit = createLimiter(STREAMS);
  /** When each connection last delivered a part of any response. */
  private readonly lastHeard = new WeakMap<ClientHttp2Session, number>();

  /** `decline` gets the socket of a server that turns out to speak only HTTP/1.1. */
  constructor(
    private readonly route: SocketSource,
    private readonly decline: (socket: Socket) => void,
  ) {}

  /** False if the server does not speak HTTP/2, in which case nothing was sent. */
  async send(url: URL, exchange: Exchange): Promise<boolean> {
    for (let attempt = 0; ; attempt++) {
      const outcome = await this.limit(async () => {
        const session = await this.connected();
        return session ? this.request(session, url, exchange) : "unsupported";
      });
      if (outcome !== "refused") return outcome === "done";
      if (attempt === 3) throw codedError("ECONNRESET");
    }
  }

  private async connected(): Promise<ClientHttp2Session | undefined> {
    const known = this.session;
    const session = known && (await known);
    if (known && !session?.closed && !session?.destroyed) return session;
    if (this.session === known) this.session = this.connect();
    return this.session;
  }

  private async connect(): Promise<ClientHttp2Session | undefined> {
    const socket = await this.route.open(["h2", "http/1.1"]).catch((error: unknown) => {
      this.session = undefined;
      throw error;
    });
    if ((socket as TLSSocket).alpnProtocol !== "h2") return void this.decline(socket);
    // Each stream reports a failure of the session for itself.
    const session = connect(this.route.origin, {
      createConnection: () => socket,
      settings: { enablePush: false, initialWindowSize: WINDOW_BYTES },
      maxSessionMemory: 1000,
    }).on("error", () => {});
    // Bun refills a stream's window when half of the connection's is used, so a larger one here would stall it.
    session.setLocalWindowSize(WINDOW_BYTES);
    return session;
  }

  /**
   * Calls `onSilence` once the whole connection has been silent for the time limit. A server may send its
   * responses one after another, so a stream that waits while others receive data has not stalled.
   * Returns the function that stops watching.
   */
  private watchSilence(session: ClientHttp2Session, onSilence: () => void): () => void {
    const { timeoutMs } = this.route;
    const start = performance.now();
    let timer: NodeJS.Timeout | undefined;
    const check = (): void => {
      if (!timer) return;
      const left = timeoutMs - (performance.now() - Math.max(start, this.lastHeard.get(session) ?? 0));
      if (left > 0) wait(left);
      else onSilence();
    };
    // After long synchronous work, timers fire before the data that arrived meanwhile is read.
    const wait = (milliseconds: number): void => {
      timer = setTimeout(() => setImmediate(check), milliseconds);
    };
    wait(timeoutMs);
    return () => {
      clearTimeout(timer);
      timer = undefined;
    };
  }

  /** "refused" means that the server has not looked at the request, as when it retires a connection. */
  private request(
    session: ClientHttp2Session,
    url: URL,
    { method, headers, onResponse }: Exchange,
  ): Promise<"done" | "refused" | "unsupported"> {
    return new Promise((resolve, reject) => {
      if (session.closed || session.destroyed) return resolve("refused");
      const stream = session.request(
        { ...headers, ":method": method, ":path": url.pathname + url.search },
        { endStream: true },
      );
      let write: ((chunk: Buffer) => void) | undefined;
      let missing = Number.NaN;
      let failure: unknown;
      const guard = (step: () => void): void => {
        try {
          if (!failure) step();
        } catch (error) {
          failure = error;
          reject(error);
          stream.destroy();
        }
      };
      const stopWatching = this.watchSilence(session, () => {
        // The connection may be dead, so the next try gets a new one.
        session.close();
        guard(() => {
          throw codedError(write ? "HTTP_BODY_TIMEOUT" : "HTTP_HEAD_TIMEOUT");
        });
      });
      stream.on("response", (received) =>
        guard(() => {
          this.lastHeard.set(session, performance.now());
          const status = Number(received[":status"]);
          missing = method === "HEAD" || status === 304 ? 0 : Number(received["content-length"]);
          write = onResponse(status, received as Record<string, string | string[]>, "");
        }),
      );
      stream.on("data", (chunk: Buffer) =>
        guard(() => {
          this.lastHeard.set(session, performance.now());
          missing -= chunk.length;
          write?.(chunk);
        }),
      );
      stream.on("error", (error) => {
        failure ??= error;
      });
      stream.on("close", () => {
        stopWatching();
        const { rstCode } = stream;
        if (!write && rstCode === constants.NGHTTP2_HTTP_1_1_REQUIRED) {
          this.session = Promise.resolve(undefined);
          resolve("unsupported");
        } else if (
          !write &&
          (rstCode === constants.NGHTTP2_REFUSED_STREAM || errorCode(failure) === "ERR_HTTP2_GOAWAY_SESSION")
        )
          resolve("refused");
        else if (write && !failure && !rstCode && !(missing > 0)) resolve("done");
        else
          reject(
            failure && !errorCode(failure)?.startsWith("ERR_HTTP2") ? failure : codedError("HTTP_CUT_SHORT"),
          );
      });
    });
  }
}
