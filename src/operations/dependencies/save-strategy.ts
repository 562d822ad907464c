/** Works out the constraint to write into `pyproject.toml` for a locked version. */
import type { Lock } from "../../lockfile/lock.js";
import { markerFromText, toMarker } from "../../standards/marker/convert.js";
import { overlaps } from "../../standards/marker/diagram.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { ANY_VERSION, parseSpecifier, type Specifier } from "../../standards/specifier.js";
import {
  compareVersions,
  increment,
  isPrerelease,
  tryParseVersion,
  withoutLocal,
} from "../../standards/version.js";

export type SaveStrategy = "minimum" | "compatible" | "safe_compatible" | "wildcard" | "exact";

/** The constraint that the locked version suggests; undefined if the lockfile has none for the requirement. */
export function specifierToSave(
  requirement: RequirementLine,
  lock: Lock,
  strategy: SaveStrategy,
): Specifier | undefined {
  const versions = lock.packages
    .filter(
      ({ name, marker }) =>
        name === requirement.name && overlaps(markerFromText(marker), toMarker(requirement.marker)),
    )
    .flatMap(({ version }) => tryParseVersion(version) ?? [])
    .map(withoutLocal)
    .sort(compareVersions);
  const [lowest] = versions;
  if (!lowest) return undefined;
  if (strategy === "wildcard") return ANY_VERSION;

  const { text, release, epoch } = lowest;
  const [major = "0", minor = "0"] = release;
  const prefix = epoch === "0" ? "" : `${epoch}!`;
  let constraint: string;
  // Where the lockfile splits the package, only a lower bound holds for all its versions.
  if (strategy === "minimum" || versions.at(-1)?.key !== lowest.key) constraint = `>=${text}`;
  else if (strategy === "exact") constraint = `==${text}`;
  else if (isPrerelease(lowest)) constraint = `>=${text},<${prefix}${increment(major)}`;
  else
    constraint =
      strategy === "safe_compatible" && release.length > 1 ? `~=${text}` : `~=${prefix}${major}.${minor}`;
  return parseSpecifier(constraint);
}
