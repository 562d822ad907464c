/** Sends HTTP/1.1 requests to one origin with undici, over sockets that a `Route` opens. */
import type { Socket } from "node:net";
import { PassThrough } from "node:stream";
import type { Client as ClientType, Dispatcher, Pool as PoolType } from "undici";
import Client from "undici/lib/dispatcher/client.js";
import Pool from "undici/lib/dispatcher/pool.js";
import { lazy } from "../support/async.js";
import { errorCode } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { openFileLimit } from "../support/open-files.js";
import type { Exchange, ResponseHeaders, SocketSource } from "./exchange.js";
import { codedError, proxyRefusal } from "./failures.js";

const CONNECTIONS = 50;
/**
 * A server that has answered this many requests gets a second pool when the first is full, and so as many requests
 * at once as over HTTP/2. Only long backtracking or a very large project gets that far.
 */
const MANY_ANSWERS = 250;
const FILES_FOR_TWO_POOLS = 1024;
/** A smaller upload fits the system's send buffer, so writing it cannot fail before the answer is read. */
const LARGE_UPLOAD_BYTES = 16 * 2 ** 10;
/** How long a server gets to repeat a refusal that it gave on seeing only the headers. */
const REFUSAL_WAIT_MS = 3000;

export class Http1Origin {
  private readonly pool: PoolType;
  private readonly secondPool = lazy(() =>
    openFileLimit() >= FILES_FOR_TWO_POOLS ? this.createPool() : this.pool,
  );
  private readonly options: ClientType.Options;
  private answers = 0;

  /** `spare` holds sockets that were opened for HTTP/2, which the server turned out not to speak. */
  constructor(
    private readonly route: SocketSource,
    spare: Socket[],
  ) {
    const open = async (): Promise<Socket> => {
      const socket = spare.pop();
      return socket && !socket.destroyed ? socket : route.open(["http/1.1"]);
    };
    this.options = clientOptions(async () => closeWhenSilent(await open(), route.timeoutMs));
    this.pool = this.createPool();
  }

  async send(url: URL, exchange: Exchange): Promise<void> {
    if (exchange.method === "POST") return this.upload(url, exchange);
    const mayBeReused = this.answers > 0;
    try {
      await this.dispatch(this.choosePool(), url, exchange);
    } catch (error) {
      if (!mayBeReused || errorCode(error) !== "HTTP_UNANSWERED") throw error;
      // A server may close an idle connection at any moment, which should not use up a retry.
      await this.sendAlone(url, exchange);
    }
    this.answers++;
  }

  private createPool(): PoolType {
    return new Pool(this.route.origin, { ...this.options, connections: CONNECTIONS });
  }

  private choosePool(): Dispatcher {
    const load = this.answers < MANY_ANSWERS ? 0 : this.pool.stats.size;
    return load >= CONNECTIONS && this.secondPool().stats.size < load ? this.secondPool() : this.pool;
  }

  /** An upload never takes an idle connection, because it cannot be repeated if that one was closed. */
  private async upload(url: URL, exchange: Exchange): Promise<void> {
    const body = typeof exchange.body === "string" ? Buffer.from(exchange.body) : exchange.body;
    try {
      await this.sendAlone(url, exchange);
    } catch (error) {
      if (errorCode(error) !== "HTTP_UNANSWERED" || !body || body.length < LARGE_UPLOAD_BYTES) throw error;
      await this.askForRefusal(url, exchange, body).catch(() => {
        throw codedError("HTTP_UPLOAD_CUT_SHORT");
      });
    }
  }

  /**
   * A server that refuses an upload on seeing its headers closes the connection, and the failed write can
   * then discard the answer. This sends the same headers and holds the body back, so the answer can be read.
   * The request is never completed, so the server cannot store the file twice.
   */
  private async askForRefusal(url: URL, exchange: Exchange, body: Uint8Array): Promise<void> {
    const start = new PassThrough();
    start.write(body.subarray(0, 1));
    const timer = setTimeout(() => start.destroy(codedError("HTTP_HEAD_TIMEOUT")), REFUSAL_WAIT_MS);
    const probe: Exchange = {
      ...exchange,
      headers: { ...exchange.headers, "content-length": String(body.length) },
      onResponse(status, headers, reason) {
        if (status < 300) throw codedError("HTTP_UPLOAD_CUT_SHORT");
        return exchange.onResponse(status, headers, reason);
      },
    };
    await this.sendAlone(url, probe, start).finally(() => clearTimeout(timer));
  }

  private async sendAlone(url: URL, exchange: Exchange, body?: PassThrough): Promise<void> {
    const client = new Client(this.route.origin, this.options);
    await this.dispatch(client, url, exchange, body).finally(() => client.destroy(() => {}));
  }

  private dispatch(
    dispatcher: Dispatcher,
    url: URL,
    { method, headers, body, onResponse }: Exchange,
    stream?: PassThrough,
  ): Promise<void> {
    const { forwarding } = this.route;
    const path = (forwarding ? url.origin : "") + url.pathname + url.search;
    return new Promise((resolve, reject) => {
      let status = 0;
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
        { method, path, headers: { ...headers, ...forwarding }, body: stream ?? body },
        {
          // undici tells its two handler interfaces apart by this method.
          onRequestStart() {},
          onResponseStart: (controller, code, received, reason = "") =>
            guard(controller, () => {
              if (code < 200) return;
              if (forwarding && isFromProxy(code, received)) throw proxyRefusal(code);
              status = code;
              write = onResponse(code, received, reason);
            }),
          onResponseData: (controller, chunk) => guard(controller, () => write?.(chunk)),
          onResponseEnd: () => resolve(),
          onResponseError(_, error) {
            // A 304 may state the length of the body that it leaves out, which undici takes for a truncated response.
            // For a refusal, a partial body is more useful than a connection error.
            if (status === 304 || (method === "POST" && status >= 300)) resolve();
            else reject(translate(error, status > 0));
          },
        },
      );
    });
  }
}

/** Asks the HTTP proxy at the other end of `socket` for a tunnel to `authority`, which is `host:port`. */
export function openTunnel(
  socket: Socket,
  authority: string,
  headers: Exchange["headers"],
  timeoutMs: number,
): Promise<Socket> {
  const options = clientOptions(async () => closeWhenSilent(socket, timeoutMs));
  const client = new Client(`http://${authority}`, options);
  return new Promise((resolve, reject) => {
    client.dispatch(
      { method: "CONNECT", path: authority, headers: { host: authority, ...headers } },
      {
        onRequestStart() {},
        onRequestUpgrade(_, status) {
          socket.setTimeout(0).removeAllListeners("timeout");
          if (status < 300) return resolve(socket);
          socket.destroy();
          reject(proxyRefusal(status));
        },
        onResponseError: (_, error) => reject(translate(error, false)),
      },
    );
  });
}

/** undici's own time limits are off, because its limit on the headers would also run during a slow upload. */
function clientOptions(open: () => Promise<Socket>): ClientType.Options {
  return {
    headersTimeout: 0,
    bodyTimeout: 0,
    maxHeaderSize: LIMITS.headerBytes,
    connect(_, done) {
      open().then(
        (socket) => done(null, socket),
        (error: Error) => done(error, null),
      );
    },
  };
}

function closeWhenSilent(socket: Socket, timeoutMs: number): Socket {
  return socket.setTimeout(timeoutMs).on("timeout", () => {
    const { bytesRead } = socket;
    // After long synchronous work, timers fire before the data that arrived meanwhile is read.
    setImmediate(() => socket.bytesRead === bytesRead && socket.destroy(codedError("HTTP_HEAD_TIMEOUT")));
  });
}

/** Squid marks its own refusals, which would otherwise pass for the index's. */
function isFromProxy(status: number, headers: ResponseHeaders): boolean {
  return status === 407 || (status === 403 && headers["x-squid-error"] !== undefined);
}

/** Gives undici's errors the codes that `failures.ts` has words for. */
function translate(error: Error, hasHead: boolean): Error {
  if (error.name === "HTTPParserError")
    return codedError(hasHead && /EOF/.test(error.message) ? "HTTP_CUT_SHORT" : "HTTP_MALFORMED");
  switch (errorCode(error)) {
    case "HTTP_HEAD_TIMEOUT":
      return hasHead ? codedError("HTTP_BODY_TIMEOUT") : error;
    case "UND_ERR_HEADERS_OVERFLOW":
      return codedError("HTTP_HEADERS_TOO_LARGE");
    case "UND_ERR_SOCKET":
    case "UND_ERR_RES_CONTENT_LENGTH_MISMATCH":
    case "ECONNRESET":
    case "ECONNABORTED":
    case "EPIPE":
      return codedError(hasHead ? "HTTP_CUT_SHORT" : "HTTP_UNANSWERED");
    default:
      return error;
  }
}
