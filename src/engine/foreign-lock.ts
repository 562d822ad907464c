/** Applies the rules of PEP 751 to a `pylock.toml` that another tool wrote. */
import type { ForeignGroups, LockedPackage } from "../lockfile/lock.js";
import { DEFAULT_GROUP, sortGroups } from "../project/groups.js";
import type { GroupSelection } from "../project/selection.js";
import { type Interpreter, meetsRequirement, pythonVersion } from "../python/interpreter.js";
import { normalizeName } from "../standards/name.js";
import { parseRequiresPython } from "../standards/specifier.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { didYouMean, listOf } from "../support/words.js";

/** The lockfile's own names count, whatever the project declares. `default` stands for its `default-groups`. */
export function selectForeignGroups(
  { extras, dependencyGroups, defaultGroups }: ForeignGroups,
  selection: GroupSelection,
  place: string,
  reporter: Reporter,
): string[] {
  const asked: string[] = (selection.groups ?? []).map(normalizeName);
  const excluded: string[] = (selection.without ?? []).map(normalizeName);
  const known = [...extras, ...dependencyGroups, ...defaultGroups];
  if (known.length === 0) {
    if (asked.length > 0 || excluded.length > 0 || selection.dev !== undefined || selection.noDefault)
      reporter({
        kind: "warning",
        message: `${place} has no groups to choose from, so every package in it is selected`,
      });
    return selection.noDefault ? [] : [DEFAULT_GROUP];
  }
  const missing = [...asked, ...excluded].find((name) => ![...known, DEFAULT_GROUP, ":all"].includes(name));
  if (missing !== undefined) {
    throw new TpdmError("group-not-locked", `${place} lacks the group ${missing}`, {
      hint: didYouMean(missing, known) ?? `its groups are ${listOf(sortGroups(known))}`,
    });
  }
  const takesAllDefaults = !defaultGroups.some((name) => excluded.includes(name));
  const defaults = takesAllDefaults ? [DEFAULT_GROUP] : defaultGroups;
  const chosen = [
    ...(selection.noDefault ? [] : defaults),
    ...asked.flatMap((name) => (name === ":all" ? extras : name)),
    ...(selection.dev ? dependencyGroups.filter((name) => !defaultGroups.includes(name)) : []),
  ];
  return sortGroups(chosen.filter((name) => !excluded.includes(name)));
}

/** Refuses the selected entries that the standard forbids an installer to install. */
export function checkForeignEntries(
  entries: readonly LockedPackage[],
  interpreter: Interpreter,
  place: string,
): void {
  const hint = "lock again with the tool that wrote the file";
  const seen = new Set<string>();
  for (const { name, version, requiresPython, link, revision, files } of entries) {
    const subject = `${name} ${version}`.trim();
    if (!meetsRequirement(interpreter, parseRequiresPython(requiresPython))) {
      throw new TpdmError(
        "lock-target",
        `${subject} in ${place} requires Python ${requiresPython}, and this is ${pythonVersion(interpreter)}`,
        { hint: "switch Python with `tpdm use`" },
      );
    }
    if (seen.has(name))
      throw new TpdmError("ambiguous-lock", `${place} has more than one entry for ${name} here`, { hint });
    seen.add(name);
    if (link ? link.kind === "vcs" && !revision : files.length === 0) {
      const lacking = link ? "commit-id" : "file, directory or repository";
      throw new TpdmError("invalid-lock", `${subject} has no ${lacking} in ${place}`, { hint });
    }
    const unhashed = files.find(({ hash }) => !hash);
    if (unhashed) throw new TpdmError("missing-hash", `${unhashed.name} has no hash in ${place}`, { hint });
  }
}
