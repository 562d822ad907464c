/** Decides what follows when the requirements of a release cannot be read. */

import type { Marker } from "../standards/marker/diagram.js";
import { evaluateMarker } from "../standards/marker/expression.js";
import { toExpression } from "../standards/marker/simplify.js";
import { errorCode, TpdmError } from "../support/errors.js";
import type { Candidate } from "./candidate.js";
import type { Description } from "./dependencies.js";
import { BrokenRelease } from "./dependencies.js";
import type { ResolverTools } from "./request.js";

/**
 * If the first version tried does not build, locking fails, because the cause is usually this machine and not the
 * release. If an older version that is tried while backtracking does not build, it is skipped.
 */
export function isBeyondRepair(
  error: unknown,
  candidate: Candidate,
  isFirstChoice: boolean,
): error is TpdmError {
  if (!(error instanceof TpdmError) || candidate.origin.kind === "link") return false;
  if (
    error instanceof BrokenRelease ||
    ["bad-archive", "unsafe-archive", "not-a-project", "invalid-toml", "invalid-value"].includes(error.code)
  )
    return true;
  return error.code === "build-failed" && !isFirstChoice;
}

/** A source distribution that only other machines need is locked without its requirements. Other errors are rethrown. */
export async function describeUnbuildable(
  error: unknown,
  { requiresPython, origin }: Candidate,
  where: Marker,
  { machine }: ResolverTools,
): Promise<Description> {
  if (errorCode(error) !== "build-failed" || origin.kind === "link" || !machine) throw error;
  if (evaluateMarker(toExpression(where), await machine())) throw error;
  return { summary: "", requiresPython, declared: [], dependencies: [], unknownExtras: [], isUnknown: true };
}
