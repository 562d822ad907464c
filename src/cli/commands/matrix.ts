/** Declares `tpdm matrix`. */
import { createReadStream } from "node:fs";
import type { Context, ContextOptions } from "../../engine/context.js";
import {
  type EnvironmentResult,
  projectMatrices,
  projectMatrix,
  runMatrix,
} from "../../operations/matrix/matrix.js";
import {
  environmentsOf,
  type MatrixSelection,
  selectEnvironments,
} from "../../scripts/matrix-environments.js";
import { count } from "../../support/words.js";
import { type Cli, type CommandSpec, defineCommand } from "../args/command.js";
import { projectFlags, skipFlag } from "../args/common-flags.js";
import { choice, repeated, text, toggle, usageError, type ValuesOf } from "../args/flag.js";
import { parseCommandLine } from "../args/parse.js";
import { withoutSeparator } from "../args/separator.js";
import { showFailure } from "../output/failure.js";
import { printTable } from "../output/table.js";
import { Terminal } from "../output/terminal.js";

const flags = {
  list: toggle("--list", "List the matrices, or one matrix's environments"),
  format: choice("--format <format>", "How to print the list", ["table", "json"]),
  matrixEnv: text("--venv <name>", "Use only the environment of this name"),
  filters: repeated(
    "--filter <variable=value>",
    "Use only the environments with this value; may be repeated",
  ),
  mode: choice("--filter-mode <mode>", "Match all of the filters (the default), any, or none", [
    "and",
    "or",
    "not",
  ]),
  fastFail: toggle("--fast-fail, --fail-fast", "Start no further environment after a failure"),
  jobs: text(
    "-j, --jobs <number>",
    "Run this many environments at a time, keeping each one's output together",
  ),
  recreate: toggle("--recreate", "Create the environments again"),
  ...skipFlag,
  ...projectFlags,
};
type Values = ValuesOf<typeof flags> & ContextOptions & { readonly verbosity?: number };

export const command: CommandSpec = defineCommand({
  details: "Flags go before the task's name. Everything after it is passed on as it is.",
  arguments: {
    "[matrix]": "A table under [tool.pdm.matrix]",
    "[task]": "A task or a program, as for `tpdm run`",
    "[args...]": "The task's arguments",
  },
  flags,
  examples: [
    "matrix ci pytest -x",
    "matrix ci --jobs 4 test",
    "matrix ci --filter python=3.12 pytest",
    "matrix --list",
  ],
  passThrough: true,
  async run(early, [name, ...rest], cli) {
    // Parsing stopped at the matrix's name, and flags may follow that too.
    const late = parseCommandLine("matrix", command, rest, {});
    if (typeof late === "string") return cli.terminal.print(late.trimEnd());
    const values = mergeValues(early, late.values);
    const terminal = await Terminal.open(cli.env, values.verbosity ?? 0);
    try {
      return await dispatch(values, name, late.args, { ...cli, terminal });
    } finally {
      terminal.hideProgress();
    }
  },
});

function mergeValues(early: Values, late: Readonly<Record<string, unknown>>): Values {
  const merged = Object.entries(early).map(([key, value]) => [
    key,
    Array.isArray(value) ? [value, late[key]].flat() : late[key] || value,
  ]);
  return Object.fromEntries(merged);
}

async function dispatch(
  values: Values,
  name: string | undefined,
  [task, ...args]: readonly string[],
  cli: Cli,
): Promise<number> {
  const { matrixEnv, filters, mode, fastFail, recreate } = values;
  if (matrixEnv !== undefined && filters.length > 0)
    throw usageError("--venv and --filter cannot be used together");
  if (mode && filters.length === 0) throw usageError("--filter-mode needs a --filter");
  if (values.format && !values.list) throw usageError("--format needs --list");
  if (!/^[1-9]\d*$/.test(values.jobs ?? "1"))
    throw usageError(`--jobs takes a number from 1 up, not "${values.jobs}"`);
  const selection = { venv: matrixEnv, filters, mode };
  const { terminal } = cli;
  const context = await cli.open({ ...values, reporter: terminal.report });

  if (values.list) {
    if (task !== undefined) throw usageError(`--list runs nothing, but "${task}" was given`);
    const isJson = values.format === "json";
    if (name !== undefined) listEnvironments(context, name, selection, isJson, terminal);
    else if (matrixEnv !== undefined || filters.length > 0)
      throw usageError("--venv and --filter need a matrix's name");
    else listMatrices(context, isJson, terminal);
    return 0;
  }
  if (name === undefined)
    throw usageError("name a matrix and a task", "run `tpdm matrix --list` for the matrices");
  if (task === undefined) {
    throw usageError(
      `name a task to run in the matrix ${projectMatrix(context, name).name}`,
      "to see its environments instead, pass --list",
    );
  }

  const jobs = Number(values.jobs ?? 1);
  const heading = (title: string): void => terminal.print(terminal.style.bold(`==> ${title}`));
  const results = await runMatrix(context, name, [task, ...withoutSeparator(args)], {
    ...selection,
    jobs,
    fastFail,
    recreate,
    onStart: (started, isCollected) => isCollected || heading(started.name),
    async onEnd({ matrixEnv: ended, error }, outputFile) {
      if (outputFile) {
        heading(ended.name);
        for await (const chunk of createReadStream(outputFile, "utf8")) terminal.write(1, chunk);
      }
      if (error) await showFailure(terminal, error);
    },
  });
  showResults(results, terminal);
  return results.findLast(({ exitCode }) => exitCode)?.exitCode ?? 0;
}

function showResults(results: readonly EnvironmentResult[], terminal: Terminal): void {
  const { green, red, dim } = terminal.style;
  const verdict = ({ exitCode, error }: EnvironmentResult): string => {
    if (exitCode === undefined) return dim("skipped");
    return exitCode === 0 ? green("passed") : red(error ? "error" : `failed (${exitCode})`);
  };
  const rows = results.map((result) => [
    result.matrixEnv.name,
    result.python ?? "",
    verdict(result),
    result.exitCode === undefined ? "" : `${(result.milliseconds / 1000).toFixed(2)}s`,
  ]);
  terminal.print("");
  printTable(terminal, ["Environment", "Python", "Result", "Time"], rows);
  terminal.status(
    `${results.filter(({ exitCode }) => exitCode === 0).length} of ${count(results.length, "environment")} passed`,
  );
}

function listMatrices(context: Context, isJson: boolean, terminal: Terminal): void {
  const matrices = projectMatrices(context);
  if (isJson) {
    const described = matrices.map((matrix) => ({
      name: matrix.name,
      variables: Object.fromEntries(matrix.variables),
      overlay_dependencies: matrix.overlays,
      scripts: [...matrix.scripts.keys()],
      venvs: environmentsOf(matrix).map(({ name }) => name),
    }));
    terminal.print(JSON.stringify(described, null, 2));
  } else if (matrices.length === 0)
    terminal.status("There are no matrices. They go under [tool.pdm.matrix].");
  else {
    const rows = matrices.map((matrix) => [
      matrix.name,
      String(environmentsOf(matrix).length),
      [...matrix.variables].map(([key, values]) => `${key}: ${values.join(", ")}`).join("; "),
    ]);
    printTable(terminal, ["Matrix", "Environments", "Variables"], rows);
  }
}

function listEnvironments(
  context: Context,
  name: string,
  selection: MatrixSelection,
  isJson: boolean,
  terminal: Terminal,
): void {
  const matrixEnvs = selectEnvironments(projectMatrix(context, name), selection);
  if (isJson) {
    const described = matrixEnvs.map((matrixEnv) => ({
      name: matrixEnv.name,
      variables: Object.fromEntries(matrixEnv.values),
    }));
    terminal.print(JSON.stringify(described, null, 2));
  } else {
    const rows = matrixEnvs.map((matrixEnv) => [matrixEnv.name, ...matrixEnv.values.values()]);
    printTable(terminal, ["Environment", ...(matrixEnvs[0]?.values.keys() ?? [])], rows);
  }
}
