/**
 * Makes a patched copy of an unpacked wheel. The copy is installed like any other wheel, so `RECORD` is true. Its
 * changed files are new ones, so neither the store nor another environment can see them through a hard link.
 */
import { copyFileSync, linkSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatRecordRow, parseRecord } from "../standards/record.js";
import type { StoredWheel, UnpackedFile } from "../store/manifest.js";
import { explainUnpacking } from "../store/unpack.js";
import { TpdmError } from "../support/errors.js";
import { makeFolders } from "../support/files.js";
import { formatPatchRecord, PATCH_RECORD, type Patch } from "./applied-patch.js";
import { recordHash } from "./layout.js";
import { applyToTree, type FileState, type FileTree } from "./unified-diff.js";

/** Maps each file that the wheel puts into site-packages, other than its metadata, to its path in the wheel. */
function sitePaths({ manifest }: StoredWheel): Map<string, string> {
  const plain = manifest.paths.filter((path) => !path.startsWith(`${manifest.distInfo}/`));
  const moved = manifest.data.flatMap(({ path }) => {
    const inSite = /^[^/]+\/(?:pure|plat)lib\/(.+)$/s.exec(path)?.[1];
    return inSite ? [[inSite, path] as const] : [];
  });
  return new Map([...plain.map((path) => [path, path] as const), ...moved]);
}

export function readFileState(path: string): FileState {
  return { content: readFileSync(path), executable: (statSync(path).mode & 0o100) !== 0 };
}

export function writeFileState(path: string, { content, executable }: FileState): void {
  writeFileSync(path, content, { flag: "wx", mode: executable ? 0o777 : 0o666 });
}

/** The files that a patch may change. */
export function patchableFiles(wheel: StoredWheel): FileTree {
  return new Map(
    [...sitePaths(wheel)].map(([path, own]) => [path, () => readFileState(join(wheel.folder, own))]),
  );
}

/** `folder` is an empty directory on the store's file system, which must last until the wheel is installed. */
export function patchWheel(wheel: StoredWheel, patch: Patch, folder: string): StoredWheel {
  const { manifest } = wheel;
  const { changed, misfits } = applyToTree(patchableFiles(wheel), patch);
  if (misfits.length > 0) {
    const { name, version } = manifest;
    throw new TpdmError("patch-failed", `${patch.path} does not fit ${name} ${version}`, {
      detail: misfits.slice(0, 10).join("\n"),
      hint: `rework it with \`tpdm patch ${name}\` (lock a new version first, with --no-sync), or drop it with \`tpdm patch --remove ${name}\``,
    });
  }
  const inWheel = sitePaths(wheel);
  const replaced = new Set([...changed.keys()].map((path) => inWheel.get(path)));
  const written = new Map([...changed].flatMap(([path, state]) => (state ? [[path, state] as const] : [])));
  written.set(`${manifest.distInfo}/${PATCH_RECORD}`, {
    content: Buffer.from(formatPatchRecord(patch)),
    executable: false,
  });

  const kept = parseRecord(manifest.record.toString())
    .filter(({ path }) => !replaced.has(path) && !written.has(path))
    .map((row): UnpackedFile => ({ ...row, size: row.size ?? 0 }));
  const data = manifest.data.filter(({ path }) => !replaced.has(path));
  const files = [...kept, ...[...written].map(([path, { content }]) => describeFile(path, content))];
  try {
    for (const path of foldersOf([...files, ...data])) makeFolders(join(folder, path));
    for (const { path } of [...kept, ...data]) linkOrCopy(join(wheel.folder, path), join(folder, path));
    for (const [path, state] of written) writeFileState(join(folder, path), state);
  } catch (error) {
    throw explainUnpacking(error, `${manifest.fileName} with ${patch.path}`);
  }
  return {
    folder,
    manifest: {
      ...manifest,
      paths: files.map(({ path }) => path),
      sizes: files.map(({ size }) => size),
      folders: foldersOf(files),
      record: Buffer.from(files.map(formatRecordRow).join("")),
      data,
    },
  };
}

/** The changed sources that have no effect, because a compiler such as mypyc or Cython made a module of each. */
export function shadowedModules(original: StoredWheel, { manifest }: StoredWheel): string[] {
  const compiled = new Set(
    manifest.paths.flatMap((path) => /^(.*?)(?:\.[^./]+)?\.(?:so|pyd)$/.exec(path)?.[1] ?? []),
  );
  const before = new Map(
    parseRecord(original.manifest.record.toString()).map(({ path, hash }) => [path, hash]),
  );
  return parseRecord(manifest.record.toString())
    .filter(
      ({ path, hash }) =>
        hash !== before.get(path) && path.endsWith(".py") && compiled.has(path.slice(0, -3)),
    )
    .map(({ path }) => path);
}

function describeFile(path: string, content: Buffer): UnpackedFile {
  return { path, hash: recordHash(content), size: content.length };
}

/** Every directory above the files, parents first. */
function foldersOf(files: readonly UnpackedFile[]): string[] {
  return [
    ...new Set(
      files.flatMap(({ path }) => [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index))),
    ),
  ];
}

function linkOrCopy(source: string, target: string): void {
  try {
    linkSync(source, target);
  } catch {
    // Some file systems have no hard links. Any other cause will make the copy fail too.
    copyFileSync(source, target);
  }
}
