/** Completes a lockfile for the commands that walk its dependency graph. */
import type { Lock } from "../../lockfile/lock.js";
import type { Context } from "../context.js";
import { lockedRequirements, withGroupsAndMarkers } from "../read-lockfile.js";

/** Adds the groups, markers and dependency lines that the file leaves out. */
export async function explainableLock(context: Context, lock: Lock): Promise<Lock> {
  if (lock.format === "pdm") return withGroupsAndMarkers(context, lock);
  const { withDependencyLines } = await import("./fill-dependencies.js");
  return withDependencyLines(context, lock, lockedRequirements(context, lock));
}
