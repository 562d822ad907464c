/** Checks whether a lockfile still matches the project. */

import { contentHash } from "../project/content-hash.js";
import { pdmSettings } from "../project/project.js";
import type { Workspace } from "../project/workspace.js";
import type { Lock } from "./lock.js";
import { resolutionRecord } from "./sides.js";

/** The settings that PDM hashes but does not follow. A lockfile that follows one says so in its own table. */
const RECORDED_SETTINGS = ["conflicts", "sources", "metadata", "packages"];

/** Why the lock must be made again, as the end of a sentence about it; undefined if it is fresh. */
export async function staleReason(workspace: Workspace, lock: Lock): Promise<string | undefined> {
  const [major, minor = 0] = lock.version.split(".").map(Number);
  if (lock.format === "pdm" && (major !== 4 || minor > 5)) {
    return `has format version "${lock.version}", but tpdm reads only versions 4.0 to 4.5`;
  }
  // PDM drops the tables whenever it locks.
  if (
    pdmSettings(workspace.root).at("resolution", "lock-build-requirements").value === true &&
    !lock.tool?.build
  )
    return "does not record its build requirements, which lock-build-requirements asks for";
  const reason = await fingerprintMismatch(workspace, lock);
  if (reason) return reason;
  const settings = pdmSettings(workspace.root).at("resolution");
  const ignored = RECORDED_SETTINGS.find(
    (key) => Object.keys(settings.at(key).value ?? {}).length > 0 && !resolutionRecord(lock).at(key).exists,
  );
  if (ignored) return `was made without tool.pdm.resolution.${ignored}, which PDM does not read`;
  if (!lock.packages.some(({ link }) => link?.kind === "path")) return undefined;
  const changed = (await import("./local-requirements.js")).findChangedLocalPackage(workspace, lock);
  return changed && `does not match the requirements of ${changed}`;
}

async function fingerprintMismatch(workspace: Workspace, lock: Lock): Promise<string | undefined> {
  if (lock.inputs) return (await import("./inputs-check.js")).inputsStaleReason(workspace, lock);
  if (asksForInputs(workspace)) return "does not record its inputs, which lock_inputs asks for";
  return lock.contentHash === `sha256:${contentHash(workspace)}`
    ? undefined
    : "does not match pyproject.toml";
}

/** Gives the hash or the inputs that a new lockfile records. A lockfile that has recorded its inputs keeps doing so. */
export async function fingerprintFor(
  workspace: Workspace,
  previous: Lock | undefined,
): Promise<Pick<Lock, "contentHash" | "inputs">> {
  return previous?.inputs || asksForInputs(workspace)
    ? { contentHash: undefined, inputs: (await import("./inputs.js")).lockInputs(workspace) }
    : { contentHash: `sha256:${contentHash(workspace)}`, inputs: undefined };
}

function asksForInputs({ root }: Workspace): boolean {
  return pdmSettings(root).at("resolution", "lock_inputs").value === true;
}
