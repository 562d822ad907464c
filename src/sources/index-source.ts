/** One source of packages: an index or a `find_links` list, on the web or in a folder. */
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { HttpClient, HttpResponse } from "../http/client.js";
import { statusError, withoutQuery } from "../http/failures.js";
import { conditionalHeaders, freshnessOf } from "../http/freshness.js";
import type { PackageName } from "../standards/name.js";
import type { Store } from "../store/store.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { isFile, isFolder, listFolder, readIfExists } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { remember } from "../support/tasks.js";
import { EMPTY_LISTING, type Listing, openListing, packListing } from "./listing.js";
import { type CachedPage, checksum, readCachedPage, writeCachedPage } from "./page-cache.js";
import { ACCEPT, type ParsedPage, parseHtmlPage, parseJsonPage } from "./simple-api.js";

export interface SourceAddress {
  readonly name: string;
  /** Absolute, expanded, and without credentials. */
  readonly url: string;
  readonly type: "index" | "find_links";
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

export interface SourceTools {
  readonly http: HttpClient;
  readonly store: Store;
  readonly reporter: Reporter;
  /** Asks the server even about pages that are still fresh. */
  readonly revalidate: boolean;
}

/** The newest minor version of the simple API whose additions tpdm knows of. */
const KNOWN_API_MINOR = 4;

export class IndexSource {
  private readonly cached = new Map<PackageName, CachedPage | undefined>();
  private readonly parsed = new Map<string, Promise<ParsedPage>>();
  private flatResponse: Promise<HttpResponse> | undefined;
  private isPublic: Promise<boolean> | undefined;
  private readonly cacheName: string;

  constructor(
    readonly address: SourceAddress,
    private readonly tools: SourceTools,
  ) {
    this.cacheName = sha256(`${address.type} ${address.url}`).slice(0, 16);
  }

  async listing(name: PackageName): Promise<Listing> {
    try {
      if (this.address.url.startsWith("file:")) return await this.readLocal(name);
      const page = await this.readRemote(name);
      this.checkApiVersion(page.apiVersion);
      return openListing(page.index, page.body);
    } catch (error) {
      if (!(error instanceof TpdmError) || error.code === "interrupted" || error.code === "cache")
        throw error;
      throw new TpdmError(error.code, `source "${this.address.name}": ${error.message}`, {
        hint: error.hint,
        cause: error,
      });
    }
  }

  /** What the cache last saw, however old. It is good for guessing what to fetch next. */
  lastSeen(name: PackageName): Listing | undefined {
    const page = this.cachedPage(name);
    return page && openListing(page.index, page.body);
  }

  private cachedPage(name: PackageName): CachedPage | undefined {
    return remember(this.cached, name, () =>
      readCachedPage(this.tools.store.path("pages", this.cacheName, name)),
    );
  }

  private pageUrl(name: PackageName): string {
    const { type, url } = this.address;
    return type === "index" ? url.replace(/\/*(\?.*)?$/, `/${name}/$1`) : url;
  }

  private async readRemote(name: PackageName): Promise<CachedPage> {
    const { http, store, revalidate } = this.tools;
    const cached = this.cachedPage(name);
    if (cached && (http.offline || (!revalidate && cached.freshness.expires > Date.now()))) return cached;

    const url = this.pageUrl(name);
    const isIndex = this.address.type === "index";
    if (!isIndex) this.flatResponse ??= http.fetch(url, { headers: { accept: ACCEPT } });
    const response = await (this.flatResponse ??
      http.fetch(url, { headers: { accept: ACCEPT, ...conditionalHeaders(cached?.freshness) } }));
    const isUnchanged = response.status === 304 && cached !== undefined;
    const isAbsent =
      isIndex &&
      (response.status === 404 || response.status === 410 || (await this.deniesUnknownNames(response)));
    if (response.status !== 200 && !isUnchanged && !isAbsent) throw statusError(url, response.status);

    const digest = isUnchanged
      ? cached.digest
      : checksum(Buffer.from(withoutQuery(response.url)), response.body);
    const freshness = freshnessOf(response, Date.now(), isUnchanged ? cached.freshness : undefined);
    let content: Omit<CachedPage, "freshness"> | undefined = cached?.digest === digest ? cached : undefined;
    if (!content) {
      const page = isAbsent ? { base: "", apiVersion: "1.0", files: [] } : await this.parse(response);
      content = { digest, apiVersion: page.apiVersion, ...packListing(page, name) };
      if (content.index.keys.length === 0 && !isAbsent && isIndex) checkEmptyPage(response, name);
    }
    const page = { ...content, freshness: freshness ?? { expires: 0 } };
    const isNews =
      content !== cached ||
      page.freshness.expires > Date.now() ||
      page.freshness.etag !== cached.freshness.etag;
    if (freshness && isNews) writeCachedPage(store, store.path("pages", this.cacheName, name), page);
    this.cached.set(name, page);
    return page;
  }

  private parse(response: HttpResponse): Promise<ParsedPage> {
    const read = async (): Promise<ParsedPage> => {
      const [text, url] = [response.body.toString(), withoutQuery(response.url)];
      return response.header("content-type")?.includes("json")
        ? parseJsonPage(text, url)
        : parseHtmlPage(text, url);
    };
    return this.address.type === "index" ? read() : remember(this.parsed, response.url, read);
  }

  /** A public index in an S3 bucket answers 403 for a name that it lacks. Any other 403 is a refused login. */
  private async deniesUnknownNames({ status, body }: HttpResponse): Promise<boolean> {
    if (status !== 403 || !body.includes("<Code>AccessDenied</Code>")) return false;
    this.isPublic ??= this.tools.http
      .fetch(this.address.url.replace(/\/*$/, "/"), { method: "HEAD" })
      .then((root) => root.status === 200);
    return this.isPublic;
  }

  private async readLocal(name: PackageName): Promise<Listing> {
    const root = fileURLToPath(this.address.url);
    if (!isFolder(root) && !isFile(root)) throw new TpdmError("bad-index", `${root} does not exist`);
    const path = this.address.type === "index" ? join(root, name) : root;
    if (!isFolder(path) && !isFile(path)) return EMPTY_LISTING;
    const page = await remember(this.parsed, path, async (): Promise<ParsedPage> => {
      const html = isFile(path) ? path : join(path, "index.html");
      const text = isFile(path) || this.address.type === "index" ? readIfExists(html)?.toString() : undefined;
      if (text !== undefined) return parseHtmlPage(text, pathToFileURL(html).href);
      const files = listFolder(path).map((file) => ({
        name: file,
        url: pathToFileURL(join(path, file)).href,
        hash: "",
        requiresPython: "",
      }));
      return { base: this.address.url, apiVersion: "1.0", files };
    });
    const { index, body } = packListing(page, name);
    return openListing(index, body);
  }

  private checkApiVersion(version: string): void {
    const [major = 1, minor = 0] = version.split(".").map(Number);
    if (major > 1)
      throw new TpdmError(
        "bad-index",
        `it speaks version ${version} of the simple API, and tpdm knows version 1`,
        { hint: "upgrade tpdm" },
      );
    if (minor > KNOWN_API_MINOR) {
      const message = `source "${this.address.name}" speaks version ${version} of the simple API, which is newer than the 1.${KNOWN_API_MINOR} that tpdm knows`;
      this.tools.reporter({ kind: "warning", message });
    }
  }
}

/** A page without releases that a redirect led away from the package is a portal, and no answer. */
function checkEmptyPage(response: HttpResponse, name: PackageName): void {
  const url = withoutQuery(response.url);
  if (new URL(url).pathname.toLowerCase().replace(/[_.]/g, "-").includes(`/${name}`)) return;
  throw new TpdmError("login-refused", `the page of ${name} redirects to ${url}, which may be a login page`, {
    hint: "check the source's address and its credentials",
  });
}
