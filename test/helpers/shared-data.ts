import { existsSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY } from "./machine.js";

/**
 * A path in the outside data beside the checkout, such as "data/corpus". If it is absent this says so,
 * and the caller skips: `describe.skipIf(!corpus)(...)`. With TPDM_REQUIRE_SHARED set, as `.ci/run` does, it fails instead.
 */
export function sharedData(path: string): string | undefined {
  const found = join(REPOSITORY, "..", "shared", path);
  if (existsSync(found)) return found;
  if (process.env.TPDM_REQUIRE_SHARED)
    throw new Error(`../shared/${path} is absent, and this run requires it`);
  console.warn(`Skipping what needs ../shared/${path}, which is absent.`);
  return undefined;
}
