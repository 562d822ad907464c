/**
 * Finds the Python interpreters on this machine, in PDM's order: the one that `python` starts, then the
 * rest from newest to oldest. Asking an interpreter about itself takes a process, so they are grouped by
 * the version that their paths suggest, and a group is asked only when those before it did not do.
 */
import { realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { compareVersions, parseVersion } from "../standards/version.js";
import { remember } from "../support/async.js";
import { findProgram, IS_WINDOWS } from "../support/environment.js";
import { isFile } from "../support/files.js";
import { type Interpreter, type ProbeOptions, pythonVersion, tryProbeInterpreter } from "./interpreter.js";
import { PROVIDERS, type ProviderOptions, pyenvRoot } from "./providers.js";
import { buildOf, isOrdinary, type PythonRequest, satisfies } from "./request.js";

export interface DiscoveryOptions extends ProbeOptions, ProviderOptions {
  /** Keys of `PROVIDERS`; all by default. Among equal versions, the earlier one wins. */
  readonly providers?: readonly string[] | undefined;
}

/** Each installation comes once. Pre-releases, free-threaded builds and other implementations come last. */
export async function* findInterpreters(
  options: DiscoveryOptions,
  request?: PythonRequest,
): AsyncGenerator<Interpreter> {
  const providers = options.providers ?? Object.keys(PROVIDERS);
  const seen = new Set<string>();
  const isNew = ({ executable }: Interpreter): boolean =>
    seen.size < seen.add(realpathSync.native(executable)).size;

  for (const path of request ? [] : defaultPrograms(providers, options)) {
    const interpreter = await tryProbeInterpreter(path, options);
    if (interpreter && isNew(interpreter)) yield interpreter;
  }

  const unusual: Interpreter[] = [];
  for (const paths of await groupByMinor(providers, options)) {
    const found = await Promise.all(paths.map((path) => tryProbeInterpreter(path, options)));
    for (const interpreter of found.flatMap((item) => item ?? []).sort(newestFirst)) {
      if ((request && !satisfies(buildOf(interpreter), request)) || !isNew(interpreter)) continue;
      if (isOrdinary(buildOf(interpreter))) yield interpreter;
      else unusual.push(interpreter);
    }
  }
  yield* unusual;
}

function defaultPrograms(providers: readonly string[], { env }: DiscoveryOptions): string[] {
  const shim = join(pyenvRoot(env), "shims", "python3");
  const onPath = providers.includes("path") ? ["python", "python3"] : [];
  return [
    ...(providers.includes("pyenv") && isFile(shim) ? [shim] : []),
    ...onPath.flatMap((name) => findProgram(IS_WINDOWS ? `${name}.exe` : name, env) ?? []),
  ];
}

async function groupByMinor(providers: readonly string[], options: DiscoveryOptions): Promise<string[][]> {
  const listed = await Promise.all(providers.map((name) => PROVIDERS[name]?.(options) ?? []));
  const programs = listed.flat().filter(isFile);
  const groups = new Map<number, string[]>();
  for (const path of new Set(programs.map((program) => realpathSync.native(resolve(program))))) {
    const suggested = [...path.matchAll(/(?<![\d.])3\.(\d+)/g)].at(-1)?.[1];
    const minor = suggested ? Number(suggested) : (await tryProbeInterpreter(path, options))?.python[1];
    if (minor !== undefined) remember(groups, minor, () => []).push(path);
  }
  return [...groups].sort(([a], [b]) => b - a).map(([, paths]) => paths);
}

export function newestFirst(a: Interpreter, b: Interpreter): number {
  const byVersion = compareVersions(parseVersion(pythonVersion(b)), parseVersion(pythonVersion(a)));
  return byVersion || Number(b.is64Bit) - Number(a.is64Bit);
}
