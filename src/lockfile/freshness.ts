/** Whether a lock still answers to the project. */
import { contentHash } from "../project/content-hash.js";
import type { Workspace } from "../project/workspace.js";
import type { Lock } from "./lock.js";

/** Why the lock must be made again, as the end of a sentence about it; undefined if it is fresh. */
export async function staleReason(workspace: Workspace, lock: Lock): Promise<string | undefined> {
  const [major, minor = 0] = lock.version.split(".").map(Number);
  if (lock.format === "pdm" && (major !== 4 || minor > 5)) {
    return `has format version "${lock.version}", and tpdm knows 4.0 to 4.5`;
  }
  return lock.contentHash === `sha256:${contentHash(workspace)}`
    ? undefined
    : "does not match pyproject.toml";
}

/** What a lock made now records of the project. */
export async function stampFor(
  workspace: Workspace,
  _previous: Lock | undefined,
): Promise<Pick<Lock, "contentHash" | "inputs">> {
  return { contentHash: `sha256:${contentHash(workspace)}`, inputs: undefined };
}
