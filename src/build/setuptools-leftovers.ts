/** Keeps the files of an earlier setuptools build out of a new wheel. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Variables } from "../support/environment.js";
import { listFolder } from "../support/files.js";

/**
 * setuptools packs all that lies in `build/lib`, even modules that have since been deleted, and recompiles only
 * sources that are newer than their output. Where a tree has such leftovers, the returned variable sends the
 * build to `scratch` instead.
 */
export function freshBuildFolder(folder: string, scratch: string, env: Variables): Variables {
  const hasLeftovers = listFolder(join(folder, "build")).some((name) => /^lib($|\.)/.test(name));
  if (!hasLeftovers || env.DIST_EXTRA_CONFIG) return {};
  const config = join(scratch, "setuptools.cfg");
  writeFileSync(config, `[build]\nbuild_base = ${join(scratch, "build").replaceAll("%", "%%")}\n`);
  return { DIST_EXTRA_CONFIG: config };
}
