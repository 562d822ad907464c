export type ResponseHeaders = Readonly<Record<string, string | string[] | undefined>>;

/** One request and the taker of its response, whichever version of HTTP carries them. */
export interface Exchange {
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array | string | undefined;
  /** Returns what takes the body's chunks, each of which lasts only for that call. A throw ends the request. */
  onResponse(status: number, headers: ResponseHeaders): (chunk: Buffer) => void;
}
