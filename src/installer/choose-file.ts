import type { LockedFile } from "../lockfile/lock.js";
import { compareBuildTags, isWheel, parseWheelName } from "../standards/file-name.js";
import type { TagRanker } from "../standards/tags.js";

export interface FileRules {
  readonly rank: TagRanker;
  readonly wheels: boolean;
  readonly sdists: boolean;
}

/** The files that can be installed, best first: wheels by their tags, then source distributions. */
export function rankFiles<F extends Pick<LockedFile, "name">>(
  files: readonly F[],
  { rank, wheels, sdists }: FileRules,
): F[] {
  const fitting = (wheels ? files : []).flatMap((file) => {
    const wheel = parseWheelName(file.name);
    const merit = wheel && rank(wheel.tags);
    return merit === undefined ? [] : [{ file, merit, build: wheel?.build }];
  });
  fitting.sort((a, b) => a.merit - b.merit || compareBuildTags(b.build, a.build));
  const sources = sdists ? files.filter(({ name }) => !isWheel(name)) : [];
  return [
    ...fitting.map(({ file }) => file),
    ...sources.sort((a, b) => Number(b.name.endsWith(".tar.gz")) - Number(a.name.endsWith(".tar.gz"))),
  ];
}
