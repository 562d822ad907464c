/** Decodes files as people's editors save them, and remembers how, so that an edit can save them alike. */
import { closeSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { basename } from "node:path";
import { explainSystemError, TpdmError } from "./errors.js";
import { isMissing } from "./files.js";
import { LIMITS } from "./limits.js";

export interface TextStyle {
  readonly encoding: "utf-8" | "utf-16le" | "utf-16be";
  readonly bom: boolean;
  readonly newline: "\n" | "\r\n" | "\r";
}

export interface TextFile {
  /** The content, with `\n` line ends unless the file mixes several kinds. */
  readonly text: string;
  readonly style: TextStyle;
}

export const PLAIN_STYLE: TextStyle = { encoding: "utf-8", bom: false, newline: "\n" };

/** The file's text, or undefined if there is no such file. */
export function readTextFile(path: string): TextFile | undefined {
  const limit = basename(path) === "pyproject.toml" ? LIMITS.projectFileBytes : LIMITS.textFileBytes;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (stats.size > limit) throw tooLarge(path, limit);
    return decodeText(stats.isFile() ? readFileSync(path) : readStream(path, limit), path);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw explainSystemError(error, path);
  }
}

/** Reads a pipe or a device, which has no size to check beforehand and may never end. */
function readStream(path: string, limit: number): Buffer {
  const descriptor = openSync(path, "r");
  try {
    const [chunks, buffer]: [Buffer[], Buffer] = [[], Buffer.allocUnsafe(2 ** 16)];
    for (let total = 0; total <= limit; ) {
      const size = readSync(descriptor, buffer);
      if (size === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(buffer.subarray(0, size)));
      total += size;
    }
    throw tooLarge(path, limit);
  } finally {
    closeSync(descriptor);
  }
}

function tooLarge(path: string, limit: number): TpdmError {
  return new TpdmError("limit", `${path} is larger than the limit of ${limit / 2 ** 20} MiB`, {
    hint: "check that it is the right file, and that no tool has written something else into it",
  });
}

export function decodeText(bytes: Buffer, place: string): TextFile {
  const { encoding, skip } = sniff(bytes, place);
  const body = bytes.subarray(skip);
  const raw = encoding === "utf-8" ? decodeUtf8(body, place) : decodeUtf16(body, encoding, place);
  let newline: TextStyle["newline"] = "\n";
  if (raw.includes("\r")) {
    if (!raw.includes("\n")) newline = "\r";
    else if (!/(?<!\r)\n/.test(raw)) newline = "\r\n";
  }
  const text = newline === "\n" ? raw : raw.replaceAll(newline, "\n");
  return { text, style: { encoding, bom: skip > 0, newline } };
}

export function encodeText({ text, style }: TextFile): Buffer {
  const body = style.newline === "\n" ? text : text.replaceAll("\n", style.newline);
  const whole = style.bom ? `\ufeff${body}` : body;
  if (style.encoding === "utf-8") return Buffer.from(whole);
  const bytes = Buffer.from(whole, "utf16le");
  return style.encoding === "utf-16be" ? bytes.swap16() : bytes;
}

/** Why Python's TOML reader would reject a file saved this way, if it would. */
export function foreignStyle(style: TextStyle): string | undefined {
  if (style.encoding !== "utf-8") return "is saved as UTF-16";
  if (style.bom) return "starts with a byte-order mark";
  return style.newline === "\r" ? "ends its lines with a bare carriage return" : undefined;
}

function sniff(bytes: Buffer, place: string): { encoding: TextStyle["encoding"]; skip: number } {
  const head = bytes.toString("hex", 0, 4);
  if (head === "fffe0000" || head === "0000feff") throw undecodable(`${place} is saved as UTF-32`);
  if (head.startsWith("efbbbf")) return { encoding: "utf-8", skip: 3 };
  if (head.startsWith("fffe")) return { encoding: "utf-16le", skip: 2 };
  if (head.startsWith("feff")) return { encoding: "utf-16be", skip: 2 };
  if (bytes[0] && bytes[1] === 0) return { encoding: "utf-16le", skip: 0 };
  if (bytes[0] === 0 && bytes[1]) return { encoding: "utf-16be", skip: 0 };
  return { encoding: "utf-8", skip: 0 };
}

function decodeUtf8(bytes: Buffer, place: string): string {
  const text = bytes.toString("utf8");
  const replaced = text.indexOf("\ufffd");
  if (replaced < 0 || Buffer.from(text).equals(bytes)) return text;
  const line = text.slice(0, replaced).split("\n").length;
  throw undecodable(`${place}:${line}: the text is not UTF-8, and tpdm cannot detect its code page`);
}

function decodeUtf16(bytes: Buffer, encoding: TextStyle["encoding"], place: string): string {
  if (bytes.length % 2 !== 0) throw undecodable(`${place} is UTF-16 that ends in half a character`);
  return (encoding === "utf-16be" ? Buffer.from(bytes).swap16() : bytes).toString("utf16le");
}

function undecodable(message: string): TpdmError {
  return new TpdmError("encoding", message, { hint: "save the file as UTF-8" });
}
