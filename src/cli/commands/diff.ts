/** Declares `tpdm diff`. */
import { type Alert, describeSource } from "../../lockfile/diff.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { compareLocks, type ReviewedChange } from "../../operations/inspect/diff.js";
import { listOf } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { lockfileFlag, projectFlags } from "../args/common-flags.js";
import { either, toggle } from "../args/flag.js";
import { escapeMarkdown, formatMarkdownTable, formatTable, printable, wrap } from "../output/table.js";
import type { Terminal } from "../output/terminal.js";

const KINDS = ["added", "removed", "upgraded", "downgraded", "changed"] as const;
const HEADER = ["Package", "Change", "Before", "After", "Direct"];

export const command = defineCommand({
  details:
    "tpdm warns about a changed source, a changed hash, and a package that must now be built from source.",
  arguments: {
    "[before]": "The git revision or lockfile to compare from (default: HEAD)",
    "[after]": "The git revision or lockfile to compare to (default: the current lockfile)",
  },
  flags: {
    format: either(
      ["--markdown", "markdown", "Print Markdown, for a pull request"],
      ["--json", "json", "Print JSON"],
    ),
    exitCode: toggle("--exit-code", "Exit with 1 if any package differs"),
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: ["diff", "diff origin/main --markdown", "diff v1.0 v2.0 --json"],
  async run({ format, exitCode }, [before = "HEAD", after], cli) {
    const { terminal } = cli;
    const changes = await compareLocks(await cli.open(), before, after);
    if (format === "json") terminal.print(JSON.stringify(changes.map(changeJson), null, 2));
    else if (changes.length === 0) terminal.print("No package differs.");
    else terminal.print(format === "markdown" ? asMarkdown(changes) : asText(changes, terminal));
    return exitCode && changes.length > 0 ? 1 : 0;
  },
});

function rowOf({ name, kind, before, after, aspects, isDirect }: ReviewedChange): string[] {
  const pin = (entry: LockedPackage | undefined): string =>
    entry ? [entry.version, entry.revision?.slice(0, 7)].filter(Boolean).join(" @ ") : "";
  const change = aspects.length > 0 ? `${kind} ${aspects.join(", ")}` : kind;
  return [name, change, pin(before), pin(after), isDirect ? "yes" : ""];
}

function summaryOf(changes: readonly ReviewedChange[]): string {
  const counts = KINDS.map(
    (kind) => [changes.filter((change) => change.kind === kind).length, kind] as const,
  );
  return `${listOf(counts.filter(([amount]) => amount > 0).map((pair) => pair.join(" ")))}.`;
}

function describeAlert(name: string, alert: Alert): string {
  if (alert.kind === "build") return `${name} has no wheel, so installing it runs its build code`;
  if (alert.kind === "source") return `${name} comes from ${alert.after} instead of ${alert.before}`;
  const short = (hash: string): string => hash.slice(0, hash.indexOf(":") + 13) || "none";
  return `the hash of ${alert.file} changed from ${short(alert.before)} to ${short(alert.after)}`;
}

function alertsOf(changes: readonly ReviewedChange[]): string[] {
  return changes.flatMap(({ name, alerts }) => alerts.map((alert) => describeAlert(name, alert)));
}

function asText(changes: readonly ReviewedChange[], { style, columns }: Terminal): string {
  const { bold, green, red, cyan, yellow, dim } = style;
  const colours = { added: green, removed: red, upgraded: cyan, downgraded: yellow, changed: dim };
  const paint = (text: string, column: number, row: number): string => {
    const change = changes[row];
    return !change ? bold(text) : column === 1 ? colours[change.kind](text) : text;
  };
  const table = formatTable(changes.map(rowOf), { header: HEADER, width: columns, paint });
  const alerts = alertsOf(changes).map(
    (alert) => `${yellow("!")} ${wrap(printable(alert), columns - 2).join("\n  ")}`,
  );
  return [table, "", ...alerts, summaryOf(changes)].join("\n");
}

function asMarkdown(changes: readonly ReviewedChange[]): string {
  const alerts = alertsOf(changes).map((alert) => `- ${escapeMarkdown(alert)}`);
  return [
    `**Locked packages:** ${summaryOf(changes)}`,
    ...(alerts.length > 0 ? ["**Look twice:**", alerts.join("\n")] : []),
    formatMarkdownTable(HEADER, changes.map(rowOf)),
  ].join("\n\n");
}

function changeJson({ name, kind, isDirect, before, after, aspects, alerts }: ReviewedChange): object {
  const entryJson = (entry: LockedPackage | undefined): object | null =>
    entry
      ? {
          version: entry.version,
          source: entry.link ? describeSource(entry) : null,
          revision: entry.revision ?? null,
          groups: entry.groups ?? null,
          marker: entry.marker ?? null,
        }
      : null;
  return {
    package: name,
    change: kind,
    direct: isDirect,
    before: entryJson(before),
    after: entryJson(after),
    aspects,
    alerts,
  };
}
