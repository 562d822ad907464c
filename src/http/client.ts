/** HTTP with redirects, logins and retries. The network code is loaded by the first request. */

import { sleep } from "../support/async.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { LIMITS } from "../support/limits.js";
import {
  basicAuthorization,
  CredentialStore,
  closest,
  type KnownCredentials,
  splitCredentials,
} from "./credentials.js";
import type { ResponseHeaders } from "./exchange.js";
import { networkError, retriesFor, statusError, tooLarge, withoutQuery } from "./failures.js";
import type { TlsSettings, Transport } from "./transport.js";

export interface Host extends KnownCredentials {
  readonly tls: TlsSettings;
}

export interface HttpOptions {
  readonly env: Variables;
  readonly reporter: Reporter;
  readonly signal?: AbortSignal | undefined;
  /** Zero sets no limit. */
  readonly timeoutSeconds: number;
  readonly retries: number;
  readonly offline: boolean;
  readonly hosts: readonly Host[];
  /** For hosts that have no settings of their own. */
  readonly tls: TlsSettings;
}

export interface HttpRequest {
  readonly method?: "GET" | "HEAD" | "POST";
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array | string;
}

export interface ResponseHead {
  readonly status: number;
  /** After redirects, and without credentials. */
  readonly url: string;
  header(name: string): string | undefined;
}

export interface HttpResponse extends ResponseHead {
  readonly body: Buffer;
}

/** Takes one attempt's body. A retry gets a new one. A chunk's memory is used again once `write` returns. */
export interface Sink<T> {
  write(chunk: Buffer): void;
  end(): T | Promise<T>;
}

const TRANSIENT = [408, 429, 500, 502, 503, 504, 520, 521, 522, 524];
const LONGEST_BACK_OFF_MS = 5000;

/** A timer that is set to more fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class HttpClient {
  private transport: Promise<Transport> | undefined;
  private readonly credentials: CredentialStore;
  private readonly closing = new AbortController();
  private readonly onAbort = (): void => this.close();

  constructor(private readonly options: HttpOptions) {
    this.credentials = new CredentialStore(options.hosts, options.env, {
      reporter: options.reporter,
      signal: this.closing.signal,
    });
    if (options.signal?.aborted) this.close();
    options.signal?.addEventListener("abort", this.onAbort);
  }

  /** Whether anything has needed the network so far. */
  get isActive(): boolean {
    return this.transport !== undefined;
  }

  get offline(): boolean {
    return this.options.offline;
  }

  /** The whole response, decompressed, whatever its status. */
  fetch(url: string, request: HttpRequest = {}, limit: number = LIMITS.pageBytes): Promise<HttpResponse> {
    const headers = { "accept-encoding": "gzip", ...request.headers };
    return this.stream(url, { ...request, headers }, (head) => {
      const hasBody = request.method !== "HEAD" && head.status !== 304;
      if (hasBody && Number(head.header("content-length")) > limit) throw tooLarge(url, limit);
      const chunks: Buffer[] = [];
      let size = 0;
      return {
        write(chunk) {
          size += chunk.length;
          if (size > limit) throw tooLarge(url, limit);
          chunks.push(Buffer.from(chunk));
        },
        async end() {
          const body = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, size);
          return { ...head, body: await decompress(head, body, limit) };
        },
      };
    });
  }

  /** The body of a response that must succeed. */
  async fetchBody(url: string, limit?: number): Promise<Buffer> {
    const { status, body } = await this.fetch(url, {}, limit);
    if (status !== 200) throw statusError(url, status);
    return body;
  }

  /** Gives the final response to a sink. A POST is never sent twice, unless a redirect asks for that. */
  async stream<T>(address: string, request: HttpRequest, open: (head: ResponseHead) => Sink<T>): Promise<T> {
    const { reporter, env, offline } = this.options;
    if (offline) {
      throw new TpdmError("offline", `${withoutQuery(address)} is not in the cache, and tpdm is offline`, {
        hint: "run it again without --offline",
      });
    }
    if (!/^https?:/i.test(address) || !URL.canParse(address))
      throw new TpdmError("invalid-url", `"${withoutQuery(address)}" is not an HTTP address`);
    this.transport ??= import("./transport.js").then(
      ({ Transport }) =>
        new Transport(
          env,
          Math.min(Math.ceil(this.options.timeoutSeconds * 1000) || Infinity, LONGEST_TIMER_MS),
        ),
    );
    const transport = await this.transport;
    const first = splitCredentials(address);
    const { method = "GET", body } = request;
    const retries = method === "POST" ? 0 : this.options.retries;
    let { url, login: given } = first;
    let redirects = 0;
    const askedKeyring = new Set<string>();

    for (let failures = 0; ; ) {
      const login = await this.credentials.credentialsFor(url, given);
      this.closing.signal.throwIfAborted();
      const headers: Record<string, string> = {
        "user-agent": `tpdm/${TPDM_VERSION}`,
        ...(login && { authorization: basicAuthorization(login) }),
      };
      for (const [name, value] of Object.entries(request.headers ?? {})) {
        if (name !== "authorization" || url.origin === first.url.origin) headers[name] = value;
      }
      const attempt: { head?: ResponseHead; sink?: Sink<T> } = {};
      const onResponse = (status: number, received: ResponseHeaders): ((chunk: Buffer) => void) => {
        const head = { status, url: url.href, header: (name: string) => received[name]?.toString() };
        const mayLogIn =
          status === 401 &&
          !askedKeyring.has(url.origin) &&
          login?.password === undefined &&
          method !== "POST";
        const isFinal =
          !isRedirect(head, method) && !mayLogIn && !(TRANSIENT.includes(status) && failures < retries);
        const sink = isFinal ? open(head) : undefined;
        Object.assign(attempt, { head, sink });
        return sink ? (chunk) => sink.write(chunk) : discard(head.url);
      };
      reporter({ kind: "debug", message: `${method} ${withoutQuery(url.href)}` });
      try {
        await transport.send(url, closest(this.options.hosts, url)?.tls ?? this.options.tls, {
          method,
          headers,
          body,
          onResponse,
        });
        if (attempt.sink) return await attempt.sink.end();
      } catch (error) {
        this.closing.signal.throwIfAborted();
        if (failures >= retriesFor(error, retries))
          throw networkError(first.url.href, error, transport.proxyName(url));
        reporter({ kind: "debug", message: `${networkError(url.href, error).message}; trying again` });
        await this.pause(failures++);
        continue;
      }

      const head = attempt.head as ResponseHead;
      if (isRedirect(head, method)) {
        const next = redirectTarget(head, ++redirects, first.url.href);
        given = next.login ?? (next.url.origin === url.origin ? given : undefined);
        url = next.url;
      } else if (head.status === 401) {
        askedKeyring.add(url.origin);
        given = (await this.credentials.askKeyring(url, login?.username)) ?? given;
      } else await this.pause(failures++, head);
    }
  }

  close(): void {
    const { signal } = this.options;
    signal?.removeEventListener("abort", this.onAbort);
    this.closing.abort(signal?.reason ?? new TpdmError("interrupted", "the work was cancelled"));
    void this.transport?.then((transport) => transport.close());
  }

  private async pause(failures: number, head?: ResponseHead): Promise<void> {
    const asked = head?.header("retry-after") ?? "";
    const seconds = /^\d+$/.test(asked) ? Number(asked) : (Date.parse(asked) - Date.now()) / 1000;
    if (head && seconds > LIMITS.pauseSeconds) {
      throw new TpdmError(
        "network",
        `cannot fetch ${withoutQuery(head.url)}: the server answered HTTP ${head.status} and asks for a pause of ${Math.ceil(seconds)} seconds`,
        { hint: "try again later" },
      );
    }
    const backOff = Math.min(100 * 2 ** failures, LONGEST_BACK_OFF_MS) * (1 + Math.random());
    // A signal of its own, since Node warns when many listen to one.
    await sleep(seconds > 0 ? seconds * 1000 : backOff, AbortSignal.any([this.closing.signal]));
  }
}

async function decompress(head: ResponseHead, body: Buffer, limit: number): Promise<Buffer> {
  const coding = head.header("content-encoding")?.toLowerCase() ?? "";
  // Servers also put a character set or "identity" here, which leaves the body as it is.
  if (body.length === 0 || !["gzip", "x-gzip", "deflate", "br"].includes(coding)) return body;
  const { brotliDecompressSync, unzipSync } = await import("node:zlib");
  // A gzip file ends with its unpacked size, so the output takes one buffer and no copy.
  const stated = body.length < 4 ? 0 : body.readUInt32LE(body.length - 4) + 1;
  const chunkSize = Math.max(1024, Math.min(stated, body.length * 30, limit));
  try {
    return (coding === "br" ? brotliDecompressSync : unzipSync)(body, { chunkSize, maxOutputLength: limit });
  } catch (error) {
    throw error instanceof RangeError ? tooLarge(head.url, limit) : error;
  }
}

/** Takes the body of a redirect or of a failure, which must end too. */
function discard(url: string): (chunk: Buffer) => void {
  let size = 0;
  return (chunk) => {
    size += chunk.length;
    if (size > LIMITS.metadataBytes) throw tooLarge(url, LIMITS.metadataBytes);
  };
}

function isRedirect(head: ResponseHead, method: string): boolean {
  return (
    (method === "POST" ? [307, 308] : [301, 302, 303, 307, 308]).includes(head.status) &&
    head.header("location") !== undefined
  );
}

function redirectTarget(
  head: ResponseHead,
  count: number,
  start: string,
): ReturnType<typeof splitCredentials> {
  const fail = (reason: string): TpdmError =>
    new TpdmError("network", `cannot fetch ${withoutQuery(start)}: ${reason}`);
  if (count > LIMITS.redirects) throw fail(`it redirects more than ${LIMITS.redirects} times`);
  const location = head.header("location") ?? "";
  const next = URL.canParse(location, head.url)
    ? splitCredentials(new URL(location, head.url).href)
    : undefined;
  if (!next || !/^https?:$/.test(next.url.protocol))
    throw fail("it redirects to something other than an HTTP address");
  return next;
}
