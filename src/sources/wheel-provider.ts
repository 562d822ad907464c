/** Turns files, folders and repositories into unpacked wheels, building them where they are source. */

import { statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Builder, BuildKind, SourceTree } from "../build/builder.js";
import type { FileWatcher } from "../http/download.js";
import { editableInputs } from "../project/metadata-fingerprint.js";
import type { Interpreter } from "../python/interpreter.js";
import { isWheel } from "../standards/file-name.js";
import type { StoredWheel } from "../store/manifest.js";
import type { Archive } from "../store/store.js";
import { createLimiter, remember } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import { isFolder, isInside } from "../support/files.js";
import { hashFile, sha256 } from "../support/hash.js";
import { withoutCredentials } from "../support/redact.js";
import type { DownloadTools, RemoteFile } from "./download.js";
import { EarlyUnpack } from "./early-unpack.js";
import { expandUrl } from "./expand-url.js";
import type { FolderBuild } from "./folder-builds.js";
import type { VcsLink, VcsTools } from "./vcs-client.js";

export interface WheelProviderTools extends DownloadTools, VcsTools {
  builder(): Promise<Builder>;
  /** The interpreter that builds run on. */
  interpreter(): Promise<Interpreter>;
  /** All else that can change what building a package gives, such as its settings and its locked tools. */
  buildVariant(name: string | undefined): Promise<string>;
  /** The settings and surroundings that can change the metadata which a build gives. It is empty for most. */
  metadataInputs(name: string | undefined): Promise<string[]>;
  buildSurroundings(name: string | undefined): Promise<BuildSurroundings>;
}

/** What a build sees of this machine. */
export interface BuildSurroundings {
  /** The variables that steer compilers and backends, as far as they are set. */
  readonly variables: Readonly<Record<string, string>>;
  /** The overrides and constraints that choose among its tools. */
  readonly toolRules: readonly string[];
  /** For a build without isolation, the version of each package in its environment. */
  readonly installed: Readonly<Record<string, string>>;
}

/** Names the package that is being built, and its place in the source. */
export interface BuildSubject extends Omit<SourceTree, "folder"> {
  readonly subdirectory?: string | undefined;
}

type BuildName = Pick<BuildSubject, "name" | "subdirectory">;

/** With this many downloads in progress, a thread is started early to unpack them. */
const WHEELS_WORTH_A_THREAD = 10;

/** Each download holds a file and a socket open, and a process may be limited to 256 of those. */
const CONCURRENT_DOWNLOADS = 48;

export class WheelProvider {
  private readonly limitDownloads = createLimiter(CONCURRENT_DOWNLOADS);
  private readonly downloads = new Map<string, Promise<Archive>>();
  private readonly wheels = new Map<string, Promise<StoredWheel>>();
  private readonly checkouts = new Map<string, Promise<{ folder: string; revision: string }>>();

  constructor(private readonly tools: WheelProviderTools) {}

  /** Each file is fetched once, however many callers ask for it. */
  archive(file: RemoteFile, watcher?: FileWatcher): Promise<Archive> {
    return remember(this.downloads, file.url + file.hash, () =>
      this.limitDownloads(async () => (await import("./download.js")).download(file, this.tools, watcher)),
    );
  }

  /** The wheel for a file with this hash, if the store has it. */
  async cached(file: Omit<RemoteFile, "url">, subject: BuildName): Promise<StoredWheel | undefined> {
    if (!file.hash) return undefined;
    return isWheel(file.name) ? this.tools.store.wheel(file.hash) : this.builtWheel(file.hash, subject);
  }

  /** As `Store.uncheckedWheel`. It is undefined for a source distribution. */
  unchecked({ name, hash }: Omit<RemoteFile, "url">): StoredWheel | undefined {
    return hash && isWheel(name) ? this.tools.store.uncheckedWheel(hash) : undefined;
  }

  /** From a wheel or a source distribution. */
  fromFile(file: RemoteFile, subject: BuildSubject): Promise<StoredWheel> {
    return remember(this.wheels, [file.hash || file.url, subject.subdirectory].join(), async () => {
      if (this.wheels.size >= WHEELS_WORTH_A_THREAD) this.tools.store.threads.warmUp();
      const early = isWheel(file.name) ? new EarlyUnpack(file, this.tools) : undefined;
      try {
        const archive = await this.archive(file, early);
        const known = await this.cached({ name: file.name, hash: archive.hash }, subject);
        if (known) return known;
        if (early) return await this.tools.store.addWheel(archive, early.finish(archive));
        const tree = treeAt(await this.extract(archive), subject);
        return (await this.build(tree, "wheel", () => this.buildKey(archive.hash, subject))).wheel;
      } finally {
        early?.drop();
      }
    });
  }

  /** `locked` is the lockfile's entry. A tag can give its commit another version, and so another wheel. */
  async fromRepository(
    link: VcsLink,
    locked: { readonly revision: string | undefined; readonly version: string },
    subject: BuildSubject,
  ): Promise<{ wheel: StoredWheel; revision: string }> {
    const { revision, version } = locked;
    // Expanded, because revision 1 of one project's `${PROJECT_ROOT}/lib` is not that of another's.
    const url = withoutCredentials(expandUrl(link.url, this.tools.root, this.tools.env));
    const name = { name: subject.name, subdirectory: link.subdirectory };
    const source = (exact: string): string => `${link.vcs} ${url} ${exact}`;
    if (revision) {
      const known = await this.builtWheel(`${source(revision)} ${version}`, name);
      if (known) return { wheel: known, revision };
      // Release 0.1.0 left the version out of the key.
      const older = await this.builtWheel(source(revision), name);
      if (older && (this.tools.offline || older.manifest.version === version))
        return { wheel: older, revision };
    }
    const checkout = await this.checkOut(link, revision);
    const key = (): Promise<string> => this.buildKey(`${source(checkout.revision)} ${version}`, name);
    const { wheel } = await this.build(treeAt(checkout.folder, subject), "wheel", key);
    return { wheel, revision: checkout.revision };
  }

  /** The editable wheel of a working copy, which is built each time. */
  async fromCheckout(folder: string, subject: BuildSubject): Promise<StoredWheel> {
    return (await this.build(treeAt(folder, subject), "editable", undefined)).wheel;
  }

  /** `origin` identifies what the package declares. With `rebuild`, the cache is not used. */
  async fromFolder(
    folder: string,
    subject: BuildSubject,
    { editable, origin, rebuild }: { editable: boolean; origin: string | undefined; rebuild: boolean },
  ): Promise<FolderBuild> {
    const tree = treeAt(folder, subject);
    const kind = editable ? "editable" : "wheel";
    const { buildFolder } = await import("./folder-builds.js");
    return buildFolder(this.tools.store, {
      tree,
      scope: editable ? editableInputs(tree.folder).scope : "all",
      key: () => this.buildKey(`${kind} ${tree.folder} ${origin}`, { name: subject.name }),
      rebuild,
      build: (watched) => this.build(watched, kind, undefined),
    });
  }

  /** The version of each installed package that a build of this one can see. */
  async builtAgainst(name: string): Promise<BuildSurroundings["installed"]> {
    return (await this.tools.buildSurroundings(name)).installed;
  }

  /** A working copy that lasts until the store is closed. */
  checkOut(link: VcsLink, revision: string | undefined): Promise<{ folder: string; revision: string }> {
    return remember(this.checkouts, [link.vcs, link.url, revision ?? link.ref].join(), async () => {
      const folder = this.tools.store.temporaryPath();
      return { folder, revision: await this.checkOutAt(link, revision, folder) };
    });
  }

  async checkOutAt(link: VcsLink, revision: string | undefined, folder: string): Promise<string> {
    return (await import("./vcs.js")).checkOut(link, revision, folder, this.tools);
  }

  /** Unpacks a source distribution into a folder that lasts until the store is closed. */
  async extract(archive: Archive): Promise<string> {
    const { extractSource } = await import("../store/source-archive.js");
    const { env, interpreter, reporter, store } = this.tools;
    return extractSource(archive.path, archive.fileName, store.temporaryFolder(), {
      env,
      reporter,
      python: async () => (await interpreter()).executable,
    });
  }

  /** The key is worked out afterwards, because only the build shows which tools it takes. */
  private async build(
    tree: SourceTree,
    kind: BuildKind,
    key: (() => Promise<string>) | undefined,
  ): Promise<{ wheel: StoredWheel; hash: string }> {
    const { store } = this.tools;
    const path = await (await this.tools.builder()).build(tree, kind, store.temporaryFolder());
    const hash = `sha256:${hashFile(path)}`;
    const wheel =
      (await store.wheel(hash)) ??
      (await store.addWheel({
        path,
        fileName: basename(path),
        hash,
        size: statSync(path).size,
        verified: false,
      }));
    if (key) store.rememberBuild(await key(), hash);
    return { wheel, hash };
  }

  private async builtWheel(source: string, name: BuildName): Promise<StoredWheel | undefined> {
    const { store, offline, reporter } = this.tools;
    const exact = await store.builtWheel(await this.buildKey(source, name));
    if (exact || !offline) return exact;
    // Offline the source cannot be fetched again, and release 0.1.0 stored every build under the plain key.
    const plain = await store.builtWheel(await this.plainKey(source, name));
    const message = `tpdm is offline, so it uses a cached ${plain?.manifest.fileName} that may have been built with other variables or packages`;
    if (plain) reporter({ kind: "warning", message });
    return plain;
  }

  private async buildKey(source: string, name: BuildName): Promise<string> {
    const { variables, installed, toolRules } = await this.tools.buildSurroundings(name.name);
    const more = [...Object.entries(variables).sort(), ...Object.entries(installed).sort(), ...toolRules];
    const plain = await this.plainKey(source, name);
    return more.length === 0 ? plain : sha256(JSON.stringify([plain, more]));
  }

  private async plainKey(source: string, { name, subdirectory }: BuildName): Promise<string> {
    const { abis, platform } = await this.tools.interpreter();
    return sha256(
      JSON.stringify([source, subdirectory, abis, platform, await this.tools.buildVariant(name)]),
    );
  }
}

export function treeAt(root: string, { name, subject, subdirectory }: BuildSubject): SourceTree {
  const folder = resolve(join(root, subdirectory ?? ""));
  if (!isInside(root, folder) || !isFolder(folder)) {
    const problem = subdirectory
      ? `it has no folder "${subdirectory}"`
      : `the folder ${folder} does not exist`;
    throw new TpdmError("not-found", `cannot use ${subject}: ${problem}`);
  }
  return { folder, name, subject };
}
