/** Says where a package stands: on which line of the lockfile, and behind which requirements. */
import type { LockedPackage } from "../../lockfile/lock.js";
import { normalizeName } from "../../standards/name.js";
import { lazy } from "../../support/async.js";
import { readTextFile } from "../../support/text.js";

const MAX_PATHS = 3;

/** Lines count from 1. A file in an unusual layout gives undefined. */
export function createLineFinder(
  lockPath: string,
): (entry: Pick<LockedPackage, "name" | "version">) => number | undefined {
  const lines = lazy(() => readTextFile(lockPath)?.text.split(/\r?\n/) ?? []);
  return ({ name, version }) => {
    const named = lines().flatMap((line, index) => {
      const found = /^name\s*=\s*["'](.+)["']/.exec(line)?.[1];
      return found && normalizeName(found) === name ? index + 1 : [];
    });
    return named.find((line) => lines()[line]?.includes(`"${version}"`)) ?? named[0];
  };
}

export function describePaths(paths: readonly (readonly string[])[]): string[] {
  const shown = paths.slice(0, MAX_PATHS).map((path) => `needed by ${path.join(" > ")}`);
  const rest = paths.length - shown.length;
  return rest > 0 ? [...shown, `and by ${rest} more of the project's requirements`] : shown;
}
