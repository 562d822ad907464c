/** Turns files, folders and repositories into unpacked wheels, building them where they are source. */
import { statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Builder, BuildKind, SourceTree } from "../build/builder.js";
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
import { expandUrl } from "./expand-url.js";
import type { VcsLink, VcsTools } from "./vcs.js";

export interface WheelProviderTools extends DownloadTools, VcsTools {
  builder(): Promise<Builder>;
  /** The one that builds run on. */
  interpreter(): Promise<Interpreter>;
  /** All else that can change what building a package gives, such as its settings and its locked tools. */
  buildVariant(name: string | undefined): Promise<string>;
}

/** Who is being built, and where in its source. */
export interface BuildSubject extends Omit<SourceTree, "folder"> {
  readonly subdirectory?: string | undefined;
}

type BuildName = Pick<BuildSubject, "name" | "subdirectory">;

/** With so many on their way, a thread to unpack them is started while they download. */
const WHEELS_WORTH_A_THREAD = 10;

/** Each download holds a file and a socket open, and a process may be limited to 256 of those. */
const CONCURRENT_DOWNLOADS = 48;

export class WheelProvider {
  private readonly limitDownloads = createLimiter(CONCURRENT_DOWNLOADS);
  private readonly downloads = new Map<string, Promise<Archive>>();
  private readonly wheels = new Map<string, Promise<StoredWheel>>();
  private readonly checkouts = new Map<string, Promise<{ folder: string; revision: string }>>();

  constructor(private readonly tools: WheelProviderTools) {}

  /** Each file is fetched once, however many ask. */
  archive(file: RemoteFile): Promise<Archive> {
    return remember(this.downloads, file.url + file.hash, () =>
      this.limitDownloads(async () => (await import("./download.js")).download(file, this.tools)),
    );
  }

  /** The wheel for a file with this hash, if the store has it. */
  async cached(file: Omit<RemoteFile, "url">, subject: BuildName): Promise<StoredWheel | undefined> {
    if (!file.hash) return undefined;
    return isWheel(file.name)
      ? this.tools.store.wheel(file.hash)
      : this.tools.store.builtWheel(await this.buildKey(file.hash, subject));
  }

  /** From a wheel or a source distribution. */
  fromFile(file: RemoteFile, subject: BuildSubject): Promise<StoredWheel> {
    return remember(this.wheels, [file.hash || file.url, subject.subdirectory].join(), async () => {
      if (this.wheels.size >= WHEELS_WORTH_A_THREAD) this.tools.store.threads.warmUp();
      const archive = await this.archive(file);
      const known = await this.cached({ name: file.name, hash: archive.hash }, subject);
      if (known) return known;
      if (isWheel(file.name)) return this.tools.store.addWheel(archive);
      const tree = treeAt(await this.extract(archive), subject);
      return this.build(tree, "wheel", await this.buildKey(archive.hash, subject));
    });
  }

  async fromRepository(
    link: VcsLink,
    revision: string | undefined,
    subject: BuildSubject,
  ): Promise<{ wheel: StoredWheel; revision: string }> {
    // Expanded, because revision 1 of one project's `${PROJECT_ROOT}/lib` is not that of another's.
    const url = withoutCredentials(expandUrl(link.url, this.tools.root, this.tools.env));
    const keyFor = (exact: string): Promise<string> =>
      this.buildKey(`${link.vcs} ${url} ${exact}`, { name: subject.name, subdirectory: link.subdirectory });
    const known = revision && (await this.tools.store.builtWheel(await keyFor(revision)));
    if (known) return { wheel: known, revision };
    const checkout = await this.checkOut(link, revision);
    return {
      wheel: await this.build(treeAt(checkout.folder, subject), "wheel", await keyFor(checkout.revision)),
      revision: checkout.revision,
    };
  }

  /** With a `fingerprint` that stands for all that the build depends on, the result is cached under it. */
  async fromFolder(
    folder: string,
    kind: BuildKind,
    subject: BuildSubject,
    fingerprint?: string,
  ): Promise<StoredWheel> {
    const tree = treeAt(folder, subject);
    const key =
      fingerprint && (await this.buildKey(`${kind} ${tree.folder} ${fingerprint}`, { name: subject.name }));
    return (key && (await this.tools.store.builtWheel(key))) || this.build(tree, kind, key);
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
    const { env, interpreter, store } = this.tools;
    return extractSource(archive.path, archive.fileName, store.temporaryFolder(), {
      env,
      python: async () => (await interpreter()).executable,
    });
  }

  private async build(tree: SourceTree, kind: BuildKind, key: string | undefined): Promise<StoredWheel> {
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
    if (key) store.rememberBuild(key, hash);
    return wheel;
  }

  private async buildKey(source: string, { name, subdirectory }: BuildName): Promise<string> {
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
