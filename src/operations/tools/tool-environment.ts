/** Resolves a tool apart from any project, and installs it into a virtual environment of its own. */
import { basename, dirname, resolve } from "node:path";
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { chooseInterpreter, findPythons, noPython } from "../../engine/environments/interpreters.js";
import { installPackages } from "../../engine/install/install-packages.js";
import { cachedEnvironment } from "../../engine/run/cached-environment.js";
import type { GetServices } from "../../engine/service-types.js";
import { readInfoFile, readInstalled } from "../../installer/installed.js";
import { wantedOrigin } from "../../installer/origin.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import type { PythonEnvironment } from "../../python/environment.js";
import type { Interpreter } from "../../python/interpreter.js";
import { leadingName, type PackageName } from "../../standards/name.js";
import { parseRecord } from "../../standards/record.js";
import { hasName, type Requirement, type RequirementLine } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { count } from "../../support/words.js";

/** The packages of one tool for one interpreter. */
export interface ResolvedTool {
  readonly name: PackageName;
  readonly interpreter: Interpreter;
  readonly entries: readonly LockedPackage[];
  /** The lockfile that the entries come from, whose hashes are then required. */
  readonly lock?: Lock | undefined;
}

/** What each step needs. The context comes from `contextFor`. */
export interface ToolSession {
  readonly context: Context;
  readonly services: GetServices;
  readonly interpreter: Interpreter;
}

export async function toolInterpreter(context: Context, wanted: string | undefined): Promise<Interpreter> {
  if (!wanted) return chooseInterpreter(context);
  for await (const interpreter of findPythons(context, wanted)) return interpreter;
  throw await noPython(context, `is ${wanted}`, wanted);
}

export async function resolveLines(
  { context, services, interpreter }: ToolSession,
  lines: readonly RequirementLine[],
  pins: readonly LockedPackage[] = [],
): Promise<LockedPackage[]> {
  const [{ lockPolicy }, { requiredBy, resolveFor }] = await Promise.all([
    import("../../engine/lock/lock-policy.js"),
    import("../../engine/resolve-for-interpreter.js"),
  ]);
  const policy = await lockPolicy(context, await services(), {}, { strategies: [], previous: pins });
  return reportStage(context.reporter, "Resolving the tool's dependencies", async () =>
    resolveFor(context, await services(), interpreter, requiredBy("The tool", lines), policy, pins),
  );
}

/** A bare path or URL gets the name of the package that it holds, which is the one that no other needs. */
export async function withName(session: ToolSession, line: RequirementLine): Promise<Requirement> {
  if (hasName(line)) return line;
  const entries = await resolveLines(session, [line]);
  const needed = new Set(entries.flatMap(({ dependencies = [] }) => dependencies.map(leadingName)));
  const linked = entries.filter(({ link }) => link);
  const entry = linked.find(({ name }) => !needed.has(name)) ?? linked[0];
  if (!entry) throw new TpdmError("no-tool", "the tool's marker excludes this machine");
  return { ...line, name: entry.name, spelling: entry.name };
}

/** Makes the environment hold the tool's packages and no others. */
export function fillEnvironment(
  { context, services }: ToolSession,
  environment: PythonEnvironment,
  { name, entries, lock }: ResolvedTool,
  reinstall = false,
): Promise<Change[]> {
  const wanted = entries.map((entry) => ({
    entry,
    requested: entry.name === name,
    origin: wantedOrigin(entry, context.project.root),
  }));
  return installPackages(context, services, { environment, wanted, lock, reinstall, keeps: () => false });
}

/** Each set of packages has its own environment, so a new version never changes the files of a running tool. */
export function cachedToolEnvironment(session: ToolSession, tool: ResolvedTool): Promise<PythonEnvironment> {
  const { context } = session;
  const { name, interpreter, entries } = tool;
  const packages = entries.map(({ name, version, link, revision, files }) => [
    name,
    version,
    link,
    revision,
    files,
  ]);
  const hasPaths = entries.some(({ link }) => link?.kind === "path");
  return cachedEnvironment(context, {
    label: `tool-${name}`,
    key: JSON.stringify([
      interpreter.baseExecutable,
      interpreter.python,
      hasPaths && context.project.root,
      packages,
    ]),
    interpreter: async () => interpreter,
    async fill(environment) {
      const changes = await fillEnvironment(session, environment, tool);
      if (changes.length > 0)
        context.reporter({
          kind: "notice",
          message: `Prepared ${count(changes.length, "package")} for ${name}`,
        });
    },
  });
}

/** The files that a package put into the environment's directory of scripts. */
export function scriptFiles({ scheme }: PythonEnvironment, name: PackageName): string[] {
  const distribution = readInstalled(scheme).find((found) => found.name === name);
  if (!distribution) return [];
  return parseRecord(readInfoFile(distribution, "RECORD") ?? "")
    .filter(({ path }) => path.startsWith(".."))
    .map(({ path }) => resolve(distribution.site, path))
    .filter((path) => dirname(path) === scheme.scripts)
    .sort();
}

/** The names that a user types for some script files. */
export function commandNames(files: readonly string[]): string[] {
  return [...new Set(files.map((path) => basename(path).replace(/\.(exe|cmd)$|-script\.py$/, "")))];
}

/** The tool's script files. A library has none, and is refused. */
export function requireScripts(environment: PythonEnvironment, { name, entries }: ResolvedTool): string[] {
  const files = scriptFiles(environment, name);
  if (files.length > 0) return files;
  const other = entries.find((entry) => commandNames(scriptFiles(environment, entry.name)).includes(name));
  throw new TpdmError("no-command", `${name} provides no command`, {
    hint: other
      ? `the command ${name} comes from ${other.name}, so name that package and add \`--with ${name}\``
      : `to use it as a library, run \`tpdm add ${name}\``,
  });
}
