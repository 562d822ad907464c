/** Turns network errors into messages, and decides whether trying again can help. */
import { errorCode, errorMessage, TpdmError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { redact } from "../support/redact.js";
import { byteSize } from "../support/words.js";

const TIMEOUT_HINT = "raise request_timeout if the server is only slow";
const CONNECT_HINT = "check the network, the address and any proxy settings";

const EXPLANATIONS: Readonly<Record<string, readonly [reason: string, hint?: string]>> = {
  ECONNREFUSED: ["the connection was refused", CONNECT_HINT],
  ECONNRESET: ["the connection was reset"],
  EPIPE: ["the connection was closed"],
  ENOTFOUND: ["the host name is unknown", CONNECT_HINT],
  EAI_AGAIN: ["the host name cannot be looked up", CONNECT_HINT],
  ENETUNREACH: ["the network is unreachable", CONNECT_HINT],
  EHOSTUNREACH: ["the host is unreachable", CONNECT_HINT],
  ETIMEDOUT: ["connecting timed out", CONNECT_HINT],
  HTTP_HEAD_TIMEOUT: ["the server did not answer in time", TIMEOUT_HINT],
  HTTP_BODY_TIMEOUT: ["the download stalled", TIMEOUT_HINT],
  HTTP_CUT_SHORT: ["the connection was closed before the end"],
  HTTP_UNANSWERED: ["the connection was closed without an answer"],
  HTTP_UPLOAD_CUT_SHORT: [
    "the connection was closed during the upload, without an answer",
    "check the credentials, and whether the server or a proxy limits the size of uploads",
  ],
  HTTP_RESUME_REFUSED: ["the download broke off, and the server would not resume it"],
  HTTP_ZSTD: [
    "the server compressed it with zstd, which tpdm did not ask for",
    "use Node 22.15 or later, which can read that",
  ],
  SOCKS_CREDENTIALS: [
    "the proxy wants credentials, or refused those given",
    "give them in the proxy's URL: socks5://USER:PASSWORD@HOST",
  ],
  HTTP_MALFORMED: ["the answer is not valid HTTP", "check the address's scheme and port"],
  HTTP_HEADERS_TOO_LARGE: [`the answer's headers are over the limit of ${byteSize(LIMITS.headerBytes)}`],
  ERR_SSL_WRONG_VERSION_NUMBER: ["the server does not speak TLS", "check the address's scheme and port"],
  Z_BUF_ERROR: ["the download was cut short"],
  Z_DATA_ERROR: ["the download is damaged"],
};

function isCertificateError(error: unknown): boolean {
  return /CERT|UNABLE_TO_VERIFY|^ERR_SSL/.test(errorCode(error) ?? "");
}

/** Makes an error like those of Node's sockets, with one of the codes above. */
export function codedError(code: string): Error {
  return Object.assign(new Error(code), { code });
}

export function proxyRefusal(status: number): Error {
  return Object.assign(codedError("HTTP_PROXY_REFUSAL"), { proxyStatus: status });
}

function proxyStatus(error: unknown): number | undefined {
  return (error as { proxyStatus?: number } | undefined)?.proxyStatus;
}

/** Returns how many of `retries` an error gets. A slow failure, such as a timeout, gets at most two. */
export function retriesFor(error: unknown, retries: number): number {
  if (error instanceof TpdmError || isCertificateError(error) || (proxyStatus(error) ?? 500) < 500) return 0;
  if (/^(SOCKS_CREDENTIALS|HTTP_ZSTD)$/.test(errorCode(error) ?? "")) return 0;
  return /TIMEOUT|ETIMEDOUT|ENOTFOUND|ECONNREFUSED|SOCKS_REFUSAL/.test(errorCode(error) ?? "")
    ? Math.min(retries, 2)
    : retries;
}

export function networkError(url: string, error: unknown, proxy?: string): TpdmError {
  if (error instanceof TpdmError) return error;
  const failed = `cannot fetch ${withoutQuery(url)}${proxy ? ` through the proxy ${proxy}` : ""}`;
  const status = proxyStatus(error);
  if (status) {
    const hint =
      status === 407 ? "give the proxy's credentials in its URL: http://USER:PASSWORD@HOST" : undefined;
    return new TpdmError("network", `${failed}: the proxy answered HTTP ${status}`, { hint });
  }
  const known = EXPLANATIONS[errorCode(error) ?? ""];
  if (!known && isCertificateError(error)) {
    const cause = (error as Error).cause ?? error;
    const reason = (cause as { reason?: string }).reason ?? errorMessage(cause);
    return new TpdmError("certificate", `${failed}: ${reason}`, {
      hint: "name the CA certificate in ca_certs or SSL_CERT_FILE, and a client certificate in client_cert",
    });
  }
  const [reason, hint] = known ?? [errorMessage(error)];
  return new TpdmError("network", `${failed}: ${reason}`, { hint, cause: error });
}

export function tooLarge(url: string, limit: number): TpdmError {
  return new TpdmError("limit", `${withoutQuery(url)} is larger than the limit of ${byteSize(limit)}`);
}

export function loginPageError(problem: string): TpdmError {
  return new TpdmError("login-refused", problem, { hint: "check the source's URL and its credentials" });
}

export function statusError(url: string, status: number): TpdmError {
  if (status === 401 || status === 403) {
    return new TpdmError(
      "login-refused",
      `cannot fetch ${withoutQuery(url)}: the credentials are missing or were refused (HTTP ${status})`,
      {
        hint: "give credentials in the source's URL, in pypi.NAME.username and .password, in netrc or in the keyring",
      },
    );
  }
  return new TpdmError(
    status === 404 ? "not-found" : "network",
    `cannot fetch ${withoutQuery(url)}: the server answered HTTP ${status}`,
  );
}

/** The URL as a message may show it. Its query is dropped, because that can hold a token. */
export function withoutQuery(url: string): string {
  // Credentials are hidden before the text is cut, since a cut could separate a password from its "@".
  return redact(url).replace(/[?#].*$/s, "");
}
