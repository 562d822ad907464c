/** Reads a project's page of the simple repository API, as JSON (PEP 691) or HTML (PEP 503). */
import { loginPageError } from "../http/failures.js";
import { pickHash, splitFragment, urlFileName } from "../standards/link.js";
import { TpdmError } from "../support/errors.js";

export interface IndexFile {
  readonly name: string;
  /** In a parsed page it may be relative to the page's `base`. It has no fragment. */
  readonly url: string;
  /** `algorithm:hex`, or empty if the index gives none. */
  readonly hash: string;
  readonly requiresPython: string;
  /** The reason, which may be empty; undefined if it is not yanked. */
  readonly yanked?: string | undefined;
  /** As the index writes it. */
  readonly uploadTime?: string | undefined;
  readonly size?: number | undefined;
  /** The hash of its PEP 658 metadata file, which may be empty; undefined if it has none. */
  readonly metadataHash?: string | undefined;
}

export interface ParsedPage {
  readonly base: string;
  readonly apiVersion: string;
  readonly files: readonly IndexFile[];
  /** Nothing marks it as a list of files, so it may be a notice of an outage. */
  readonly isForeign?: boolean;
  readonly title?: string;
}

/** The newest minor version of the simple API whose additions tpdm knows of. */
export const KNOWN_API_MINOR = 4;

export const ACCEPT =
  "application/vnd.pypi.simple.v1+json, application/vnd.pypi.simple.v1+html;q=0.2, text/html;q=0.01";

const DISTRIBUTION = /-v?\d.*\.(whl|zip|t?gz|bz2|xz|tar|egg|exe)$/i;
const LIST_TITLE = /\b(links for|index of|(simple|package) index|directory listing)\b/i;

type Json = Readonly<Record<string, unknown>>;

function hashIn(hashes: unknown): string {
  return (hashes ? pickHash(hashes as Json) : undefined) ?? "";
}

function textIn(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}

export function parseJsonPage(text: string, url: string): ParsedPage {
  let page: { files?: unknown; meta?: Json | null } | null | undefined;
  try {
    page = JSON.parse(text.trimStart());
  } catch {
    page = undefined;
  }
  const apiVersion = textIn(page?.meta?.["api-version"]) ?? "1.0";
  if (!Array.isArray(page?.files) && !(Number.parseInt(apiVersion, 10) > 1)) throw damagedJson(url);
  const listed: unknown[] = Array.isArray(page?.files) ? page.files : [];
  return { base: url, apiVersion, files: listed.map(readJsonFile).filter((file) => file !== undefined) };
}

export function damagedJson(url: string): TpdmError {
  return new TpdmError("bad-index", `${url} is not a valid index page: its JSON is damaged`);
}

/** One item of a JSON page's `files`. */
export function readJsonFile(item: unknown): IndexFile | undefined {
  const file = item as Json | null;
  if (typeof file?.url !== "string") return undefined;
  const { url, size, yanked } = file;
  const metadata = file["core-metadata"] ?? file["dist-info-metadata"] ?? file["data-dist-info-metadata"];
  const fragment = url.indexOf("#");
  return {
    name: textIn(file.filename) ?? urlFileName(url),
    url: fragment < 0 ? url : url.slice(0, fragment),
    hash: hashIn(file.hashes) || (fragment < 0 ? "" : hashIn(Object.fromEntries(splitFragment(url).fields))),
    requiresPython: textIn(file["requires-python"]) ?? "",
    yanked: yanked ? (textIn(yanked) ?? "") : undefined,
    uploadTime: textIn(file["upload-time"]),
    size: typeof size === "number" && Number.isSafeInteger(size) && size > 0 ? size : undefined,
    metadataHash: metadata === true ? "" : metadata ? hashIn(metadata) : undefined,
  };
}

export async function parseHtmlPage(text: string, url: string): Promise<ParsedPage> {
  const { Parser } = await import("htmlparser2");
  const files: IndexFile[] = [];
  let base: string | undefined;
  let apiVersion: string | undefined;
  let asksForCredentials = false;
  let hasContent = false;
  new Parser({
    onopentag(tag, attributes) {
      const { href } = attributes;
      if (tag === "base" && href && URL.canParse(href, url)) base ??= new URL(href, url).href;
      if (tag === "meta" && attributes.name === "pypi:repository-version")
        apiVersion = attributes.content ?? apiVersion;
      if (tag === "input" && attributes.type?.toLowerCase() === "password") asksForCredentials = true;
      hasContent ||= tag === "script" || attributes["http-equiv"]?.toLowerCase() === "refresh";
      if (tag !== "a" || !href) return;
      const { base: address, fields } = splitFragment(href.trim());
      const metadata = attributes["data-core-metadata"] ?? attributes["data-dist-info-metadata"];
      files.push({
        name: urlFileName(address),
        url: address,
        hash: hashIn(Object.fromEntries(fields)),
        requiresPython: attributes["data-requires-python"] ?? "",
        yanked: attributes["data-yanked"],
        uploadTime: attributes["data-upload-time"],
        metadataHash:
          metadata === undefined || metadata === "false"
            ? undefined
            : hashIn(Object.fromEntries([metadata.split("=")])),
      });
    },
    ontext(words) {
      hasContent ||= words.trim() !== "";
    },
  }).end(text);
  const page = { base: base ?? url, apiVersion: apiVersion ?? "1.0", files };
  if (apiVersion || files.some(({ name }) => DISTRIBUTION.test(name.slice(-255)))) return page;

  const title = /<(?:title|h1)[^<>]*>([^<]*)/i.exec(text)?.[1]?.trim() ?? "";
  if (asksForCredentials || (/(^|\s)(log|sign)[ -]?(in|on)\b/i.test(title) && !LIST_TITLE.test(title)))
    throw loginPageError(`${url} is a login page, not an index page`);
  const isBare = !hasContent && text.includes("<");
  return { ...page, title, isForeign: !isBare && !LIST_TITLE.test(title) };
}
