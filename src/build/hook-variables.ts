/** Decides which environment variables a build backend gets. */
import { realpathSync, writeFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import type { Store } from "../store/store.js";
import { type Variables, withoutGitPointers } from "../support/environment.js";
import { isInside } from "../support/files.js";

/** Only a build without isolation sees `PYTHONPATH`, through which clusters and ROS supply their libraries. */
export function inheritedVariables(
  env: Variables,
  folder: string,
  isIsolated: boolean,
  store: Store,
): Variables {
  const { PYTHONPATH: _, ...withoutPath } = env;
  return hideOuterRepository(isIsolated ? withoutPath : env, folder, store);
}

/**
 * The cache may lie inside the project's repository, as it does on many CI services. A source that was unpacked there
 * must not take that repository's tags for its version, or its ignore rules for its own.
 */
function hideOuterRepository(env: Variables, folder: string, store: Store): Variables {
  const temporary = store.path("tmp");
  if (!isInside(temporary, folder)) return env;
  const scratch = join(temporary, relative(temporary, folder).split(sep)[0] as string);
  // Git stops at the ceiling. Backends that walk up the directories themselves, such as Hatchling, stop at this file.
  store.write(() => writeFileSync(join(scratch, ".git"), ""));
  return { ...withoutGitPointers(env), GIT_CEILING_DIRECTORIES: realpathSync.native(scratch) };
}
