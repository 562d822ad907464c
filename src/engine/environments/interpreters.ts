/** Looks for a Python on this machine, under the project's settings. */

import { join, resolve } from "node:path";
import { requiresPython } from "../../project/project.js";
import { type DiscoveryOptions, findInterpreters, newestFirst } from "../../python/discovery.js";
import { pythonIn } from "../../python/environment.js";
import {
  type Interpreter,
  meetsRequirement,
  probeInterpreter,
  pythonVersion,
  tryProbeInterpreter,
} from "../../python/interpreter.js";
import { PROVIDERS } from "../../python/providers.js";
import {
  buildOf,
  overlaps,
  type PythonRequest,
  parsePythonRequest,
  satisfies,
} from "../../python/request.js";
import { versionFileEntries } from "../../python/shims.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { expandHome, findProgram } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, isFolder } from "../../support/files.js";
import { readTextFile } from "../../support/text.js";
import { listOf } from "../../support/words.js";
import type { Context } from "../context.js";
import { requiredPython } from "../context.js";
import { environmentOwner, projectVenvs } from "./project-venvs.js";

export const VERSION_FILE = ".python-version";

export function discoveryOptions(context: Context): DiscoveryOptions {
  const { config, env, cacheFolder, project, reporter } = environmentOwner(context);
  const known = ["venv", ...Object.keys(PROVIDERS)];
  const listed = config.get("python.providers");
  for (const name of listed.filter((item) => !known.includes(item))) {
    reporter({
      kind: "warning",
      message: `python.providers names "${name}", which is not one of ${listOf(known)}`,
    });
  }
  const providers = (listed.length > 0 ? listed : known).filter(
    (name) => name !== "pyenv" || config.get("python.use_pyenv"),
  );
  const cwd = isFolder(project.root) ? project.root : context.cwd;
  return { env, cacheFolder, cwd, providers, installRoot: config.folder("python.install_root") };
}

/** The interpreters that a version, a path, a directory or a program's name stands for, best first. */
export async function* findPythons(context: Context, wanted?: string): AsyncGenerator<Interpreter> {
  const options = discoveryOptions(context);
  if (!wanted) return yield* findInterpreters(options);
  const request = parsePythonRequest(wanted);
  const path = resolve(context.cwd, expandHome(wanted, context.env));
  if (!/^[\d.]+$/.test(wanted)) {
    const program = (isFile(path) ? path : pythonIn(path)) ?? findProgram(wanted, context.env, context.cwd);
    try {
      if (program) return yield await probeInterpreter(program, options);
    } catch (error) {
      // A shim such as `python3.9` may lead nowhere although that version is installed.
      if (!request || !(error instanceof TpdmError)) throw error;
    }
  }
  if (request) return yield* findInterpreters(options, request);
  throw new TpdmError("no-python", `"${wanted}" is neither a Python version nor the path of a Python`, {
    hint: "write a version such as 3.12, 3.13t or pypy@3.10, or the path of an interpreter",
  });
}

/** Like `findPythons`, with each of the project's venvs that fits a version ahead of the Pythons that are no newer. */
export async function* findPythonsWithVenvs(context: Context, wanted?: string): AsyncGenerator<Interpreter> {
  const request = wanted && !/^[a-z]+[\d.]*$/.test(wanted) ? parsePythonRequest(wanted) : undefined;
  const venvs: Interpreter[] = [];
  if (
    request &&
    context.config.get("python.use_venv") &&
    discoveryOptions(context).providers?.includes("venv")
  ) {
    for await (const { python } of projectVenvs(context)) {
      const interpreter = python && (await tryProbeInterpreter(python, context));
      if (interpreter && satisfies(buildOf(interpreter), request)) venvs.push(interpreter);
    }
  }
  venvs.sort(newestFirst);
  for await (const interpreter of findPythons(context, wanted)) {
    while (venvs[0] && newestFirst(venvs[0], interpreter) <= 0) yield* venvs.splice(0, 1);
    yield interpreter;
  }
  yield* venvs;
}

/** The Python that a new environment for the project is made from. */
export async function chooseInterpreter(context: Context): Promise<Interpreter> {
  const required = requiredPython(context);
  const pinned = pinnedVersion(environmentOwner(context));
  for await (const interpreter of findInterpreters(discoveryOptions(context), pinned?.request)) {
    if (meetsRequirement(interpreter, required)) return interpreter;
  }
  if (context.config.get("python.auto_install") && !context.offline && !context.isGlobal) {
    const { installPython } = await import("./install-python.js");
    return installPython(context, { request: pinned?.request, forProject: true });
  }
  const needs = [
    ...(pinned ? [`is ${pinned.request.text}, as ${pinned.place} asks`] : []),
    ...(required.clauses.length > 0 ? [`meets requires-python "${formatSpecifier(required)}"`] : []),
  ];
  throw await noPython(context, needs.join(", and ") || "works", pinned?.request.text);
}

/** `need` completes "no Python on this machine". */
export async function noPython(context: Context, need: string, wanted?: string): Promise<TpdmError> {
  const versions = new Set<string>();
  for await (const found of findInterpreters(discoveryOptions(context))) versions.add(pythonVersion(found));
  const argument = wanted ? ` ${/^[\w.@-]+$/.test(wanted) ? wanted : `"${wanted}"`}` : "";
  return new TpdmError("no-python", `no Python on this machine ${need}`, {
    detail: versions.size > 0 ? `found ${listOf([...versions])}` : undefined,
    hint: `install one with \`tpdm python install${argument}\``,
  });
}

function pinnedVersion(context: Context): { request: PythonRequest; place: string } | undefined {
  const { config, env, project, reporter } = context;
  if (!config.get("python.use_python_version")) return undefined;
  const place = env.PDM_PYTHON_VERSION ? "PDM_PYTHON_VERSION" : VERSION_FILE;
  const text = env.PDM_PYTHON_VERSION || readTextFile(join(project.root, VERSION_FILE))?.text;
  // pyenv also takes names such as `system` here, which its shim deals with.
  const requests = versionFileEntries(text ?? "").flatMap((entry) => parsePythonRequest(entry) ?? []);
  const required = context.request?.python ?? requiresPython(project);
  const request = requests.find((entry) => overlaps(entry, required));
  if (!request && requests[0]) {
    const message = `${place} is ignored: ${requests[0].text} is outside requires-python "${formatSpecifier(required)}"`;
    reporter({ kind: "warning", message });
  }
  return request && { request, place };
}
