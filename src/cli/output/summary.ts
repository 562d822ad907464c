/** Prints the list of changes that a command ends with. */
import type { Change } from "../../engine/changes.js";
import { count, listOf } from "../../support/words.js";
import type { Style, Terminal } from "./terminal.js";

/** A first install adds too many to read. What was there before and changed is always shown. */
const MAX_ADDITIONS = 30;

const VERBS = {
  environment: {
    done: ["installed", "updated", "removed"],
    planned: ["install", "update", "remove"],
    idle: "The environment is up to date",
  },
  lock: {
    done: ["added", "updated", "removed"],
    planned: ["add", "update", "remove"],
    idle: "No locked version changed",
  },
} as const;

/** The list of a dry run is its result, and so goes to standard output. */
export function showChanges(
  terminal: Terminal,
  changes: readonly Change[],
  place: keyof typeof VERBS,
  dryRun = false,
): void {
  const style = dryRun ? terminal.style : terminal.statusStyle;
  const say = (text: string): void => (dryRun ? terminal.print(text) : terminal.status(text));
  if (changes.length === 0) {
    say(VERBS[place].idle);
    return;
  }
  const added = changes.filter(({ before }) => before === undefined);
  const removed = changes.filter(({ after }) => after === undefined);
  const amounts = [added.length, changes.length - added.length - removed.length, removed.length];
  const first = amounts.findIndex((amount) => amount > 0);
  const parts = VERBS[place][dryRun ? "planned" : "done"].flatMap((verb, i) => {
    const amount = amounts[i];
    return amount ? `${verb} ${i === first ? count(amount, "package") : amount}` : [];
  });
  const preposition =
    added.length === changes.length ? "to" : removed.length === changes.length ? "from" : "in";
  const where = place === "lock" ? ` ${preposition} the lockfile` : "";
  const heading = `${dryRun ? "would " : ""}${listOf(parts)}${where}`;
  const hidden = new Set(
    dryRun || terminal.verbosity > 0 || added.length <= MAX_ADDITIONS + 5 ? [] : added.slice(MAX_ADDITIONS),
  );
  const lines = changes.filter((change) => !hidden.has(change)).map((change) => describe(change, style));
  if (hidden.size > 0) lines.push(style.dim(`  and ${hidden.size} more; -v lists them all`));
  say([style.bold(heading.replace(/^./, (letter) => letter.toUpperCase())), ...lines].join("\n"));
}

function describe({ name, before, after }: Change, { dim, green, red, yellow }: Style): string {
  if (before === undefined) return `  ${green("+")} ${name} ${dim(after ?? "")}`.trimEnd();
  if (after === undefined) return `  ${red("-")} ${name} ${dim(before)}`;
  return `  ${yellow("~")} ${name} ${dim(before === after || !after ? `${before} (reinstalled)` : `${before} -> ${after}`)}`;
}
