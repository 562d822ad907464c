/** Lists the project's tools and the user's installed ones. */
import type { Context } from "../../engine/context.js";
import type { PackageName } from "../../standards/name.js";
import { formatRequirement } from "../../standards/requirement.js";
import { redact } from "../../support/redact.js";
import { isIntact } from "./command-links.js";
import { installedToolNames, readReceipt, toolVenv, workingEnvironment } from "./installed-tools.js";
import { isFresh, readProjectTools } from "./project-tools.js";
import { commandNames } from "./tool-environment.js";
import { readToolLocks } from "./tool-lockfile.js";

export interface ListedTool {
  readonly name: string;
  readonly version: string;
  readonly scope: "project" | "user";
  readonly commands: readonly string[];
  readonly requirements: readonly string[];
  /** The virtual environment of an installed tool. */
  readonly path?: string;
  /** What is wrong with the tool, and the command that repairs it. */
  readonly problem?: string | undefined;
}

export async function listTools(context: Context): Promise<ListedTool[]> {
  const installed = await Promise.all(
    installedToolNames(context.env).map((name) => describeInstalled(context, name)),
  );
  return [...describeProjectTools(context), ...installed];
}

function describeProjectTools(context: Context): ListedTool[] {
  const locks = readToolLocks(context);
  return [...readProjectTools(context).values()].map((tool) => {
    const locked = locks.get(tool.name);
    const versions = locked?.lock.packages
      .filter(({ name }) => name === tool.name)
      .map(({ version }) => version);
    return {
      name: tool.name,
      version: [...new Set(versions)].join(", "),
      scope: "project",
      commands: locked?.commands ?? [],
      requirements: tool.lines.map((line) => redact(formatRequirement(line))),
      problem: isFresh(context, tool, locked)
        ? undefined
        : "its lockfile is out of date; run `tpdm tool lock`",
    };
  });
}

async function describeInstalled(context: Context, name: PackageName): Promise<ListedTool> {
  const receipt = readReceipt(context.env, name);
  const links = receipt?.links.filter(isIntact) ?? [];
  const repair = `run \`tpdm tool ${receipt ? "upgrade" : "install"} ${name}\``;
  const problems = [
    !receipt && "its receipt is damaged",
    !(await workingEnvironment(context, name)) && "it has lost its Python or its environment",
    receipt && links.length < receipt.links.length && "some of its commands were removed or replaced",
  ];
  const problem = problems.find(Boolean);
  return {
    name,
    version: receipt?.version ?? "",
    scope: "user",
    commands: commandNames(links.map(({ path }) => path)),
    requirements: receipt?.requirements.map(redact) ?? [],
    path: toolVenv(context.env, name),
    problem: problem ? `${problem}; ${repair}` : undefined,
  };
}
