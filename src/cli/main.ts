/** Runs the CLI: it finds the command, loads only that one, runs it and exits. */
import { type Context, type ContextOptions, openContext } from "../engine/context.js";
import { contextAfterHook } from "../engine/run/hooks.js";
import { TpdmError } from "../support/errors.js";
import { removeTree } from "../support/files.js";
import { didYouMean } from "../support/words.js";
import type { Cli, CommandSpec } from "./args/command.js";
import { type globalFlags, LEADING_SHORT_FLAGS } from "./args/common-flags.js";
import { usageError, type ValuesOf } from "./args/flag.js";
import { type Invocation, readPlainLine } from "./args/invocation.js";
import { projectOptions } from "./args/project-options.js";
import { ALIASES, COMMANDS, loadCommand } from "./command-list.js";
import { showFailure } from "./output/failure.js";
import { isTerminal, Terminal } from "./output/terminal.js";
import { BUILTIN_FLAG, taskNames, yieldsToTask } from "./task-or-command.js";

export async function main(argv: readonly string[]): Promise<never> {
  const { env } = process;
  let terminal: Terminal | undefined;
  let signal: AbortSignal | undefined;
  const opened: Context[] = [];
  let exitCode = 0;
  let json = false;
  try {
    const invocation = await interpret(argv, (spec, args) => {
      json = spec.reportsInJson === true && args.includes("--json");
    });
    if (typeof invocation === "string") (await Terminal.open(env, 0)).print(invocation.trimEnd());
    else {
      const values = invocation.values as unknown as ValuesOf<typeof globalFlags> & ContextOptions;
      terminal = await Terminal.open(env, values.verbosity);
      // Handlers cost time to set up, and until some work asks for the signal there is nothing to roll back.
      const getSignal = (): AbortSignal | undefined => {
        if (!invocation.spec.ownsSignals) signal ??= abortOnSignals();
        return signal;
      };
      const { project, global, configFile, lockfile, venv, skip, ignoreSavedPython, noCache, offline } =
        values;
      const options = {
        project,
        global,
        configFile,
        lockfile,
        venv,
        skip,
        ignoreSavedPython,
        noCache,
        offline,
        hookOutput: json ? 2 : undefined,
        askCredentials: async (host: string, username: string | undefined) =>
          cli.interactive
            ? (await import("./prompts/ask-credentials.js")).askCredentials(cli.terminal, host, username)
            : undefined,
      };
      const cli: Cli = {
        terminal,
        cwd: process.cwd(),
        env,
        get signal() {
          return getSignal();
        },
        get interactive() {
          return !values.nonInteractive && isTerminal(0) && isTerminal(1);
        },
        async open(overrides) {
          const context = await openContext(
            { ...options, env, reporter: this.terminal.report, ...overrides },
            overrides?.signal ? undefined : getSignal,
          );
          return opened.push(context) === 1 ? contextAfterHook(context, "pre_invoke") : context;
        },
      };
      exitCode = (await invocation.spec.run?.(invocation.values, invocation.args, cli)) ?? 0;
    }
  } catch (error) {
    exitCode = await showFailure(
      terminal ?? (await Terminal.open(env, 0)),
      signal?.aborted ? signal.reason : error,
      json,
    );
  }
  terminal?.hideProgress();
  for (const context of opened) if (context.noCache) removeTree(context.cacheFolder);
  // Speculative downloads may still be under way, and nothing waits for them.
  return process.exit(exitCode);
}

/** Receives the command and its words before they are parsed, since they decide how a usage error is printed. */
type BeforeParse = (spec: CommandSpec, args: readonly string[]) => void;

async function interpret(argv: readonly string[], beforeParse: BeforeParse): Promise<Invocation | string> {
  const leading: string[] = [];
  const rest = [...argv];
  let builtin = false;
  while (rest[0]?.startsWith("-")) {
    const word = rest.shift() as string;
    const flag = LEADING_SHORT_FLAGS[word] ?? word;
    if (flag === BUILTIN_FLAG.flags) builtin = true;
    else leading.push(flag, ...(flag === "--config" ? rest.splice(0, 1) : []));
  }
  if (leading.includes("-V") || leading.includes("--version")) return `tpdm ${TPDM_VERSION}`;
  if (leading.includes("--pep582")) {
    throw usageError(
      "tpdm does not hook __pypackages__ into the shell",
      "start programs with `tpdm run`, which finds them",
    );
  }
  if (rest[0] === "help") rest.splice(0, 2, ...(rest[1] ? [rest[1], "--help"] : []));
  const [word, ...args] = rest;
  if (word === undefined) {
    const unknown = leading.find((flag) => flag !== "-h" && flag !== "--help");
    if (unknown) throw usageError(`${unknown} needs a command after it`, "run `tpdm --help`");
    return (await import("./args/overview.js")).overview((await Terminal.open(process.env, 0)).style);
  }

  const name = ALIASES.get(word) ?? word;
  if (COMMANDS.has(name) && (builtin || !(await yieldsToTask(word))))
    return parseWithOptions(name, [...leading, ...args], beforeParse);
  const tasks = builtin ? [] : await taskNames();
  if (!tasks.includes(word)) {
    throw usageError(
      builtin ? `"${word}" is not a command` : `"${word}" is neither a command nor a task`,
      didYouMean(word, [...COMMANDS.keys(), ...tasks]) ?? "run `tpdm --help`",
    );
  }
  return parseWithOptions("run", [...leading, word, ...args], beforeParse);
}

/** The flags tell which project is meant, and that project may add more. */
async function parseWithOptions(
  name: string,
  args: readonly string[],
  beforeParse: BeforeParse,
): Promise<Invocation | string> {
  const spec = await loadCommand(name);
  const parse = async (argv: readonly string[]): Promise<Invocation | string> => {
    beforeParse(spec, argv);
    return (
      readPlainLine(spec, argv, process.env) ??
      (await import("./args/parse.js")).parseCommandLine(name, spec, argv, process.env)
    );
  };
  const typed = await parse(args);
  if (typeof typed === "string" || typed.values.global) return typed;
  const more = projectOptions(name, typed.values.project as string | undefined);
  return more.length > 0 ? parse([...more, ...args]) : typed;
}

/** The first signal lets the work roll back; a second one ends the process where it stands. */
function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const [name, exitCode] of [
    ["SIGINT", 130],
    ["SIGTERM", 143],
  ] as const) {
    process.on(name, () => {
      if (controller.signal.aborted) process.exit(exitCode);
      controller.abort(new TpdmError("interrupted", "interrupted", { exitCode }));
    });
  }
  return controller.signal;
}
