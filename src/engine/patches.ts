/** Loads the project's patch files, and gives each package that a sync installs its patch. */
import { basename, resolve } from "node:path";
import type { Patch } from "../installer/applied-patch.js";
import type { RequiredPackage } from "../installer/plan.js";
import type { Lock, LockedPackage } from "../lockfile/lock.js";
import { type DeclaredPatch, declaredPatches, findPatch } from "../project/patches.js";
import { TpdmError } from "../support/errors.js";
import { isFile, readIfExists } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { decodeText } from "../support/text.js";
import { listOf } from "../support/words.js";
import type { Context } from "./context.js";

/** `text` has one character for each byte. */
export function createPatch(path: string, text: string): Patch {
  const plain = text.replace(/^\xef\xbb\xbf/, "").replaceAll("\r\n", "\n");
  return { path, text: plain, hash: sha256(Buffer.from(plain, "latin1")) };
}

export function patchFilePath({ workspace }: Context, { path }: Pick<DeclaredPatch, "path">): string {
  return resolve(workspace.root.root, path);
}

export function loadPatch(context: Context, declared: DeclaredPatch): Patch {
  const path = patchFilePath(context, declared);
  const content = isFile(path) ? readIfExists(path) : undefined;
  // Windows PowerShell writes UTF-16 when the output of `git diff` is redirected to a file.
  const bytes = content?.includes(0) ? Buffer.from(decodeText(content, declared.path).text) : content;
  if (bytes) return createPatch(declared.path, bytes.toString("latin1"));
  throw declared.field.error(`names ${declared.path}, which does not exist`, {
    hint: `restore the file, or run \`tpdm patch --remove ${declared.name}\``,
  });
}

/** For the key of a cached environment, which must be made again when a patch changes. */
export function patchContents(context: Context): (string | undefined)[] {
  return declaredPatches(context.workspace).map((patch) =>
    readIfExists(patchFilePath(context, patch))?.toString("latin1"),
  );
}

export function refuseEditable({ name, editable }: LockedPackage): void {
  if (!editable) return;
  throw new TpdmError("invalid-patch", `${name} is editable, so it cannot be patched`, {
    hint: "edit its sources instead",
  });
}

export function withPatches<P extends RequiredPackage>(
  context: Context,
  wanted: readonly P[],
  lock?: Lock,
): P[] {
  const patches = declaredPatches(context.workspace);
  if (lock) checkPatchesAreUsed(context, patches, lock);
  return wanted.map((each) => {
    const declared = findPatch(patches, each.entry);
    if (!declared || each.patch) return each;
    refuseEditable(each.entry);
    return { ...each, patch: loadPatch(context, declared) };
  });
}

/** If a package has moved away from the versions in a patch's key, installing it unpatched would undo a fix. */
function checkPatchesAreUsed({ reporter }: Context, patches: readonly DeclaredPatch[], lock: Lock): void {
  for (const patch of patches) {
    const entries = lock.packages.filter(({ name }) => name === patch.name);
    if (entries.length === 0) {
      const message = `${patch.path} is not applied, since the lockfile has no ${patch.name}; \`tpdm patch --remove ${patch.name}\` drops it`;
      reporter({ kind: "warning", message });
    } else if (entries.every((entry) => !findPatch([patch], entry))) {
      const versions = listOf([...new Set(entries.map(({ version }) => version))]);
      throw new TpdmError(
        "patch-failed",
        `${patch.path} is for ${patch.key}, but the lockfile has ${versions}`,
        {
          hint: "change its key in [tool.tpdm.patches], or remove that line",
        },
      );
    }
  }
}

/** For an export, which another installer will read. Without `entries`, any patch may concern it. */
export function warnOfUnpatched(
  { workspace, reporter }: Context,
  entries: readonly LockedPackage[] | undefined,
): void {
  const patches = declaredPatches(workspace);
  for (const patch of new Set(entries?.flatMap((entry) => findPatch(patches, entry) ?? []) ?? patches)) {
    const message = `only tpdm applies patches, so other tools will install ${patch.name} without ${patch.path}`;
    reporter({ kind: "warning", message });
  }
}

/** The name under which `tpdm patch --commit` saves a patch. */
export function patchFileName({ name, version }: Pick<LockedPackage, "name" | "version">): string {
  return `${name}-${version.replace(/[^\w.+!-]/g, "_")}.patch`;
}

/** The version that a patch was made for, if its file still has the name that tpdm gave it. */
export function versionPatched(name: string, { path }: Pick<Patch, "path">): string | undefined {
  const file = basename(path);
  return file.startsWith(`${name}-`)
    ? /^(\d[^-]*)\.patch$/.exec(file.slice(name.length + 1))?.[1]
    : undefined;
}
