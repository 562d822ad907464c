/** Words for what goes wrong on a network, and whether trying again can help. */
import { errorCode, errorMessage, TpdmError } from "../support/errors.js";

const TIMEOUT_HINT = "raise request_timeout if the server is only slow";
const CONNECT_HINT = "check the network, the address and any proxy settings";

const FAULTS: Readonly<Record<string, readonly [reason: string, hint?: string]>> = {
  ECONNREFUSED: ["the connection was refused", CONNECT_HINT],
  ECONNRESET: ["the connection was reset"],
  EPIPE: ["the connection was closed"],
  ENOTFOUND: ["the host name is unknown", CONNECT_HINT],
  EAI_AGAIN: ["the host name cannot be looked up", CONNECT_HINT],
  ENETUNREACH: ["the network is unreachable", CONNECT_HINT],
  EHOSTUNREACH: ["the host is unreachable", CONNECT_HINT],
  ETIMEDOUT: ["connecting timed out", CONNECT_HINT],
  UND_ERR_CONNECT_TIMEOUT: ["connecting timed out", CONNECT_HINT],
  UND_ERR_HEADERS_TIMEOUT: ["the server did not answer in time", TIMEOUT_HINT],
  UND_ERR_BODY_TIMEOUT: ["the download stalled", TIMEOUT_HINT],
  UND_ERR_SOCKET: ["the connection was closed before the end"],
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: ["the download was cut short"],
  Z_BUF_ERROR: ["the download was cut short"],
  Z_DATA_ERROR: ["the download is damaged"],
};

function isCertificateFault(error: unknown): boolean {
  return /CERT|UNABLE_TO_VERIFY|^ERR_SSL/.test(errorCode(error) ?? "");
}

/** How many more tries an error deserves, out of `retries`. Waiting long twice is enough. */
export function retriesFor(error: unknown, retries: number): number {
  if (error instanceof TpdmError || isCertificateFault(error)) return 0;
  return /TIMEOUT|ETIMEDOUT|ENOTFOUND|ECONNREFUSED/.test(errorCode(error) ?? "")
    ? Math.min(retries, 2)
    : retries;
}

export function networkError(url: string, error: unknown): TpdmError {
  if (error instanceof TpdmError) return error;
  if (isCertificateFault(error)) {
    const reason = (error as { reason?: string }).reason ?? errorMessage(error);
    return new TpdmError("certificate", `cannot fetch ${withoutQuery(url)}: ${reason}`, {
      hint: "name the authority's certificate in ca_certs or SSL_CERT_FILE, and a client's in client_cert",
    });
  }
  const [reason, hint] = FAULTS[errorCode(error) ?? ""] ?? [errorMessage(error)];
  return new TpdmError("network", `cannot fetch ${withoutQuery(url)}: ${reason}`, { hint, cause: error });
}

export function statusError(url: string, status: number): TpdmError {
  if (status === 401 || status === 403) {
    return new TpdmError(
      "login-refused",
      `cannot fetch ${withoutQuery(url)}: the login is missing or was refused (HTTP ${status})`,
      {
        hint: "give a login in the source's URL, in pypi.NAME.username and .password, in netrc or in the keyring",
      },
    );
  }
  return new TpdmError(
    status === 404 ? "not-found" : "network",
    `cannot fetch ${withoutQuery(url)}: the server answered HTTP ${status}`,
  );
}

/** A query can hold a token. */
export function withoutQuery(url: string): string {
  return url.replace(/[?#].*$/s, "");
}
