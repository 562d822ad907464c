/** Makes HTTP requests, with redirects, cookies, credentials and retries. The first request loads the transport. */

import { sleep } from "../support/async.js";
import type { Variables } from "../support/environment.js";
import { errorCode, TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { LIMITS } from "../support/limits.js";
import { Cookies } from "./cookies.js";
import {
  type Address,
  type AskCredentials,
  basicAuthorization,
  CredentialStore,
  type Credentials,
  closest,
  type KnownCredentials,
  parseAddress,
} from "./credentials.js";
import { decodeBody } from "./encoding.js";
import type { Exchange, ResponseHead, ResponseHeaders } from "./exchange.js";
import { networkError, retriesFor, statusError, tooLarge, withoutQuery } from "./failures.js";
import { PathTokens } from "./path-tokens.js";
import { isRedirect, redirectTarget } from "./redirects.js";
import type { TlsSettings, Transport } from "./transport.js";

export interface Host extends KnownCredentials {
  readonly tls: TlsSettings;
  /** The address as the user wrote it, before its variables were filled in. */
  readonly writtenUrl?: string | undefined;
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
  readonly askCredentials?: AskCredentials | undefined;
}

export interface HttpRequest {
  readonly method?: "GET" | "HEAD" | "POST";
  readonly headers?: Exchange["headers"];
  /** Gives further headers for each attempt, so that a download can ask for the part that it still lacks. */
  readonly attemptHeaders?: () => Exchange["headers"];
  readonly body?: Uint8Array | string;
  /** The POST changes nothing on the server, so it is retried like a GET. */
  readonly isRepeatable?: boolean | undefined;
  /** The command may not need the answer, so the user is not asked for credentials. */
  readonly isSpeculative?: boolean | undefined;
}

export interface HttpResponse extends ResponseHead {
  readonly body: Buffer;
}

/** Receives the body of one attempt. A retry gets a new sink. */
export interface Sink<T> {
  write(chunk: Buffer): void;
  end(): T | Promise<T>;
  /** Whether a failed attempt added to what earlier ones received. Such a failure does not use up a retry. */
  hasAdvanced?(): boolean;
}

const TRANSIENT = [408, 429, 500, 502, 503, 504, 520, 521, 522, 524];
const LONGEST_BACK_OFF_MS = 5000;

/** A timer that is set to more fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class HttpClient {
  readonly tokens: PathTokens;
  private readonly cookies = new Cookies();
  private transport: Promise<Transport> | undefined;
  private readonly credentials: CredentialStore;
  private readonly closing = new AbortController();
  private readonly onAbort = (): void => this.close();

  constructor(private readonly options: HttpOptions) {
    this.credentials = new CredentialStore(options.hosts, options.env, {
      reporter: options.reporter,
      signal: this.closing.signal,
      ask: options.askCredentials,
    });
    this.tokens = new PathTokens(options.hosts, options.env);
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
          chunks.push(chunk);
        },
        async end() {
          const body = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, size);
          return { ...head, body: await decodeBody(head, body, limit) };
        },
      };
    });
  }

  /** The body of a response that must succeed. */
  async fetchBody(url: string, limit?: number): Promise<Buffer> {
    const { status, body } = await this.fetch(url, {}, limit);
    if (status !== 200) throw this.tokens.hideInError(statusError(url, status));
    return body;
  }

  /** Gives the final response to a sink. A POST is sent twice only if it is repeatable or redirected. */
  async stream<T>(text: string, request: HttpRequest, open: (head: ResponseHead) => Sink<T>): Promise<T> {
    try {
      if (this.options.offline) {
        throw new TpdmError("offline", `${withoutQuery(text)} is not in the cache, and tpdm is offline`, {
          hint: "run it again without --offline",
        });
      }
      const address = /^https?:/i.test(text) && parseAddress(text);
      if (!address) throw new TpdmError("invalid-url", `"${withoutQuery(text)}" is not an HTTP address`);
      return await this.follow(address, request, open);
    } catch (error) {
      throw this.tokens.hideInError(error);
    }
  }

  close(): void {
    const { signal } = this.options;
    signal?.removeEventListener("abort", this.onAbort);
    this.closing.abort(signal?.reason ?? new TpdmError("interrupted", "the work was cancelled"));
    void this.transport?.then((transport) => transport.close());
  }

  /** Repeats a request through redirects, refused credentials and passing errors, until a response is final. */
  private async follow<T>(
    first: Address,
    request: HttpRequest,
    open: (head: ResponseHead) => Sink<T>,
  ): Promise<T> {
    const transport = await this.loadTransport();
    const { method = "GET", body } = request;
    const retries = method === "POST" && !request.isRepeatable ? 0 : this.options.retries;
    let { url, login: given } = first;
    let redirects = 0;
    /** The origins for which neither the keyring nor the user has other credentials. */
    const exhausted = new Set<string>();

    for (let failures = 0; ; ) {
      this.closing.signal.throwIfAborted();
      const login = this.credentials.credentialsFor(url, given);
      const mayLogIn =
        method !== "POST" && !exhausted.has(url.origin) && this.credentials.isReplaceable(login);
      const attempt: { head?: ResponseHead; sink?: Sink<T>; cookies?: ResponseHeaders[string] } = {};
      const onResponse: Exchange["onResponse"] = (status, received, reason) => {
        const head = { status, reason, url: url.href, header: (name: string) => received[name]?.toString() };
        const isRepeated =
          isRedirect(head, method) ||
          (status === 401 && mayLogIn) ||
          (TRANSIENT.includes(status) && failures < retries);
        const sink = isRepeated ? undefined : open(head);
        Object.assign(attempt, { head, sink, cookies: received["set-cookie"] });
        return sink ? (chunk) => sink.write(chunk) : discard(head.url);
      };
      const headers = this.headersFor(url, login, request, url.origin === first.url.origin);
      const tls = closest(this.options.hosts, url)?.tls ?? this.options.tls;
      this.debug(`${method} ${withoutQuery(url.href)}`);
      try {
        await transport.send(url, tls, { method, headers, body, onResponse });
        if (attempt.cookies) await this.cookies.store(url, attempt.cookies);
        if (login && (attempt.head?.status ?? 400) < 400) await this.credentials.confirm(login);
        if (attempt.sink) return await attempt.sink.end();
      } catch (error) {
        this.closing.signal.throwIfAborted();
        const isFree = attempt.sink?.hasAdvanced?.() || errorCode(error) === "HTTP_RESUME_REFUSED";
        if (isFree) failures = 0;
        if (failures >= retriesFor(error, retries))
          throw networkError(first.url.href, error, transport.proxyName(url));
        this.debug(`${networkError(url.href, error).message}; trying again`);
        await this.pause(isFree ? 0 : failures++);
        // A redirect often leads to a signed URL, which may have expired during a long download.
        ({ url, login: given } = first);
        redirects = 0;
        continue;
      }

      const head = attempt.head as ResponseHead;
      if (isRedirect(head, method)) {
        const next = redirectTarget(head, ++redirects, first.url.href);
        given = next.login ?? (next.url.origin === url.origin ? given : undefined);
        url = next.url;
      } else if (head.status === 401) {
        await this.credentials.askKeyring(url, given?.username);
        if (this.credentials.credentialsFor(url, given) !== login) continue;
        if (!request.isSpeculative) await this.credentials.askUser(url, given?.username);
        exhausted.add(url.origin);
      } else await this.pause(failures++, head);
    }
  }

  private loadTransport(): Promise<Transport> {
    const { env, reporter, timeoutSeconds } = this.options;
    const timeoutMs = Math.min(Math.ceil(timeoutSeconds * 1000) || Infinity, LONGEST_TIMER_MS);
    this.transport ??= import("./transport.js").then(
      ({ Transport }) => new Transport(env, timeoutMs, reporter),
    );
    return this.transport;
  }

  /** The request's own `Authorization` header goes only to the origin that the request started at. */
  private headersFor(
    url: URL,
    login: Credentials | undefined,
    request: HttpRequest,
    isFirstOrigin: boolean,
  ): Exchange["headers"] {
    const cookie = this.cookies.header(url);
    const headers: Record<string, string> = {
      "user-agent": `tpdm/${TPDM_VERSION}`,
      ...(login && { authorization: basicAuthorization(login) }),
      ...(cookie && { cookie }),
    };
    for (const [name, value] of Object.entries({ ...request.headers, ...request.attemptHeaders?.() })) {
      if (/[^\t -~\x80-\xff]/.test(value)) {
        const message = `the ${name} header for ${url.host} holds a character that HTTP forbids`;
        throw new TpdmError("invalid-header", message);
      }
      if (name !== "authorization" || isFirstOrigin) headers[name] = value;
    }
    return headers;
  }

  private debug(message: string): void {
    this.options.reporter({ kind: "debug", message: this.tokens.hide(message) });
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
    // Each pause gets its own signal, because Node warns when one signal has many listeners.
    await sleep(seconds > 0 ? seconds * 1000 : backOff, AbortSignal.any([this.closing.signal]));
  }
}

/** Receives the body of a response that is not final. It is dropped, but it must not be endless. */
function discard(url: string): (chunk: Buffer) => void {
  let size = 0;
  return (chunk) => {
    size += chunk.length;
    if (size > LIMITS.metadataBytes) throw tooLarge(url, LIMITS.metadataBytes);
  };
}
