/** Declares `tpdm why`. */
import { requireLock } from "../../engine/read-lockfile.js";
import type { Dependent } from "../../lockfile/dependents.js";
import { entryName, type LockedPackage } from "../../lockfile/lock.js";
import { describePin, meetsRange } from "../../lockfile/pins.js";
import { type Explanation, explainPackage, type Reason } from "../../operations/inspect/why.js";
import type { Trial } from "../../operations/inspect/why-version.js";
import { formatRequirement, parseRequirement, type Requirement } from "../../standards/requirement.js";
import { withoutCredentials } from "../../support/redact.js";
import { count, listOf } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { lockfileFlag, projectFlags } from "../args/common-flags.js";
import { toggle, usageError } from "../args/flag.js";
import { formatTable, formatTree, printable, type TreeNode, wrap } from "../output/table.js";

export const command = defineCommand({
  details:
    "If you give a version that is not locked, tpdm shows what rules it out, or what would have to change.",
  arguments: { "<package>": "A name, or a name with a version or a range" },
  flags: { json: toggle("--json", "Print JSON"), ...lockfileFlag, ...projectFlags },
  examples: ["why idna", "why urllib3==2.5.0"],
  async run({ json }, [text = ""], cli) {
    const { terminal } = cli;
    const wanted = parseRequirement(text);
    if (wanted.link || wanted.marker || wanted.extras.length > 0)
      throw usageError(
        "`tpdm why` takes a package's name, with an optional version or range",
        `try \`tpdm why ${wanted.name}\``,
      );
    const context = await cli.open();
    const isLocked = ({ name, version }: LockedPackage): boolean =>
      name === wanted.name && meetsRange(version, wanted.specifier);
    if (wanted.specifier.clauses.length > 0 && !requireLock(context).packages.some(isLocked)) {
      const trial = await (await import("../../operations/inspect/why-version.js")).tryVersion(
        context,
        wanted,
      );
      return terminal.print(
        json ? JSON.stringify(trialJson(trial), null, 2) : trialText(wanted, trial, terminal.columns),
      );
    }
    const explanations = (await explainPackage(context, wanted.name)).filter(({ entry }) => isLocked(entry));
    terminal.print(
      json
        ? JSON.stringify(explanations.map(explanationJson), null, 2)
        : formatTree(explanations.map(explanationTree), terminal.columns),
    );
  },
});

function trialText(wanted: Requirement, trial: Trial, width: number): string {
  const line = formatRequirement(wanted);
  if (!trial.isPossible) {
    const { reason, detail } = trial;
    const sentences = (detail ?? "").split("\n").flatMap((sentence) => wrap(printable(sentence), width - 2));
    return [...wrap(`${line} cannot be locked: ${reason}`, width), ...sentences.map((text) => `  ${text}`)]
      .join("\n")
      .trimEnd();
  }
  const { changes } = trial;
  const rows = changes.map(({ name, kind, before, after }) => [
    name,
    kind,
    before?.version ?? "",
    after?.version ?? "",
  ]);
  const others = new Set(changes.map(({ name }) => name).filter((name) => name !== wanted.name)).size;
  const headline = `${line} can be locked, and ${others > 0 ? `${count(others, "other package")} would change` : "nothing else would change"}.`;
  return [
    ...wrap(headline, width),
    "",
    formatTable(rows, { header: ["Package", "Change", "Before", "After"], width }),
  ].join("\n");
}

function trialJson(trial: Trial): object {
  if (!trial.isPossible) return { possible: false, reason: trial.reason, detail: trial.detail ?? null };
  const changes = trial.changes.map(({ name, before, after }) => ({
    package: name,
    before: before?.version ?? null,
    after: after?.version ?? null,
  }));
  return { possible: true, changes };
}

function lineOf({ requirement }: Dependent): string {
  return withoutCredentials(formatRequirement(requirement));
}

function explanationTree({ entry, reasons }: Explanation): TreeNode {
  const groups = entry.groups?.length ? ` for ${listOf(entry.groups)}` : "";
  const label = `${entry.name} ${describePin(entry)} is locked${groups}${entry.marker ? `, where ${entry.marker}` : ""}`;
  return { label, children: reasonTrees(reasons) };
}

function reasonTrees(reasons: readonly Reason[]): TreeNode[] {
  if (reasons.length === 0)
    return [{ label: "nothing in the project or the lockfile asks for it", children: [] }];
  return reasons.map(({ dependent, reasons: further }) => {
    if (dependent.kind === "project")
      return {
        label: `the project (${dependent.groups.join(" > ")}) requires ${lineOf(dependent)}`,
        children: [],
      };
    const label = `${`${entryName(dependent.entry)} ${dependent.entry.version}`.trim()} requires ${lineOf(dependent)}`;
    return further
      ? { label, children: reasonTrees(further) }
      : { label: `${label} (see above)`, children: [] };
  });
}

function explanationJson({ entry: { name, version, groups = [], marker }, reasons }: Explanation): object {
  return { package: name, version, groups, marker: marker ?? null, required_by: reasons.map(reasonJson) };
}

function reasonJson({ dependent, reasons }: Reason): object {
  const requirement = lineOf(dependent);
  if (dependent.kind === "project") return { groups: dependent.groups, requirement };
  const { entry } = dependent;
  return {
    package: entryName(entry),
    version: entry.version,
    requirement,
    required_by: reasons?.map(reasonJson) ?? null,
  };
}
