/** Asks one source what it says of a project now: its files, which may be yanked, and its status (PEP 792). */
import type { HttpClient } from "../http/client.js";
import { withoutQuery } from "../http/failures.js";
import type { PackageName } from "../standards/name.js";
import type { IndexSource } from "./index-source.js";
import type { Listing } from "./listing.js";
import { ACCEPT, type IndexFile, parseHtmlPage, parseJsonPage } from "./simple-api.js";

const ADVERSE_STATUSES = ["quarantined", "archived", "deprecated"] as const;
export type ProjectStatus = (typeof ADVERSE_STATUSES)[number];

export interface ProjectState {
  readonly files: readonly IndexFile[];
  /** Undefined for an active project. */
  readonly status?: ProjectStatus | undefined;
  readonly reason?: string | undefined;
}

/** The page cache keeps no status, and a yank may be minutes old, so the page is always fetched. */
export async function fetchProjectState(
  http: HttpClient,
  source: IndexSource,
  name: PackageName,
): Promise<ProjectState> {
  const { type, url } = source.address;
  if (type === "index" && !url.startsWith("file:")) {
    const response = await http.fetch(url.replace(/\/*(\?.*)?$/, `/${name}/$1`), {
      headers: { accept: ACCEPT },
    });
    if (response.status === 404) return { files: [] };
    const state =
      response.status === 200 && (await readPage(response.body.toString(), withoutQuery(response.url)));
    if (state && (state.files.length > 0 || state.status)) return state;
  }
  // The source knows which other answers mean "no such package", and how to word those that are errors.
  return { files: allFiles(await source.listing(name)) };
}

/** What is known without the network. Undefined if the page has never been fetched. */
export async function cachedProjectState(
  source: IndexSource,
  name: PackageName,
): Promise<ProjectState | undefined> {
  const listing = source.address.url.startsWith("file:") ? await source.listing(name) : source.lastSeen(name);
  return listing && { files: allFiles(listing) };
}

function allFiles(listing: Listing): IndexFile[] {
  return listing.keys.flatMap((_, index) => listing.release(index).files);
}

async function readPage(text: string, url: string): Promise<ProjectState> {
  const isJson = /^\s*\{/.test(text);
  const { files } = isJson ? parseJsonPage(text, url) : await parseHtmlPage(text, url);
  const [status, reason] = isJson ? statusInJson(text) : await statusInHtml(text);
  return {
    files,
    status: ADVERSE_STATUSES.find((known) => known === status),
    reason: typeof reason === "string" ? reason : undefined,
  };
}

/** The PEP's text calls the key `state` and its example `status`, and drafts put both under `meta`. */
function statusInJson(text: string): [status: unknown, reason: unknown] {
  const page = JSON.parse(text.trimStart()) as Record<string, Record<string, unknown> | null | undefined>;
  const marker = page["project-status"];
  return [
    marker?.status ?? marker?.state ?? page.meta?.["project-status"],
    marker?.reason ?? page.meta?.["project-status-reason"],
  ];
}

async function statusInHtml(text: string): Promise<[status: unknown, reason: unknown]> {
  const { Parser } = await import("htmlparser2");
  const meta = new Map<string | undefined, string | undefined>();
  new Parser({
    onopentag(tag, { name, content }) {
      if (tag === "meta") meta.set(name, content);
    },
  }).end(text);
  return [meta.get("pypi:project-status"), meta.get("pypi:project-status-reason")];
}
