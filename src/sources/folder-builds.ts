/** Builds local packages, and reuses a build for as long as the files that it depended on are unchanged. */

import { realpathSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import type { SourceTree } from "../build/builder.js";
import type { ScanScope, SourceRecord } from "../project/source-record.js";
import { isUnchanged, recordAfterBuild, recordSources } from "../project/source-record.js";
import type { StoredWheel } from "../store/manifest.js";
import type { Store } from "../store/store.js";
import { isFile, isInside, readIfExists, writeAtomic } from "../support/files.js";
import { sha256 } from "../support/hash.js";

export interface FolderBuild {
  readonly wheel: StoredWheel;
  readonly sources: SourceRecord;
}

export interface FolderJob {
  readonly tree: SourceTree;
  readonly scope: ScanScope;
  /** A key for all that the build depends on, apart from the tree's files. The build itself can change it. */
  key(): Promise<string>;
  readonly rebuild: boolean;
  build(tree: SourceTree): Promise<{ wheel: StoredWheel; hash: string }>;
}

export async function buildFolder(
  store: Store,
  { tree, scope, key, rebuild, build }: FolderJob,
): Promise<FolderBuild> {
  const place = async (): Promise<string> => store.path("built", `${await key()}.json`);
  const known = rebuild ? undefined : readEntry(await place());
  const cached = known && isUnchanged(known.sources) && (await store.wheel(known.hash));
  if (cached) return { wheel: cached, sources: known.sources };

  const before = recordSources(tree.folder, scope);
  const [read, written]: [string[], string[]] = [[], []];
  // The backend sees the directory with its links resolved.
  const real = realpathSync.native(tree.folder);
  const nearby = (paths: readonly string[]): string[] =>
    paths
      .filter((each) => isNear(real, each) && !isInside(store.root, each))
      .map((each) => resolve(tree.folder, relative(real, each)));
  const { wheel, hash } = await build({
    ...tree,
    onAccess(access) {
      for (const each of nearby(access.read)) read.push(each);
      for (const each of nearby(access.written)) written.push(each);
    },
  });
  const sources = recordAfterBuild(before, { read, written });
  const text = JSON.stringify({ hash, sources });
  const path = await place();
  store.write(() => writeAtomic(path, `${sha256(text)}${text}`));
  return { wheel, sources };
}

/** A file that shares only the root with the package belongs to the system, as `/proc/cpuinfo` does. */
function isNear(folder: string, path: string): boolean {
  return isInside(folder.split(sep).slice(0, 2).join(sep), path);
}

/** An entry starts with the digest of the rest, so that a damaged entry is never used. */
function readEntry(path: string): { hash: string; sources: SourceRecord } | undefined {
  const content = (isFile(path) && readIfExists(path, "utf8")) || "";
  const text = content.slice(64);
  return content.startsWith(sha256(text)) ? JSON.parse(text) : undefined;
}
