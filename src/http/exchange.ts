/** Describes one request and the receiver of its response, whichever version of HTTP carries them. */

import type { Socket } from "node:net";

export type ResponseHeaders = Readonly<Record<string, string | string[] | undefined>>;

export interface ResponseHead {
  readonly status: number;
  /** The text of the status line. HTTP/2 has none. */
  readonly reason?: string;
  /** After redirects, and without credentials. */
  readonly url: string;
  header(name: string): string | undefined;
}

export interface Exchange {
  readonly method: "GET" | "HEAD" | "POST";
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array | string | undefined;
  /**
   * Returns the function that receives the body's chunks. If either function throws, the request ends.
   * `reason` is the text of the status line, which HTTP/2 does not have.
   */
  onResponse(status: number, headers: ResponseHeaders, reason: string): (chunk: Buffer) => void;
}

/** Opens the sockets that carry exchanges to one origin. */
export interface SocketSource {
  readonly origin: URL;
  /** How long a socket may be silent. */
  readonly timeoutMs: number;
  /** If the sockets end at a proxy that forwards each request, these are the headers that it needs. */
  readonly forwarding: Exchange["headers"] | undefined;
  /** `protocols` are offered in the TLS handshake. */
  open(protocols: string[]): Promise<Socket>;
}
