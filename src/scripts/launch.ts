/** Works out the variables, the directory and the program with which a step starts. */
import { basename, delimiter, resolve } from "node:path";
import { activate, type PythonEnvironment } from "../python/environment.js";
import {
  expandHome,
  findProgram,
  IS_WINDOWS,
  prependToPath,
  searchPath,
  type Variables,
} from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { isFile, isFolder, isInside } from "../support/files.js";
import { fallbackCommands } from "../support/runtime/fallback-commands.js";
import { readTextFile } from "../support/text.js";
import { didYouMean } from "../support/words.js";
import type { Launch } from "./caller.js";
import { isPythonFile } from "./python-file.js";
import type { Step } from "./runner.js";
import { joinForBatch } from "./shell-words.js";
import type { TaskOptions } from "./task.js";
import { expandReferences, removeMarks, toVariableMap, type VariableMap, variableName } from "./variables.js";

export interface Site {
  readonly root: string;
  readonly cwd: string;
  readonly env: Variables;
  readonly reporter: Reporter;
  /** For suggestions. */
  readonly taskNames: readonly string[];
  /** The project's environment, or the one that a Python file asks for. */
  environment(script?: string): Promise<PythonEnvironment>;
}

export async function prepareLaunch({ command, options, isInTask }: Step, site: Site): Promise<Launch> {
  const cwd = options.workingDir ? resolve(site.root, options.workingDir) : isInTask ? site.root : site.cwd;
  if (!isFolder(cwd)) {
    throw new TpdmError("no-working-dir", `the working directory ${cwd} does not exist`, {
      hint: "working_dir and --working-dir start from the project's directory",
    });
  }
  const first = command.kind === "program" ? removeMarks(command.words[0]) : "";
  const path = resolve(cwd, expandHome(first, site.env));
  const environment = await site.environment(isPythonFile(first, path) ? path : undefined);
  const variables = await variablesFor(environment, options, site);
  const env = Object.fromEntries(variables);
  if (command.kind === "shell") return throughShell(command.line, cwd, env);

  const [name = "", ...args] = command.words.map((word) => removeMarks(expandReferences(word, variables)));
  const [program, ...leading] = locate(name, { environment, env, cwd }, site);
  if (environment.kind === "pypackages" && !options.sitePackages && belongsTo(environment, program)) {
    env.NO_SITE_PACKAGES = "1";
  }
  // Windows starts a batch file only through cmd.exe.
  if (IS_WINDOWS && /\.(bat|cmd)$/i.test(program)) return throughShell(joinForBatch(program, args), cwd, env);
  return { program, args: [...leading, ...args], cwd, env };
}

async function variablesFor(
  environment: PythonEnvironment,
  options: TaskOptions,
  site: Site,
): Promise<VariableMap> {
  const activated = activate(environment, site.env);
  const variables = toVariableMap(activated);
  // Tasks call `pdm` by name. Coming last, this directory answers only on a machine without PDM.
  const fallback = fallbackCommands(site.env);
  variables.set("PATH", [...new Set([...searchPath(activated), fallback.folder])].join(delimiter));
  for (const [name, value] of Object.entries(fallback.variables)) variables.set(name, value);
  variables.set("PDM_PROJECT_ROOT", site.root).set("PDM_RUN_CWD", site.cwd);
  if (options.envFile && !/^(1|t|true|y|yes)$/i.test(variables.get("PYTHON_DOTENV_DISABLED") ?? "")) {
    await loadEnvFile(options.envFile, variables, site);
  }
  for (const [name, value] of options.env ?? [])
    variables.set(variableName(name), expandReferences(value, variables));
  return variables;
}

async function loadEnvFile(
  { path, override }: NonNullable<TaskOptions["envFile"]>,
  variables: VariableMap,
  { root, reporter }: Site,
): Promise<void> {
  // An env file is seldom committed, so it may be absent, and `.env` is also a common name for a venv.
  const file = isFolder(resolve(root, path)) ? undefined : readTextFile(resolve(root, path));
  reporter({ kind: "debug", message: file ? `Loading ${path}` : `There is no env file ${path}` });
  if (!file) return;
  const { applyEnvFile, parseEnvFile } = await import("./env-file.js");
  let parsed = parseEnvFile(file.text, path);
  if (parsed.badLines.length > 0)
    parsed = parseEnvFile(file.text, path, (await import("dotenv")).default.parse);
  for (const line of parsed.badLines) {
    reporter({ kind: "warning", message: `${path}:${line}: this is not NAME=value, so it is left out` });
  }
  applyEnvFile(parsed, variables, override);
}

function throughShell(line: string, cwd: string, env: Variables): Launch {
  if (!IS_WINDOWS) return { program: "/bin/sh", args: ["-c", line], cwd, env, isShell: true };
  return {
    program: env.COMSPEC ?? "cmd.exe",
    args: ["/d", "/s", "/c", `"${line}"`],
    cwd,
    env,
    isVerbatim: true,
  };
}

/** The program for a command's first word, and the arguments that it needs before the command's own. */
function locate(
  word: string,
  { environment, env, cwd }: { environment: PythonEnvironment; env: Variables; cwd: string },
  site: Site,
): [string, ...string[]] {
  const { executable, python } = environment.interpreter;
  const name = expandHome(word, env);
  if (isPythonFile(name, resolve(cwd, name))) return [executable, name];
  if (["python", `python${python[0]}`, `python${python.join(".")}`].includes(name)) return [executable];
  const reachable = prependToPath(env, environment.scheme.scripts);
  // PDM looks for `./tool` where the user is, so some tasks count on that.
  const program = findProgram(name, reachable, cwd) ?? findProgram(name, reachable, site.cwd);
  if (program) return [program];
  if (isFile(resolve(cwd, name))) {
    throw new TpdmError("program-not-found", `${word} is a file, but cannot be run by that name`, {
      hint: `make it executable, and give its path, as in ./${basename(name)}`,
    });
  }
  const isPath = basename(name) !== name || name.endsWith(".py");
  throw new TpdmError(
    "program-not-found",
    isPath ? `there is no file ${resolve(cwd, name)}` : `"${word}" is neither a task nor a program on PATH`,
    {
      hint: isPath
        ? undefined
        : (didYouMean(word, site.taskNames) ??
          "run `tpdm run --list` for the tasks, or `tpdm install` if a dependency provides it"),
    },
  );
}

function belongsTo(environment: PythonEnvironment, program: string): boolean {
  return basename(program).startsWith("python") || isInside(environment.scheme.scripts, program);
}
