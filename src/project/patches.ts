/** Reads `[tool.tpdm.patches]`, which maps each patched package to its patch file. */
import type { PackageName } from "../standards/name.js";
import { parseRequirement } from "../standards/requirement.js";
import { admits, type Specifier } from "../standards/specifier.js";
import { tryParseVersion } from "../standards/version.js";
import { TomlReader } from "../support/toml-reader.js";
import type { Workspace } from "./workspace.js";

export const PATCHES_TABLE = ["tool", "tpdm", "patches"] as const;

export interface DeclaredPatch {
  /** A package's name, or a name and versions such as `numpy==2.1.0`. */
  readonly key: string;
  readonly name: PackageName;
  readonly versions: Specifier;
  /** From the workspace's root. */
  readonly path: string;
  readonly field: TomlReader;
}

export function hasPatches({ root, members }: Workspace): boolean {
  return [root, ...members.map(({ project }) => project)].some(
    ({ document }) => document.at(...PATCHES_TABLE).exists,
  );
}

/** A workspace has one environment, so only its root can patch. */
export function declaredPatches({ root, members }: Workspace): DeclaredPatch[] {
  for (const { project } of members) {
    const table = project.document.at(...PATCHES_TABLE);
    if (table.exists) throw table.error("belongs in the root of the workspace");
  }
  return root.document
    .at(...PATCHES_TABLE)
    .entries()
    .map(([key, field]) => {
      const { name, specifier, link, marker, extras } = new TomlReader(field.source, key, field.path).parsed(
        "a package's name",
        parseRequirement,
      );
      if (link || marker || extras.length > 0)
        throw field.error("must have only a name and versions as its key");
      return { key, name, versions: specifier, path: field.requiredString(), field };
    });
}

/** A key that names versions wins over a bare name. */
export function findPatch(
  patches: readonly DeclaredPatch[],
  { name, version }: { readonly name: PackageName; readonly version: string },
): DeclaredPatch | undefined {
  const own = patches.filter((patch) => patch.name === name);
  const parsed = tryParseVersion(version);
  const specific = own.filter(
    ({ versions }) => versions.clauses.length > 0 && parsed && admits(versions, parsed),
  );
  const [first, second] =
    specific.length > 0 ? specific : own.filter(({ versions }) => versions.clauses.length === 0);
  if (second)
    throw second.field.error(`is a second patch for ${name} ${version}`, { hint: "merge the two patches" });
  return first;
}
