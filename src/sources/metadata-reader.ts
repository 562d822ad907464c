/**
 * Gets metadata from the cheapest place that has it: the cache, a PEP 658 file, a range read of a wheel,
 * the whole wheel, a trustworthy `PKG-INFO`, a static `[project]`, and only then a build.
 */

import { readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { SourceTree } from "../build/builder.js";
import { loginPageError, withoutQuery } from "../http/failures.js";
import { gitState } from "../project/metadata-fingerprint.js";
import { isWheel } from "../standards/file-name.js";
import { type Link, linkUrl, urlFileName } from "../standards/link.js";
import { type CoreMetadata, parseMetadata } from "../standards/metadata.js";
import type { PackageName } from "../standards/name.js";
import { remember } from "../support/async.js";
import { errorCode } from "../support/errors.js";
import { isFile, listFolder } from "../support/files.js";
import { hashLike, sha256 } from "../support/hash.js";
import { LIMITS } from "../support/limits.js";
import { withoutCredentials } from "../support/redact.js";
import type { RemoteFile } from "./download.js";
import { expandUrl } from "./expand-url.js";
import { MetadataCache } from "./metadata-cache.js";
import type { IndexFile } from "./simple-api.js";
import { type BuildSubject, treeAt, type WheelProvider, type WheelProviderTools } from "./wheel-provider.js";
import { withWrittenUrls } from "./written-urls.js";

export interface LinkedMetadata {
  readonly metadata: CoreMetadata;
  /** For an archive. */
  readonly file?: { readonly name: string; readonly hash: string };
  /** For a repository. */
  readonly revision?: string;
  /** For a local folder: what the relative paths among its requirements start from. */
  readonly folder?: string;
}

/** The name of the cache file for packages that are known by a link and not by a name. */
const LINKED = "_linked";
const LONGEST_WEB_PAGE = 2 ** 20;

export class MetadataReader {
  private readonly cache: MetadataCache;
  private readonly files = new Map<string, Promise<CoreMetadata>>();
  private readonly links = new Map<string, Promise<LinkedMetadata>>();
  private readonly withoutRanges = new Set<string>();
  /** Metadata that stands in for a failed build. It is not cached, so the build is tried again. */
  private readonly guesses = new WeakSet<CoreMetadata>();

  constructor(
    private readonly wheels: WheelProvider,
    private readonly tools: WheelProviderTools,
  ) {
    this.cache = new MetadataCache(tools.store);
  }

  /** Reads the metadata of a file on an index. */
  ofFile(name: PackageName, file: IndexFile, subject: string): Promise<CoreMetadata> {
    if (isWheel(file.name)) return this.ofFileWith(name, file, [], () => this.ofRemoteWheel(file));
    const read = (): Promise<CoreMetadata> => this.ofArchive(file, { name, subject });
    return this.tools.metadataInputs(name).then((settings) => this.ofFileWith(name, file, settings, read));
  }

  private ofFileWith(
    name: PackageName,
    file: IndexFile,
    settings: readonly string[],
    read: () => Promise<CoreMetadata>,
  ): Promise<CoreMetadata> {
    const key = [file.hash || sha256(file.url), ...settings].join();
    const known = file.hash && this.cache.get(name, key);
    if (known) return Promise.resolve(known);
    return remember(this.files, file.url, () => {
      if (file.hash) return this.cached(name, key, read);
      if (file.url.startsWith("file:")) return read();
      // A file without a hash can be replaced under the same name, so its cached metadata is used only offline.
      return this.cached(name, key, read, !this.tools.offline);
    });
  }

  /**
   * `revision` is the locked one, if the link's ref is not to be looked up again. `declared` stands in for the
   * package's own metadata, so that only its revision or its hash is looked up.
   */
  ofLink(
    link: Link,
    name: PackageName | undefined,
    revision?: string,
    declared?: CoreMetadata,
  ): Promise<LinkedMetadata> {
    return remember(this.links, JSON.stringify([link, revision, declared]), async () => {
      const { root, env } = this.tools;
      const place = link.kind === "path" ? link.path : linkUrl(link);
      const subject = { name, subject: name ? `${name} (${place})` : place, subdirectory: link.subdirectory };
      const settings = await this.tools.metadataInputs(name);
      if (link.kind === "vcs") {
        const keyFor = (exact: string): string =>
          sha256(
            [
              withoutCredentials(expandUrl(link.url, root, env)),
              exact,
              link.subdirectory,
              ...settings,
            ].join(),
          );
        const known = revision && (declared ?? this.cache.get(LINKED, keyFor(revision)));
        if (known) return { metadata: known, revision };
        const checkout = await this.wheels.checkOut(link, revision);
        // A new tag can change the version of a commit. The latest answer is the one that a locked revision gets.
        const read = (): Promise<CoreMetadata> =>
          this.cached(LINKED, keyFor(checkout.revision + gitState(checkout.folder)), () =>
            this.ofTree(treeAt(checkout.folder, subject), false),
          );
        const metadata = declared ?? (await this.cached(LINKED, keyFor(checkout.revision), read, true));
        return { metadata, revision: checkout.revision };
      }
      const path = link.kind === "path" ? resolve(root, link.path) : undefined;
      if (path && !isFile(path)) {
        const tree = treeAt(path, subject);
        // A backend can read anything, so a local package's dynamic metadata is never cached.
        return { metadata: declared ?? (await this.ofTree(tree, false)), folder: tree.folder };
      }
      const url = path ? pathToFileURL(path).href : expandUrl(place, root, env);
      const file = {
        name: path ? basename(path) : urlFileName(url),
        url,
        hash: (link.kind === "url" && link.hash) || "",
      };
      const hash = file.hash || (await this.wheels.archive(file)).hash;
      const metadata =
        declared ??
        (await this.cached(LINKED, sha256([hash, link.subdirectory, ...settings].join()), () =>
          this.ofArchive(file, subject),
        ));
      return { metadata, file: { name: file.name, hash } };
    });
  }

  /** Forgets the metadata of links. Call it after editing a local package. */
  forgetLinks(): void {
    this.links.clear();
  }

  /** The packages that the cache has ever seen, for telling a typo from a name. */
  knownNames(): string[] {
    return listFolder(this.tools.store.path("metadata")).filter((name) => !name.startsWith("_"));
  }

  private async cached(
    name: string,
    key: string,
    read: () => Promise<CoreMetadata>,
    reread = false,
  ): Promise<CoreMetadata> {
    const known = this.cache.get(name, key);
    if (known && !reread) return known;
    const metadata = await read();
    const isNew = JSON.stringify(metadata) !== JSON.stringify(known);
    if (isNew && !this.guesses.has(metadata)) this.cache.set(name, key, metadata);
    return metadata;
  }

  private async ofRemoteWheel(file: IndexFile): Promise<CoreMetadata> {
    const { http, store } = this.tools;
    let text: string | undefined;
    if (!file.url.startsWith("file:") && !(http.offline && file.hash && (await store.wheel(file.hash)))) {
      if (file.metadataHash !== undefined) text = await this.fetchMetadataFile(file);
      text ??= await (await import("./remote-wheel.js")).readRemoteMetadata(file, http, this.withoutRanges);
    }
    return text === undefined
      ? this.ofArchive(file, { name: undefined, subject: file.name })
      : parseMetadata(text);
  }

  private async fetchMetadataFile(file: IndexFile): Promise<string | undefined> {
    const { status, body } = await this.tools.http.fetch(
      file.url.replace(/(?=\?)|$/, ".metadata"),
      {},
      LIMITS.metadataBytes,
    );
    if (status !== 200) return undefined;
    const [algorithm, digest] = file.metadataHash?.split(":") ?? [];
    const text = body.toString();
    // Without a hash to check, a login page would be read as a release that requires nothing.
    const isSound = algorithm
      ? hashLike(`${algorithm}:${digest}`, body) === digest
      : /^name:/im.test(text) && /^version:/im.test(text) && !/^\s*</.test(text);
    if (isSound) return text;
    this.tools.reporter({
      kind: "warning",
      message: `the metadata file of ${file.name} ${algorithm ? "does not match its hash" : "is damaged"}, so the wheel is read instead`,
    });
    return undefined;
  }

  private async ofArchive(file: RemoteFile, subject: BuildSubject): Promise<CoreMetadata> {
    if (!file.hash && !file.url.startsWith("file:")) await this.refuseWebPage(file);
    if (!isWheel(file.name))
      return this.ofTree(treeAt(await this.wheels.extract(await this.wheels.archive(file)), subject), true);
    const { folder, manifest } =
      (await this.wheels.cached(file, subject)) ?? (await this.wheels.fromFile(file, subject));
    return parseMetadata(readFileSync(join(folder, manifest.distInfo, "METADATA"), "utf8"));
  }

  /** Without a hash to check, a login page would be read as a damaged release, and an older one would be chosen. */
  private async refuseWebPage(file: RemoteFile): Promise<void> {
    const { path, size } = await this.wheels.archive(file);
    if (size < LONGEST_WEB_PAGE && /^\s*(<|\{|$)/.test(readFileSync(path).toString("utf8", 0, 1000)))
      throw loginPageError(`${withoutQuery(file.url)} returned a web page instead of the file`);
  }

  private async ofTree(tree: SourceTree, isSdist: boolean): Promise<CoreMetadata> {
    const { readEggInfo, readStaticMetadata } = await import("../build/static-metadata.js");
    const { builder, store, env } = this.tools;
    const build = async (): Promise<CoreMetadata> =>
      withWrittenUrls(parseMetadata(await (await builder()).metadata(tree)), tree.folder, store.root, env);
    const fallback = isSdist ? readEggInfo(tree.folder) : undefined;
    try {
      return readStaticMetadata(tree.folder, isSdist) ?? (await build());
    } catch (error) {
      if (!fallback || errorCode(error) !== "build-failed") throw error;
      this.tools.reporter({
        kind: "warning",
        message: `${tree.subject} does not build here, so its requirements are read from its egg-info`,
      });
      this.guesses.add(fallback);
      return fallback;
    }
  }
}
