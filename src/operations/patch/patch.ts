/** Starts, commits and removes a patch to a locked package. */
import { rmdirSync } from "node:fs";
import { dirname } from "node:path";
import type { Context } from "../../engine/context.js";
import { createPatch, loadPatch, patchFileName, patchFilePath } from "../../engine/patches.js";
import { withServices } from "../../engine/services/with-services.js";
import { applyToTree, diffTrees, type FileTree } from "../../installer/unified-diff.js";
import { declaredPatches, findPatch, PATCHES_TABLE } from "../../project/patches.js";
import { removeValue, setValue } from "../../project/toml-edit.js";
import { normalizeName } from "../../standards/name.js";
import { IS_WINDOWS } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, isFolder, isInside, listFolder, readIfExists } from "../../support/files.js";
import { didYouMean } from "../../support/words.js";
import { saveAndApply, withSubject } from "./patched-package.js";
import {
  basePatchOf,
  copiesOf,
  hasEdits,
  markCopy,
  readCopy,
  removeCopy,
  writeCopy,
} from "./working-copy.js";

/** Gives the directory of a copy of the package, with its present patch applied. */
export function startPatch(context: Context, typed: string): Promise<string> {
  const warn = (message: string): void => context.reporter({ kind: "warning", message });
  return withSubject(context, typed, async ({ entry, original, folder }) => {
    const declared = findPatch(declaredPatches(context.workspace), entry);
    const patch =
      declared && isFile(patchFilePath(context, declared)) ? loadPatch(context, declared) : undefined;
    if (hasEdits(folder)) {
      if (basePatchOf(folder) !== (patch?.hash ?? "")) warn(outdatedCopy(entry.name));
      context.reporter({
        kind: "notice",
        message: "The copy has edits that are not committed, so it is kept",
      });
      return folder;
    }
    const files = new Map(original);
    const { changed = [], misfits = [] } = patch ? applyToTree(original, patch) : {};
    for (const [path, state] of changed) {
      if (state) files.set(path, () => state);
      else files.delete(path);
    }
    for (const misfit of misfits) warn(`a part of ${patch?.path} is left out of the copy: ${misfit}`);
    writeCopy(folder, files);
    markCopy(folder, patch?.hash ?? "");
    return folder;
  });
}

/** Saves the edits to the copy as the package's patch, and gives the patch file's path. */
export function commitPatch(context: Context, typed: string): Promise<string> {
  const { root } = context.workspace;
  return withSubject(context, typed, async ({ entry, lock, original, folder, services }) => {
    const { name, version } = entry;
    if (!isFolder(folder))
      throw new TpdmError("no-patch", `there is no copy of ${name} ${version} to commit`, {
        hint: `run \`tpdm patch ${name}\` first`,
      });
    const declared = findPatch(declaredPatches(context.workspace), entry);
    const isThere = declared && isFile(patchFilePath(context, declared));
    if (isThere && basePatchOf(folder) !== loadPatch(context, declared).hash) {
      throw new TpdmError("patch-failed", outdatedCopy(name), {
        hint: `move ${folder} away if it has edits, run \`tpdm patch ${name}\`, and make them again`,
      });
    }
    const text = diffTrees(original, withOriginalModes(readCopy(folder, original), original));
    if (text === "") {
      throw new TpdmError("no-patch", `the copy of ${name} is the same as the original`, {
        hint: declared
          ? `to drop the patch, run \`tpdm patch --remove ${name}\``
          : `edit the files in ${folder}`,
      });
    }

    const patch = createPatch(`patches/${patchFileName(entry)}`, text);
    // With several versions in the lockfile, a patch is only for the version that it was made from.
    const isSplit = lock.packages.some((other) => other.name === name && other.version !== version);
    const isShared = isSplit && declared?.versions.clauses.length === 0;
    const key = declared && !isShared ? declared.key : isSplit ? `${name}==${version}` : name;
    const path = patchFilePath(context, patch);
    const earlier = declared && patchFilePath(context, declared);
    if (path !== earlier && isFile(path) && loadText(path) !== patch.text) {
      throw new TpdmError(
        "patch-failed",
        `${patch.path} already exists, but [tool.tpdm.patches] does not list it`,
        {
          hint: "move it away, or list it there",
        },
      );
    }
    const superseded = earlier && earlier !== path && !isShared && isInside(root.root, earlier);
    await saveAndApply(
      context,
      services,
      name,
      setValue(root.file.text, [...PATCHES_TABLE, key], patch.path),
      [
        { path, content: Buffer.from(patch.text, "latin1") },
        ...(superseded ? [{ path: earlier, content: undefined }] : []),
      ],
    );
    markCopy(folder, patch.hash);
    return path;
  });
}

/** Deletes a package's patches and puts the original back. */
export async function removePatch(context: Context, typed: string): Promise<void> {
  const { root } = context.workspace;
  const name = normalizeName(typed);
  const all = declaredPatches(context.workspace);
  const own = all.filter((patch) => patch.name === name);
  if (own.length === 0) {
    const hint = didYouMean(
      name,
      all.map((patch) => patch.name),
    );
    throw new TpdmError("no-patch", `the project has no patch for ${name}`, { hint });
  }
  const keys = own.length === all.length ? [PATCHES_TABLE] : own.map(({ key }) => [...PATCHES_TABLE, key]);
  const kept = all.filter((patch) => patch.name !== name).map((patch) => patchFilePath(context, patch));
  const paths = own
    .map((patch) => patchFilePath(context, patch))
    .filter(
      (path) =>
        isInside(root.root, path) && /\.(patch|diff)$/.test(path) && isFile(path) && !kept.includes(path),
    );
  const text = keys.reduce<string>((rest, key) => removeValue(rest, key), root.file.text);
  const deletions = paths.map((path) => ({ path, content: undefined }));
  await withServices(context, {}, (services) => saveAndApply(context, services, name, text, deletions));
  for (const folder of new Set(paths.map((path) => dirname(path))))
    if (listFolder(folder).length === 0) rmdirSync(folder);
  for (const folder of copiesOf(root.root, name)) {
    if (hasEdits(folder))
      context.reporter({
        kind: "notice",
        message: `${folder} has edits that are not committed, so it is kept`,
      });
    else removeCopy(folder);
  }
}

function outdatedCopy(name: string): string {
  return `the patch for ${name} has changed since this copy was made, and committing the copy would undo that`;
}

function loadText(path: string): string {
  return createPatch(path, readIfExists(path)?.toString("latin1") ?? "").text;
}

/** Windows has no executable bit, and some mounts set it on every file. Neither is an edit. */
function withOriginalModes(copy: FileTree, original: FileTree): FileTree {
  if (!IS_WINDOWS && [...copy.values()].some((read) => !read().executable)) return copy;
  return new Map(
    [...copy].map(([path, read]) => [
      path,
      () => ({ ...read(), executable: original.get(path)?.().executable ?? false }),
    ]),
  );
}
