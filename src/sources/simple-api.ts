/** Reads a project's page of the simple repository API, as JSON (PEP 691) or HTML (PEP 503). */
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
}

export const ACCEPT =
  "application/vnd.pypi.simple.v1+json, application/vnd.pypi.simple.v1+html;q=0.2, text/html;q=0.01";

type Json = Readonly<Record<string, unknown>>;

function hashIn(hashes: unknown): string {
  return pickHash((algorithm) => (hashes as Json | null | undefined)?.[algorithm]) ?? "";
}

function textIn(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}

export function parseJsonPage(text: string, url: string): ParsedPage {
  let page: { files?: unknown; meta?: Json | null } | null | undefined;
  try {
    page = JSON.parse(text);
  } catch {
    page = undefined;
  }
  const apiVersion = textIn(page?.meta?.["api-version"]) ?? "1.0";
  if (!Array.isArray(page?.files) && apiVersion.startsWith("1."))
    throw new TpdmError("bad-index", `${url} is not a valid index page: its JSON is damaged`);
  const files: IndexFile[] = [];
  for (const file of (Array.isArray(page?.files) ? page.files : []) as (Json | null)[]) {
    if (typeof file?.url !== "string") continue;
    const metadata = file["core-metadata"] ?? file["dist-info-metadata"] ?? file["data-dist-info-metadata"];
    const fragment = file.url.indexOf("#");
    files.push({
      name: textIn(file.filename) ?? urlFileName(file.url),
      url: fragment < 0 ? file.url : file.url.slice(0, fragment),
      hash: hashIn(file.hashes),
      requiresPython: textIn(file["requires-python"]) ?? "",
      yanked: file.yanked ? (textIn(file.yanked) ?? "") : undefined,
      uploadTime: textIn(file["upload-time"]),
      size: typeof file.size === "number" ? file.size : undefined,
      metadataHash: metadata ? hashIn(metadata) : undefined,
    });
  }
  return { base: url, apiVersion, files };
}

export async function parseHtmlPage(text: string, url: string): Promise<ParsedPage> {
  const { Parser } = await import("htmlparser2");
  const files: IndexFile[] = [];
  let base: string | undefined;
  let apiVersion = "1.0";
  let asksForLogin = false;
  new Parser({
    onopentag(tag, attributes) {
      const { href } = attributes;
      if (tag === "base" && href && URL.canParse(href, url)) base ??= new URL(href, url).href;
      if (tag === "meta" && attributes.name === "pypi:repository-version")
        apiVersion = attributes.content ?? apiVersion;
      if (tag === "input" && attributes.type?.toLowerCase() === "password") asksForLogin = true;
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
  }).end(text);
  const title = /<title[^>]*>([^<]*)/i.exec(text)?.[1] ?? "";
  const looksLikeLogin =
    asksForLogin || (/\b(log|sign)[ -]?(in|on)\b/i.test(title) && !/^\s*links for/i.test(title));
  if (looksLikeLogin && !files.some(({ name }) => /\.(whl|zip|t?gz|bz2)$/.test(name))) {
    throw new TpdmError("login-refused", `${url} is a login page, not an index page`, {
      hint: "check the source's address and its credentials",
    });
  }
  return { base: base ?? url, apiVersion, files };
}
