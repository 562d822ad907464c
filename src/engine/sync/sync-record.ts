/** Records in an environment what its last sync selected, so that `run` does not miss what the user left out. */

import { join, relative } from "node:path";
import type { Lock } from "../../lockfile/lock.js";
import { hasSides, withCompatibleGroups } from "../../lockfile/sides.js";
import { DEFAULT_GROUP, sortGroups } from "../../project/groups.js";
import { isPackageGroup, isWholeSelection } from "../../project/member-groups.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { readIfExists, writeAtomic } from "../../support/files.js";
import type { Context } from "../context.js";
import type { ServiceOptions } from "../service-types.js";

export const SYNC_RECORD = ".tpdm-sync.json";

/** The options of a sync that decide what it installs, apart from the groups. */
export interface SyncChoices extends Pick<ServiceOptions, "configSettings"> {
  readonly noSelf?: boolean | undefined;
  readonly noLocal?: boolean | undefined;
  readonly noEditable?: boolean | undefined;
}

export interface SyncRecord {
  /** The project's name, since several projects may share an active venv. */
  readonly project: string;
  /** The lockfile that `--lockfile` named, relative to the workspace's root. */
  readonly lockfile?: string | undefined;
  /** Undefined if no group was left out. A group that the lockfile gains later is then wanted too. */
  readonly groups?: readonly string[] | undefined;
  readonly choices: SyncChoices;
}

interface FinishedSync extends SyncChoices {
  readonly groups: readonly string[];
  readonly clean?: string | undefined;
  /** Set by `add`, `remove` and `update`, which sync one group and say nothing about the others. */
  readonly changed?: unknown;
}

export function readSyncRecord(context: Context, environment: PythonEnvironment): SyncRecord | undefined {
  try {
    const record = JSON.parse(readIfExists(join(environment.root, SYNC_RECORD), "utf8") ?? "") as SyncRecord;
    const isValid = typeof record.choices === "object" && Array.isArray(record.groups ?? []);
    return isValid && record.project === recordedName(context) ? record : undefined;
  } catch {
    return undefined;
  }
}

export function recordSync(
  context: Context,
  environment: PythonEnvironment,
  lock: Lock,
  sync: FinishedSync,
): void {
  if (context.isGlobal) return;
  const previous = readSyncRecord(context, environment);
  // The side of groups that conflict must be remembered even where no whole sync has run yet.
  const record =
    sync.changed && (previous?.groups || !hasSides(lock))
      ? previous?.groups && {
          ...previous,
          groups: sortGroups(withCompatibleGroups(lock, sync.groups, previous.groups)),
        }
      : describeSync(context, lock, sync, previous);
  if (record && JSON.stringify(record) !== JSON.stringify(previous))
    writeIfAllowed(environment, SYNC_RECORD, record);
}

/** An environment may be read-only, and these files only make `run` more exact or faster. */
export function writeIfAllowed(environment: PythonEnvironment, name: string, value: object): void {
  try {
    writeAtomic(join(environment.root, name), JSON.stringify(value));
  } catch {
    // Without the file, `run` works the answer out from what is installed.
  }
}

function describeSync(
  context: Context,
  lock: Lock,
  sync: FinishedSync,
  previous: SyncRecord | undefined,
): SyncRecord {
  const { noSelf, noLocal, noEditable, configSettings } = sync;
  const earlier = previous && sync.clean !== "unselected" ? (previous.groups ?? [DEFAULT_GROUP]) : [];
  const kept = earlier.filter((group) => group === DEFAULT_GROUP || isPackageGroup(group));
  const groups = sortGroups([...sync.groups, ...kept]);
  const isEverything = lock.groups && isWholeSelection(context.workspace, lock.groups, groups);
  return {
    project: recordedName(context),
    lockfile: context.lockfile && relative(context.workspace.root.root, context.lockfile),
    groups: isEverything ? undefined : groups,
    choices: { noSelf, noLocal, noEditable, configSettings },
  };
}

function recordedName({ workspace }: Context): string {
  return String(workspace.root.document.at("project", "name").value ?? "");
}
