/**
 * Reads one HTTP/1.1 response (RFC 9112) from bytes that may be cut anywhere. Where the end of the body is
 * in any doubt it fails, since the next response on the connection would be misread.
 */
import { LIMITS } from "../support/limits.js";
import type { Exchange } from "./exchange.js";
import { codedError } from "./failures.js";

const STATUS_LINE = /^HTTP\/1\.([01]) ([1-9]\d\d)(?: |$)/;
const CHUNK_LINE = /^([0-9a-f]{1,12})[ \t]*(?:;|$)/i;
const HEAD_END = /\r?\n\r?\n/;
const LINE_END = /\r?\n/;
/** How much is decoded at a time in the search for the end of a head or a line. */
const PEEK_BYTES = 1024;

type Stage = "head" | "body" | "chunk-size" | "chunk" | "chunk-end" | "trailer" | "done";

export class ResponseReader {
  /** Whether any of the response has come. */
  hasBegun = false;
  /** Whether the connection can carry another request once this response is complete. */
  keepsAlive = false;
  private stage: Stage = "head";
  private text = "";
  /** All that is not content counts, until some content comes. */
  private framingBytes = 0;
  /** Of the body or the chunk; infinite for a body that ends with the connection. */
  private missing = 0;
  private write: (chunk: Buffer) => void = () => {};

  constructor(private readonly exchange: Pick<Exchange, "method" | "onResponse">) {}

  get hasHead(): boolean {
    return this.stage !== "head";
  }

  /** Whether the response is whole if the connection is closed now. */
  get mayEnd(): boolean {
    return this.missing === Infinity;
  }

  /** Takes the next bytes, and says whether the response is complete. */
  push(data: Buffer): boolean {
    this.hasBegun = true;
    let at = 0;
    while (at < data.length && this.stage !== "done")
      at =
        this.stage === "body" || this.stage === "chunk"
          ? this.readContent(data, at)
          : this.readText(data, at);
    if (at < data.length) this.keepsAlive = false;
    return this.stage === "done";
  }

  private readContent(data: Buffer, at: number): number {
    const end = Math.min(data.length, at + this.missing);
    this.missing -= end - at;
    this.framingBytes = 0;
    this.write(data.subarray(at, end));
    if (this.missing === 0) this.stage = this.stage === "body" ? "done" : "chunk-end";
    return end;
  }

  private readText(data: Buffer, at: number): number {
    const known = this.text.length;
    const text = this.text + data.toString("latin1", at, at + PEEK_BYTES);
    const end = (this.stage === "head" ? HEAD_END : LINE_END).exec(text);
    const taken = (end ? end.index + end[0].length : text.length) - known;
    this.framingBytes += taken;
    if (this.framingBytes > LIMITS.headerBytes) throw codedError("HTTP_HEADERS_TOO_LARGE");
    this.text = end ? "" : text;
    if (this.stage === "head" && !text.startsWith("HTTP/1.".slice(0, text.length)))
      throw codedError("HTTP_MALFORMED");
    if (end && this.stage === "head") this.readHead(text.slice(0, end.index));
    else if (end) this.readLine(text.slice(0, end.index));
    return at + taken;
  }

  private readHead(head: string): void {
    const [first = "", ...lines] = head.split(LINE_END);
    const start = STATUS_LINE.exec(first);
    if (!start || start[2] === "101") throw codedError("HTTP_MALFORMED");
    const status = Number(start[2]);
    if (status < 200) return;
    const headers = parseFields(lines);
    const { method } = this.exchange;
    this.keepsAlive = start[1] === "1" && !/\bclose\b/i.test(headers.connection ?? "");
    this.keepsAlive ||= method === "CONNECT";
    if (method === "HEAD" || method === "CONNECT" || status === 204 || status === 304) this.stage = "done";
    else this.expectBody(headers["transfer-encoding"], headers["content-length"]);
    this.write = this.exchange.onResponse(status, headers);
  }

  private expectBody(coding: string | undefined, length: string | undefined): void {
    if (coding !== undefined) {
      if (coding.toLowerCase() !== "chunked" || length !== undefined) throw codedError("HTTP_MALFORMED");
      this.stage = "chunk-size";
      return;
    }
    if (length !== undefined && !/^\d{1,15}$/.test(length)) throw codedError("HTTP_MALFORMED");
    this.missing = Number(length ?? Infinity);
    this.keepsAlive &&= length !== undefined;
    this.stage = this.missing === 0 ? "done" : "body";
  }

  private readLine(line: string): void {
    if (this.stage === "chunk-size") {
      const size = CHUNK_LINE.exec(line)?.[1];
      if (size === undefined) throw codedError("HTTP_MALFORMED");
      this.missing = Number.parseInt(size, 16);
      this.stage = this.missing === 0 ? "trailer" : "chunk";
    } else if (line === "") this.stage = this.stage === "trailer" ? "done" : "chunk-size";
    else if (this.stage === "chunk-end") throw codedError("HTTP_MALFORMED");
  }
}

/** By lower-case name. The different values of a repeated field are joined with commas. */
function parseFields(lines: readonly string[]): Record<string, string> {
  const fields: Record<string, string> = Object.create(null);
  let name = "";
  for (const line of lines) {
    if (name && (line[0] === " " || line[0] === "\t")) {
      fields[name] += ` ${line.trim()}`;
      continue;
    }
    const colon = line.indexOf(":");
    if (colon < 1) throw codedError("HTTP_MALFORMED");
    name = line.slice(0, colon).trimEnd().toLowerCase();
    const value = line.slice(colon + 1).trim();
    const known = fields[name];
    fields[name] = known === undefined || known === value ? value : `${known}, ${value}`;
  }
  return fields;
}
