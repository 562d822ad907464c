/** Adds, removes and locks a project's tools. `pyproject.toml` and the tools' lockfile change together. */
import { relative } from "node:path";
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { resolveRequest } from "../../engine/lock/resolve-lock.js";
import { withServices } from "../../engine/services/with-services.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { requireProjectFile, requiresPython } from "../../project/project.js";
import { removeValue, setValue } from "../../project/toml-edit.js";
import type { Interpreter } from "../../python/interpreter.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import { formatRequirement, type RequirementLine } from "../../standards/requirement.js";
import {
  ANY_VERSION,
  admits,
  parseLenientSpecifier,
  parseSpecifier,
  type Specifier,
} from "../../standards/specifier.js";
import { parseVersion } from "../../standards/version.js";
import { TpdmError } from "../../support/errors.js";
import { toPosix, writeTogether } from "../../support/files.js";
import { encodeText } from "../../support/text.js";
import { didYouMean, listOf } from "../../support/words.js";
import {
  isFresh,
  lockedEntries,
  lockedToolInterpreter,
  type ProjectTool,
  projectToolContext,
  projectToolRequest,
  readProjectTools,
  staleToolError,
  TOOLS_TABLE,
  toolHash,
} from "./project-tools.js";
import {
  cachedToolEnvironment,
  commandNames,
  requireScripts,
  resolveLines,
  type ToolSession,
  toolInterpreter,
  withName,
} from "./tool-environment.js";
import { type LockedTool, readToolLocks, toolLockWrite } from "./tool-lockfile.js";
import type { ToolRequest } from "./tool-request.js";

/** Records a tool, in place of any earlier record of it. Its locked versions stay where they still fit. */
export async function addTool(context: Context, request: ToolRequest): Promise<Change> {
  const project = context.workspace.root;
  requireProjectFile(project);
  const [tools, locks] = [readProjectTools(context), readToolLocks(context)];
  const earlier = request.main.name && locks.get(request.main.name)?.lock;
  let interpreter: Interpreter;
  if (request.python) interpreter = await toolInterpreter(context, request.python);
  else
    interpreter = await (earlier
      ? lockedToolInterpreter(context, earlier, undefined)
      : projectInterpreter(context));
  return withSession(context, interpreter, request.wantsLatest, async (session) => {
    const fromRoot = <L extends RequirementLine>(line: L): L =>
      line.link?.kind === "path"
        ? { ...line, link: { ...line.link, path: toPosix(relative(project.root, line.link.path)) || "." } }
        : line;
    const main = fromRoot(await withName(session, request.main));
    const { name } = main;
    const tool = {
      name,
      key: tools.get(name)?.key ?? name,
      lines: [main, ...request.additions.map(fromRoot)],
    };
    const before = locks.get(name)?.lock;
    const locked = await lockTool(context, session, tool, request.wantsLatest ? undefined : before);
    const texts = tool.lines.map((line) => formatRequirement(line));
    save(context, setValue(project.file.text, [...TOOLS_TABLE, tool.key], texts), locks.set(name, locked));
    return { name, before: versionIn(before, name), after: versionIn(locked.lock, name) };
  });
}

export function removeTools(context: Context, typed: readonly string[]): Change[] {
  const [tools, locks] = [readProjectTools(context), readToolLocks(context)];
  let { text } = context.workspace.root.file;
  const changes = chooseTools(tools, typed).map(({ name, key }) => {
    const before = versionIn(locks.get(name)?.lock, name) ?? "";
    tools.delete(name);
    locks.delete(name);
    text = removeValue(text, tools.size > 0 ? [...TOOLS_TABLE, key] : TOOLS_TABLE);
    return { name, before, after: undefined };
  });
  save(context, text, locks);
  return changes;
}

export interface ToolLockOptions {
  /** By default every tool. */
  readonly names: readonly string[];
  readonly upgrade: boolean;
  /** Fails if a lockfile is out of date, instead of changing it. */
  readonly check: boolean;
}

export async function lockTools(
  context: Context,
  { names, upgrade, check }: ToolLockOptions,
): Promise<Change[]> {
  requireProjectFile(context.workspace.root);
  const [tools, stored] = [readProjectTools(context), readToolLocks(context)];
  const locks = new Map([...stored].filter(([name]) => tools.has(name)));
  const chosen = names.length > 0 ? chooseTools(tools, names) : [...tools.values()];
  const due = chosen.filter((tool) => upgrade || !isFresh(context, tool, locks.get(tool.name)));
  if (check && due.length > 0) throw staleToolError(context, listOf(due.map(({ name }) => name)));
  if (check || (due.length === 0 && locks.size === stored.size)) return [];
  const changes: Change[] = [];
  for (const tool of due) {
    const { name } = tool;
    const previous = locks.get(name)?.lock;
    // A tool that needs a newer Python than the project's must not fall back to a release for the older one.
    const interpreter = await (previous
      ? lockedToolInterpreter(context, previous, undefined)
      : projectInterpreter(context));
    const locked = await withSession(context, interpreter, upgrade, (session) =>
      lockTool(context, session, tool, upgrade ? undefined : previous),
    );
    locks.set(name, locked);
    changes.push({ name, before: versionIn(previous, name), after: versionIn(locked.lock, name) });
  }
  writeTogether([toolLockWrite(context, locks)]);
  return changes.filter(({ before, after }) => before !== after);
}

function chooseTools(tools: ReadonlyMap<PackageName, ProjectTool>, typed: readonly string[]): ProjectTool[] {
  return [...new Set(typed.map(normalizeName))].map((name) => {
    const tool = tools.get(name);
    if (tool) return tool;
    throw new TpdmError("no-tool", `${name} is not a tool of this project`, {
      hint: didYouMean(name, tools.keys()) ?? "see its tools with `tpdm tool list`",
    });
  });
}

function withSession<T>(
  outer: Context,
  interpreter: Interpreter,
  revalidate: boolean,
  work: (session: ToolSession) => Promise<T>,
): Promise<T> {
  const context = projectToolContext(outer);
  return withServices(context, { interpreter, revalidate }, (services) =>
    work({ context, services, interpreter }),
  );
}

/** Locks for every platform, then installs into the cache, which proves the lockfile and shows the commands. */
async function lockTool(
  outer: Context,
  session: ToolSession,
  { name, lines }: ProjectTool,
  previous: Lock | undefined,
): Promise<LockedTool> {
  const { context, services, interpreter } = session;
  const here = await resolveLines(session, lines, previous?.packages);
  const python = widestRange(here, requiresPython(outer.workspace.root), interpreter.python);
  const resolved = await resolveRequest(context, await services(), projectToolRequest(outer, lines, python), {
    previous: previous && { ...previous, targets: [] },
    strategyChanges: ["inherit_metadata"],
  });
  const lock = { ...resolved, contentHash: toolHash(outer, lines) };
  const tool = { name, interpreter, entries: lockedEntries(lock, interpreter), lock };
  return { lock, commands: commandNames(requireScripts(await cachedToolEnvironment(session, tool), tool)) };
}

/**
 * As many of the project's Pythons as the tool's present packages support. Covering them all could hold the tool
 * back at an old release, and a teammate with an older Python can run it on a newer one.
 */
function widestRange(
  entries: readonly LockedPackage[],
  project: Specifier,
  [major, minor = 0]: readonly number[],
): Specifier {
  const needs = [
    project,
    ...entries.map(({ requiresPython }) => parseLenientSpecifier(requiresPython) ?? ANY_VERSION),
  ];
  const isServed = (version: string): boolean => needs.every((range) => admits(range, parseVersion(version)));
  let lowest = minor;
  while (lowest > 8 && isServed(`${major}.${lowest - 1}.99`)) lowest--;
  const patch = Array.from({ length: 100 }, (_, i) => i).find((i) => isServed(`${major}.${lowest}.${i}`));
  return parseSpecifier(`>=${major}.${lowest}${patch ? `.${patch}` : ""}`);
}

function versionIn(lock: Lock | undefined, name: PackageName): string | undefined {
  return lock?.packages.findLast((entry) => entry.name === name)?.version;
}

function save(context: Context, text: string, locks: ReadonlyMap<PackageName, LockedTool>): void {
  const { path, file } = context.workspace.root;
  writeTogether([{ path, content: encodeText({ ...file, text }) }, toolLockWrite(context, locks)]);
}
