/** Runs a tool's command: the project's locked tool, else an installed one, else a fresh one from the cache. */
import { join } from "node:path";
import type { Context } from "../../engine/context.js";
import { withServices } from "../../engine/services/with-services.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { runChild } from "../../scripts/child.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import { type RequirementLine, requirementOn } from "../../standards/requirement.js";
import { parseSpecifier } from "../../standards/specifier.js";
import { findProgram, prependToPath } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { isFile } from "../../support/files.js";
import { listOf } from "../../support/words.js";
import { readReceipts, workingEnvironment } from "./installed-tools.js";
import {
  isFresh,
  lockedEntries,
  lockedToolInterpreter,
  type ProjectTool,
  projectToolContext,
  readProjectTools,
  staleToolError,
} from "./project-tools.js";
import {
  cachedToolEnvironment,
  commandNames,
  resolveLines,
  scriptFiles,
  toolInterpreter,
  withName,
} from "./tool-environment.js";
import { type LockedTool, readToolLocks } from "./tool-lockfile.js";
import { isBareName, type ToolRequest } from "./tool-request.js";

interface ReadyTool {
  readonly name: PackageName;
  readonly environment: PythonEnvironment;
}

/** `command` is given with `--from`. Otherwise it is the request's name, or the package's only command. */
export async function runTool(
  context: Context,
  request: ToolRequest,
  command: string | undefined,
  args: readonly string[],
): Promise<number> {
  const typed = request.main.spelling;
  const answers = (name: PackageName, commands: readonly string[]): number =>
    name === request.main.name ? 2 : Number(command === undefined && commands.includes(typed ?? ""));
  const tool =
    (await fromProject(context, request, answers)) ??
    (await fromInstalled(context, request, answers)) ??
    (await fromSources(context, request));
  const [program, ...leading] = locateCommand(tool, command, typed);
  // VIRTUAL_ENV is left alone, since tools such as type checkers read it to find the user's packages.
  const env = prependToPath(context.env, tool.environment.scheme.scripts);
  const launch = { program, args: [...leading, ...args], cwd: context.cwd, env };
  // With the cache off, tpdm still has a temporary environment to delete afterwards.
  return (await runChild(launch, { relaySignals: true, isLast: !context.noCache })).code;
}

/** How well a tool fits the request: 2 by its package's name, 1 by a command's name, and 0 not at all. */
type Fit = (name: PackageName, commands: readonly string[]) => number;

async function fromProject(context: Context, request: ToolRequest, fit: Fit): Promise<ReadyTool | undefined> {
  const tools = [...readProjectTools(context).values()];
  if (tools.length === 0) return undefined;
  const locks = readToolLocks(context);
  const tool = bestFit(tools, ({ name }) => fit(name, locks.get(name)?.commands ?? []));
  // A tool that is not locked yet could be the one that provides the command.
  const unlocked = tools.find(({ name }) => !locks.has(name));
  if (!tool && unlocked && isBareName(request)) throw staleToolError(context, unlocked.name);
  if (!tool) return undefined;
  if (!isBareName(request)) {
    const message = `Not using the project's ${tool.name}, since the command line asks for a specific one`;
    context.reporter({ kind: "notice", message });
    return undefined;
  }
  const locked = locks.get(tool.name);
  if (!isFresh(context, tool, locked)) throw staleToolError(context, tool.name);
  return { name: tool.name, environment: await lockedEnvironment(context, tool, locked, request) };
}

async function lockedEnvironment(
  outer: Context,
  { name, lines }: ProjectTool,
  { lock }: LockedTool,
  { python, additions }: ToolRequest,
): Promise<PythonEnvironment> {
  const interpreter = await lockedToolInterpreter(outer, lock, python);
  const context = projectToolContext(outer);
  return withServices(context, { interpreter }, async (services) => {
    const session = { context, services, interpreter };
    const locked = lockedEntries(lock, interpreter);
    if (additions.length === 0)
      return cachedToolEnvironment(session, { name, interpreter, entries: locked, lock });
    // What `--with` adds must fit the locked versions, which never move.
    const exact = locked
      .filter(({ link }) => !link)
      .map(
        (entry): RequirementLine => ({
          ...requirementOn(entry.name),
          specifier: parseSpecifier(`==${entry.version}`),
        }),
      );
    const entries = await resolveLines(session, [...lines, ...exact, ...additions], lock.packages);
    return cachedToolEnvironment(session, { name, interpreter, entries });
  });
}

async function fromInstalled(
  context: Context,
  request: ToolRequest,
  fit: Fit,
): Promise<ReadyTool | undefined> {
  if (!isBareName(request) || request.python || request.additions.length > 0) return undefined;
  const receipt = bestFit(readReceipts(context.env), ({ name, links }) =>
    fit(name, commandNames(links.map(({ path }) => path))),
  );
  if (!receipt) return undefined;
  const environment = await workingEnvironment(context, receipt.name);
  if (environment) return { name: receipt.name, environment };
  throw new TpdmError(
    "bad-interpreter",
    `the installed tool ${receipt.name} has lost its Python or its environment`,
    {
      hint: `run \`tpdm tool upgrade ${receipt.name}\` to repair it`,
    },
  );
}

/** The tool is resolved on every run, so the cache saves only the installation and never keeps an old version. */
async function fromSources(
  outer: Context,
  { main, additions, python, wantsLatest }: ToolRequest,
): Promise<ReadyTool> {
  const context = projectToolContext(outer);
  const interpreter = await toolInterpreter(context, python);
  return withServices(context, { interpreter, revalidate: wantsLatest }, async (services) => {
    const session = { context, services, interpreter };
    const named = await withName(session, main);
    const tool = {
      name: named.name,
      interpreter,
      entries: await resolveLines(session, [named, ...additions]),
    };
    return { name: tool.name, environment: await cachedToolEnvironment(session, tool) };
  });
}

function bestFit<T>(candidates: readonly T[], score: (candidate: T) => number): T | undefined {
  return candidates.filter((candidate) => score(candidate) > 0).sort((a, b) => score(b) - score(a))[0];
}

/** The program to start, and any arguments that it needs before the user's. */
function locateCommand(
  { name, environment }: ReadyTool,
  command: string | undefined,
  typed: string | undefined,
): [string, ...string[]] {
  const { scripts } = environment.scheme;
  const own = commandNames(scriptFiles(environment, name));
  const implied = [
    typed,
    own.find((each) => normalizeName(each) === name),
    own.length === 1 ? own[0] : undefined,
  ];
  for (const candidate of command === undefined ? implied : [command]) {
    // Windows can start a `.cmd` launcher only through a shell, so its script is run directly.
    const script = join(scripts, `${candidate}-script.py`);
    if (isFile(script)) return [environment.interpreter.executable, script];
    const program = candidate && findProgram(join(scripts, candidate), {});
    if (program) return [program];
  }
  throw new TpdmError(
    "no-command",
    `${name} provides no command${own.length > 0 ? ` named ${command ?? typed ?? name}` : ""}`,
    {
      hint:
        own.length > 0
          ? `it provides ${listOf(own)}; run one as in \`tpdm tool run --from ${name} ${own[0]}\``
          : "if the command comes from another package, name that with --from",
    },
  );
}
