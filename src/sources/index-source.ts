/** Reads one source of packages: an index or a `find_links` list, on the web or in a folder. */
import { basename, join, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { HttpClient, HttpResponse } from "../http/client.js";
import { loginPageError, statusError, withoutQuery } from "../http/failures.js";
import { conditionalHeaders, freshnessOf } from "../http/freshness.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import type { Store } from "../store/store.js";
import { remember } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { isFile, isFolder, listFolder, readIfExists } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { ForbiddenNames, forbiddenError } from "./forbidden-names.js";
import { EMPTY_LISTING, type Listing, openListing, poolListings } from "./listing.js";
import { packListing, packRuns } from "./pack-listing.js";
import { type CachedPage, readCachedPage, writeCachedPage } from "./page-cache.js";
import { findFileUrl, scanJsonPage } from "./page-scan.js";
import { ACCEPT, KNOWN_API_MINOR, type ParsedPage, parseHtmlPage, parseJsonPage } from "./simple-api.js";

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
  /** The packages that the project requires. After a 403, tpdm requests these to learn whether the index serves any. */
  readonly projectNames: () => readonly PackageName[];
}

type PageContent = Omit<CachedPage, "freshness" | "digest">;

/** A longer page is read back from the cache as it is needed, and not held in memory. */
const LONG_PAGE = 2 ** 18;

export class IndexSource {
  private readonly cached = new Map<PackageName, CachedPage | undefined>();
  private readonly parsed = new Map<string, Promise<ParsedPage>>();
  private readonly folders = new Map<string, Promise<ParsedPage[]>>();
  /** The responses that have not been read yet. A `find_links` page serves every name, and stays under the empty one. */
  private readonly responses = new Map<string, Promise<HttpResponse>>();
  private readonly forbidden: ForbiddenNames;
  private readonly cacheFolder: string;

  constructor(
    readonly address: SourceAddress,
    private readonly tools: SourceTools,
  ) {
    this.cacheFolder = tools.store.path("pages", sha256(`${address.type} ${address.url}`).slice(0, 16));
    this.forbidden = new ForbiddenNames(tools.http, (name) => this.pageUrl(name), tools.projectNames);
  }

  /** A speculative call neither asks the user for credentials nor looks into why a name is forbidden. */
  async listing(name: PackageName, { isSpeculative = false } = {}): Promise<Listing> {
    try {
      if (this.address.url.startsWith("file:")) return await this.readLocal(name);
      this.forbidden.noteAsked(name);
      const page = this.usablePage(name) ?? (await this.readRemote(name, isSpeculative));
      this.checkApiVersion(page.apiVersion);
      return this.open(name, page);
    } catch (error) {
      if (!(error instanceof TpdmError) || error.code === "interrupted" || error.code === "cache")
        throw error;
      throw this.blame(error);
    }
  }

  /** A damaged page must not stay in the cache, because the server would keep answering that it is unchanged. */
  private open(name: PackageName, page: CachedPage): Listing {
    return openListing(page, (error) => {
      this.tools.store.discard(this.cachePath(name));
      return this.blame(error);
    });
  }

  private blame(error: TpdmError): TpdmError {
    const message = this.tools.http.tokens.hide(`source "${this.address.name}": ${error.message}`);
    return new TpdmError(error.code, message, { hint: error.hint, cause: error });
  }

  /**
   * Picks a file's address out of a page that has to be fetched anyway. An install needs no more of the page, and
   * parsing and caching all of it would take longer than unpacking the file. If it returns undefined, the caller must
   * use `listing`, which then reuses the response.
   */
  async glance(name: PackageName, fileName: string): Promise<string | undefined> {
    if (!this.mustFetch(name)) return undefined;
    const response = await this.fetchPage(name).catch(() => undefined);
    const found = response?.status === 200 ? findFileUrl(response.body, fileName, response.url) : undefined;
    if (found) this.responses.delete(name);
    return found;
  }

  async expect(name: PackageName): Promise<void> {
    if (this.mustFetch(name)) await this.fetchPage(name);
  }

  private mustFetch(name: PackageName): boolean {
    const { url, type } = this.address;
    return type === "index" && !url.startsWith("file:") && !this.cachedPage(name);
  }

  private fetchPage(name: PackageName, isSpeculative = true): Promise<HttpResponse> {
    const isIndex = this.address.type === "index";
    const headers = {
      accept: ACCEPT,
      ...conditionalHeaders(isIndex ? this.cachedPage(name)?.freshness : undefined),
    };
    return remember(this.responses, isIndex ? name : "", () =>
      this.tools.http.fetch(this.pageUrl(name), { headers, isSpeculative }),
    );
  }

  /** What the cache last saw, however old. It is good for guessing what to fetch next. */
  lastSeen(name: PackageName): Listing | undefined {
    const page = this.cachedPage(name);
    return page && this.open(name, page);
  }

  private cachePath(name: PackageName): string {
    return this.cacheFolder + sep + name;
  }

  private cachedPage(name: PackageName): CachedPage | undefined {
    return remember(this.cached, name, () => readCachedPage(this.tools.store, this.cachePath(name)));
  }

  private usablePage(name: PackageName): CachedPage | undefined {
    const { http, revalidate } = this.tools;
    const page = this.cachedPage(name);
    return page && (http.offline || (!revalidate && page.freshness.expires > Date.now())) ? page : undefined;
  }

  private pageUrl(name: string): string {
    const { type, url } = this.address;
    return type === "index" ? url.replace(/\/*(\?.*)?$/, name ? `/${name}/$1` : "/$1") : url;
  }

  private async readRemote(name: PackageName, isSpeculative: boolean): Promise<CachedPage> {
    const { store } = this.tools;
    const cached = this.cachedPage(name);
    const isIndex = this.address.type === "index";
    const key = isIndex ? name : "";
    const isEarlier = this.responses.has(key);
    let response = await this.fetchPage(name, isSpeculative);
    // An earlier request may have been speculative, and then did not ask the user for credentials.
    if (response.status === 401 && isEarlier && !isSpeculative) {
      this.responses.delete(key);
      response = await this.fetchPage(name, false);
    }
    this.responses.delete(name);
    const isUnchanged = response.status === 304 && cached !== undefined;
    const isAbsent =
      isIndex &&
      (response.status === 404 ||
        response.status === 410 ||
        (response.status === 403 && !isSpeculative && (await this.forbidden.meansAbsent(name, response))));
    if (response.status === 403 && isIndex && !isAbsent) throw forbiddenError(response);
    if (response.status !== 200 && !isUnchanged && !isAbsent)
      throw statusError(response.url, response.status);

    const stated = freshnessOf(response, Date.now(), isUnchanged ? cached.freshness : undefined);
    // If the server supports conditional requests, the page does not need to be hashed.
    const needsDigest = !isUnchanged && !isAbsent && !stated?.etag && !stated?.lastModified;
    const digest = needsDigest ? `${sha256(response.body)} ${baseOf(response)}` : isAbsent ? "absent" : "";
    const isSame = cached !== undefined && (isUnchanged || (digest !== "" && digest === cached.digest));
    const content = isSame ? cached : { digest, ...(await this.pack(response, name, isAbsent)) };
    if (content.index.keys.length > 0) this.forbidden.noteServed(response);
    // Some indexes answer 404 when credentials are missing, so a cached 404 is used only offline.
    let page: CachedPage = { ...content, freshness: (!isAbsent && stated) || { expires: 0 } };
    const path = this.cachePath(name);
    const isNews = !isSame || JSON.stringify(page.freshness) !== JSON.stringify(cached.freshness);
    if (stated && isNews) page = this.keep(path, page, isSame ? undefined : response.body.length);
    if (!stated && cached) store.discard(path);
    this.cached.set(name, page);
    return page;
  }

  /** Caches a page, and returns the form of it to go on with. `size` is given for one that is held in memory. */
  private keep(path: string, page: CachedPage, size: number | undefined): CachedPage {
    const { store } = this.tools;
    const write = (): boolean => writeCachedPage(store, path, page);
    if (size !== undefined && store.idleWrites.add(path, size, write)) return page;
    return (write() && (size ?? 0) > LONG_PAGE && readCachedPage(store, path)) || page;
  }

  private async pack(response: HttpResponse, name: PackageName, isAbsent: boolean): Promise<PageContent> {
    const base = baseOf(response);
    const scan =
      !isAbsent && this.address.type === "index" && isJson(response) && scanJsonPage(response.body, name);
    if (scan && scan.runs.length > 0) {
      const { apiVersion } = parseJsonPage(scan.rest, base);
      return { apiVersion, ...packRuns(response.body, scan.runs, { base, isVerbatim: true }) };
    }
    const page = isAbsent ? { base: "", apiVersion: "1.0", files: [] } : await this.parse(response);
    const packed = packListing(page, name, true);
    if (packed.index.keys.length === 0 && !isAbsent) this.checkEmptyPage(page, response, name);
    return { apiVersion: page.apiVersion, ...packed };
  }

  private parse(response: HttpResponse): Promise<ParsedPage> {
    const read = async (): Promise<ParsedPage> => {
      const [text, url] = [response.body.toString(), baseOf(response)];
      return isJson(response) ? parseJsonPage(text, url) : parseHtmlPage(text, url);
    };
    return this.address.type === "index" ? read() : remember(this.parsed, response.url, read);
  }

  /** A captive portal or an outage notice lists no releases either, and must not be read as "no such package". */
  private checkEmptyPage(page: ParsedPage, response: HttpResponse, name: PackageName): void {
    const url = withoutQuery(response.url);
    const problem = `${url} is not a list of packages${page.title ? `: it says "${page.title.slice(0, 80).replace(/[\s\p{Cc}]+/gu, " ")}"` : ""}`;
    if (this.address.type === "find_links") {
      // Any web page is a valid `find_links` page, so it cannot be checked further.
      const message = this.tools.http.tokens.hide(`source "${this.address.name}": ${problem}`);
      if (page.isForeign) this.tools.reporter({ kind: "warning", message });
      return;
    }
    if (!new URL(url).pathname.split("/").some((part) => normalizeName(part) === name))
      throw loginPageError(`the page of ${name} redirects to ${url}, which may be a login page`);
    if (page.isForeign && normalizeName(page.title?.split(/\s/).at(-1) ?? "") !== name)
      throw new TpdmError("bad-index", problem, { hint: "check the source's address, or try again later" });
  }

  private async readLocal(name: PackageName): Promise<Listing> {
    const root = fileURLToPath(this.address.url);
    if (!isFolder(root) && !isFile(root)) throw new TpdmError("bad-index", `${root} does not exist`);
    const path = this.address.type === "index" ? join(root, name) : root;
    if (!isFolder(path) && !isFile(path)) return EMPTY_LISTING;
    const pages = await remember(this.folders, path, () => readLocalPages(path, this.address.type));
    const listings = pages.map((page) => {
      this.checkApiVersion(page.apiVersion);
      return openListing(packListing(page, name, false));
    });
    return poolListings(listings, false);
  }

  private checkApiVersion(version: string): void {
    const [major = 1, minor = 0] = version.split(".").map(Number);
    if (major > 1)
      throw new TpdmError(
        "bad-index",
        `it uses version ${version} of the simple API, but tpdm supports only version 1`,
        { hint: "upgrade tpdm" },
      );
    if (minor > KNOWN_API_MINOR) {
      const message = `source "${this.address.name}" uses version ${version} of the simple API, which is newer than the 1.${KNOWN_API_MINOR} that tpdm supports`;
      this.tools.reporter({ kind: "warning", message });
    }
  }
}

/** What a page's links are relative to. Its query is dropped, because that can hold a token and is cached. */
function baseOf({ url }: HttpResponse): string {
  return url.replace(/[?#].*$/s, "");
}

/** A plain file server cannot give the content type of a page that has no extension. */
function isJson({ header, body }: HttpResponse): boolean {
  return /json/i.test(header("content-type") ?? "") || /^\s*\{/.test(body.toString("utf8", 0, 200));
}

/**
 * Lists a directory's files. An index uses the directory's `index.html` instead. For `find_links`, each page adds its
 * links.
 */
async function readLocalPages(path: string, type: SourceAddress["type"]): Promise<ParsedPage[]> {
  const page = join(path, "index.html");
  const hasPage = type === "index" && isFile(page);
  const paths = hasPage ? [page] : isFile(path) ? [path] : listFolder(path).map((file) => join(path, file));
  const isPage = (file: string): boolean => /\.html?$/i.test(file) && isFile(file);
  const files = paths.map((file) => ({
    name: basename(file),
    url: pathToFileURL(file).href,
    hash: "",
    requiresPython: "",
  }));
  const pages = paths
    .filter(isPage)
    .map((file) => parseHtmlPage(readIfExists(file)?.toString() ?? "", pathToFileURL(file).href));
  return [...(await Promise.all(pages)), { base: pathToFileURL(path).href, apiVersion: "1.0", files }];
}
