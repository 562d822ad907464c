import type { Dependent } from "../../lockfile/dependents.js";
import { entryName } from "../../lockfile/lock.js";
import { describePin } from "../../lockfile/pins.js";
import { type Explanation, explainPackage, type Reason } from "../../operations/why.js";
import { formatRequirement, parseRequirement } from "../../standards/requirement.js";
import { withoutCredentials } from "../../support/redact.js";
import { listOf } from "../../support/words.js";
import { defineCommand } from "../command.js";
import { lockfileFlag, projectFlags } from "../common-flags.js";
import { toggle, usageError } from "../flag.js";
import { formatTree, type TreeNode } from "../table.js";

export const command = defineCommand({
  arguments: { "<package>": "A name, or a name with a version or a range" },
  flags: { json: toggle("--json", "Print JSON"), ...lockfileFlag, ...projectFlags },
  examples: ["why idna"],
  async run({ json }, [text = ""], cli) {
    const { terminal } = cli;
    const wanted = parseRequirement(text);
    if (wanted.link || wanted.marker || wanted.extras.length > 0)
      throw usageError("why takes a name, and perhaps a version", `try \`tpdm why ${wanted.name}\``);
    const context = await cli.open();
    const explanations = await explainPackage(context, wanted.name);
    terminal.print(
      json
        ? JSON.stringify(explanations.map(explanationJson), null, 2)
        : formatTree(explanations.map(explanationTree), terminal.columns),
    );
  },
});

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
    return [{ label: "nothing in the project or the lock asks for it", children: [] }];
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
