/** Prints what a command that locks or installs has changed, as a summary or as JSON. */
import type { Change } from "../../engine/changes.js";
import type { Outcome } from "../../operations/dependencies/session.js";
import { showChanges } from "./summary.js";
import type { Terminal } from "./terminal.js";

type Changes = Partial<Pick<Outcome, "locked" | "installed">>;

interface OutcomeOptions {
  readonly dryRun?: boolean | undefined;
  readonly json: boolean;
  /** The lockfile was not written, so the JSON lists no change to it. */
  readonly frozen?: boolean | undefined;
}

/** The summary lists what changed in the lockfile alone, such as a package for another platform, and then the sync. */
export function showEdit(terminal: Terminal, outcome: Outcome, options: OutcomeOptions): void {
  if (options.json) {
    printChangesAsJson(terminal, outcome, options);
    return;
  }
  const { locked, installed, isFirstLock } = outcome;
  const lockOnly =
    installed && isFirstLock
      ? []
      : locked.filter(({ name }) => !installed?.some((change) => change.name === name));
  if (!installed || lockOnly.length > 0) showChanges(terminal, lockOnly, "lock", options.dryRun);
  if (installed && (installed.length > 0 || lockOnly.length === 0))
    showChanges(terminal, installed, "environment", options.dryRun);
}

export function printChangesAsJson(terminal: Terminal, changes: Changes, options: OutcomeOptions): void {
  terminal.print(JSON.stringify(changesAsJson(changes, options), null, 2));
}

export function changesAsJson(
  { locked = [], installed = [] }: Changes,
  { dryRun = false, frozen }: Omit<OutcomeOptions, "json">,
): object {
  return { dry_run: dryRun, lock: frozen ? [] : locked.map(describe), environment: installed.map(describe) };
}

function describe({ name, before, after }: Change): Record<string, string | null> {
  const replaced = before === after || !after ? "reinstall" : "update";
  const action = before === undefined ? "add" : after === undefined ? "remove" : replaced;
  return { name, action, before: before ?? null, after: after || null };
}
