/** Works out how far `update` could move each package, for a user who then chooses among them. */
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { createNameFilter, directGroups } from "../../engine/packages/installed-packages.js";
import { groupsInLock, requireLock, withGroupsAndMarkers } from "../../engine/read-lockfile.js";
import type { PackageName } from "../../standards/name.js";
import { TpdmError } from "../../support/errors.js";
import { didYouMean } from "../../support/words.js";
import { type UpdateOptions, updatePackages } from "./update.js";

export interface UpdatePreview {
  /** The locked packages that the patterns and the groups select. */
  readonly candidates: ReadonlySet<PackageName>;
  /** The packages that the project lists itself. */
  readonly direct: ReadonlySet<PackageName>;
  /** What updating all the candidates together would do to them. */
  readonly moves: readonly Change[];
}

export async function previewUpdate(
  context: Context,
  patterns: readonly string[],
  options: UpdateOptions,
): Promise<UpdatePreview> {
  const lock = await withGroupsAndMarkers(context, requireLock(context));
  const groups = groupsInLock(context, lock, options);
  const names = lock.packages
    .filter((entry) => entry.groups?.some((group) => groups.includes(group)) ?? true)
    .map(({ name }) => name);
  const unmatched = patterns.find((pattern) => !names.some(createNameFilter([pattern])));
  if (unmatched !== undefined) {
    const message = `no locked package of the selected groups matches "${unmatched}"`;
    throw new TpdmError("not-listed", message, { hint: didYouMean(unmatched, names) });
  }
  const direct = new Set(directGroups(context).keys());
  const matches = createNameFilter(patterns);
  const candidates = new Set(names.filter((name) => matches(name) && (!options.top || direct.has(name))));
  const trial = { ...options, only: [...candidates], dryRun: true, noSync: true };
  const { locked } = await updatePackages(context, [], trial);
  const moves = locked.filter(({ name, before, after }) => candidates.has(name) && before && after);
  return { candidates, direct, moves };
}
