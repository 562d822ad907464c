/** Reads the tools that a project records in `[tool.tpdm.tools]`, and selects their locked packages. */
import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { contextFor, type LockRequest, standaloneRequest } from "../../engine/lock-request.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { selectPackages } from "../../lockfile/select.js";
import { DEFAULT_GROUP, readRequirement } from "../../project/groups.js";
import { pdmSettings } from "../../project/project.js";
import { type Interpreter, meetsRequirement, pythonVersion } from "../../python/interpreter.js";
import { isValidName, normalizeName, type PackageName } from "../../standards/name.js";
import { formatRequirement, type RequirementLine } from "../../standards/requirement.js";
import { ANY_VERSION, formatSpecifier, parseSpecifier, type Specifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import { sha256 } from "../../support/hash.js";
import { toolInterpreter } from "./tool-environment.js";
import { type LockedTool, toolLockName } from "./tool-lockfile.js";

export const TOOLS_TABLE = ["tool", "tpdm", "tools"] as const;

export interface ProjectTool {
  readonly name: PackageName;
  /** As `pyproject.toml` spells it. */
  readonly key: string;
  /** The tool's own requirement, and then those that go with it. */
  readonly lines: readonly RequirementLine[];
}

/** A workspace has one set of tools, which its root records. */
export function readProjectTools({ project, workspace }: Context): Map<PackageName, ProjectTool> {
  const own = project.document.at(...TOOLS_TABLE);
  if (project !== workspace.root && own.exists) throw own.error("belongs in the root of the workspace");
  const tools = workspace.root.document
    .at(...TOOLS_TABLE)
    .entries()
    .map(([key, value]): [PackageName, ProjectTool] => {
      const name = normalizeName(key);
      const lines = (typeof value.value === "string" ? [value] : value.items()).map(readRequirement);
      if (!isValidName(key) || lines[0]?.name !== name)
        throw value.error(`must start with a requirement on ${key}`, {
          hint: `write it like ["${key}>=1.0"]`,
        });
      return [name, { name, key, lines }];
    });
  return new Map(tools);
}

/** A tool uses the project's sources and its rules on files and dates, but none of its rules on versions. */
export function projectToolRequest(
  context: Context,
  lines: readonly RequirementLine[],
  python: Specifier = ANY_VERSION,
): LockRequest {
  const request = standaloneRequest(context, lines, {
    python,
    document: context.workspace.root.document,
    requirer: "The tool",
  });
  const apart = {
    overrides: [],
    constraints: [],
    excludes: new Set<PackageName>(),
    allowPrereleases: undefined,
  };
  return { ...request, rules: { ...request.rules, ...apart, newestPerPython: false } };
}

export function projectToolContext(context: Context, python?: Specifier): Context {
  return contextFor(context, context.workspace.root.root, projectToolRequest(context, [], python));
}

/** Covers all that the project says about a tool, so that an edit makes its lockfile out of date. */
export function toolHash({ workspace }: Context, lines: readonly RequirementLine[]): string {
  const sources = pdmSettings(workspace.root).at("source").value ?? [];
  return `sha256:${sha256(JSON.stringify([lines.map((line) => formatRequirement(line)), sources]))}`;
}

export function isFresh(
  context: Context,
  tool: ProjectTool,
  locked: LockedTool | undefined,
): locked is LockedTool {
  return locked?.lock.contentHash === toolHash(context, tool.lines);
}

export function staleToolError(context: Context, name: string): TpdmError {
  return new TpdmError("stale-lock", `${toolLockName(context)} is out of date for the tool ${name}`, {
    hint: "run `tpdm tool lock`",
  });
}

/** The project's own Python if the tool can run on it, since linters and type checkers go by its version. */
export async function lockedToolInterpreter(
  context: Context,
  lock: Lock,
  wanted: string | undefined,
): Promise<Interpreter> {
  const range = parseSpecifier(lock.targets[0]?.requiresPython ?? "");
  const first = wanted ? await toolInterpreter(context, wanted) : await projectInterpreter(context);
  if (meetsRequirement(first, range)) return first;
  if (!wanted) return toolInterpreter(projectToolContext(context, range), undefined);
  const message = `the tool is locked for Python ${formatSpecifier(range)}, which leaves out ${pythonVersion(first)}`;
  throw new TpdmError("lock-target", message, { hint: "leave out --python, or name a newer one" });
}

export function lockedEntries(lock: Lock, { markers }: Interpreter): LockedPackage[] {
  return selectPackages(lock, [DEFAULT_GROUP], markers).filter(({ extras }) => extras.length === 0);
}
