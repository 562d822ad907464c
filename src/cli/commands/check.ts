/** `tpdm check` validates projects and distributions, and reports every problem in one run. */
import { basename, dirname, join, resolve } from "node:path";
import { checkFile, type Diagnostic, filesToCheck } from "../../engine/validate.js";
import { findProjectRoot, PROJECT_FILE } from "../../project/project.js";
import { type GroupSelection, isUnset } from "../../project/selection.js";
import { isFile } from "../../support/files.js";
import { count, listOf } from "../../support/words.js";
import { type Cli, defineCommand } from "../args/command.js";
import { groupFlags, projectFlags } from "../args/common-flags.js";
import { toggle, usageError } from "../args/flag.js";
import { printable } from "../output/table.js";
import type { Style } from "../output/terminal.js";

interface Report {
  /** How many files were read. */
  readonly files: number;
  /** How many packages had their licences read. */
  readonly packages?: number;
  readonly problems: readonly Diagnostic[];
}

export const command = defineCommand({
  details: "tpdm reports every problem in one run, and exits with 1 if one of them is an error.",
  arguments: {
    "[paths...]": "Projects, wheels, source distributions or directories of them (default: this project)",
  },
  flags: {
    imports: toggle("--imports", "Compare the code's imports with the declared dependencies instead"),
    licenses: toggle("--licenses", "Check the locked packages against [tool.tpdm.licenses] instead"),
    ...groupFlags,
    strict: toggle("--strict", "Fail on warnings too"),
    json: toggle("--json", "Print the problems as JSON"),
    project: projectFlags.project,
  },
  examples: ["check", "check dist", "check --strict --json", "check --imports", "check --licenses --prod"],
  async run(values, args, cli) {
    const { terminal } = cli;
    if (!values.licenses && !isUnset(values)) throw usageError("groups can be selected only with --licenses");
    const reports: Report[] = [];
    if (values.licenses) reports.push(await checkProjectLicenses(args, values, cli));
    if (values.imports) reports.push(...(await checkProjectImports(args, values.project, cli)));
    if (reports.length === 0) reports.push(await checkFiles(args, values.project, cli.cwd));
    const problems = reports.flatMap((report) => report.problems);
    const files = reports.reduce((sum, report) => sum + report.files, 0);

    if (values.json)
      terminal.print(
        JSON.stringify(
          problems.map(({ excerpt: _, ...problem }) => problem),
          null,
          2,
        ),
      );
    else for (const problem of problems) terminal.print(`${describe(problem, terminal.style)}\n`);
    const errors = problems.filter(({ severity }) => severity === "error").length;
    const totals = `${count(errors, "error")} and ${count(problems.length - errors, "warning")}`;
    const checked = [
      ...(values.imports || !values.licenses ? [count(files, "file")] : []),
      ...reports.flatMap(({ packages }) =>
        packages === undefined ? [] : `the licences of ${count(packages, "package")}`,
      ),
    ];
    terminal.status(`Checked ${listOf(checked)}: ${problems.length > 0 ? totals : "no problems"}`);
    return errors > 0 || (values.strict && problems.length > 0) ? 1 : 0;
  },
});

/** No context is opened, since that stops at the first problem of a file that is not even TOML. */
async function checkFiles(
  args: readonly string[],
  project: string | undefined,
  cwd: string,
): Promise<Report> {
  const base = resolve(cwd, project ?? ".");
  const paths =
    args.length > 0
      ? args.map((path) => resolve(base, path))
      : [project ? base : (findProjectRoot(cwd) ?? cwd)];
  const files = [...new Set(paths.flatMap((path) => filesToCheck(path, cwd)))];
  const problems: Diagnostic[] = [];
  for (const file of files) problems.push(...(await checkFile(file, cwd)));
  return { files: files.length, problems };
}

async function checkProjectImports(
  args: readonly string[],
  project: string | undefined,
  cli: Cli,
): Promise<Report[]> {
  const { checkImports } = await import("../../operations/inspect/imports/check-imports.js");
  if (args.length === 0) return [await checkImports(await cli.open())];
  const reports: Report[] = [];
  for (const arg of args) {
    const folder = resolve(cli.cwd, project ?? ".", basename(arg) === PROJECT_FILE ? dirname(arg) : arg);
    if (!isFile(join(folder, PROJECT_FILE)))
      throw usageError(`--imports checks whole projects, but ${arg} has no ${PROJECT_FILE}`);
    reports.push(await checkImports(await cli.open({ project: folder })));
  }
  return reports;
}

async function checkProjectLicenses(
  args: readonly string[],
  selection: GroupSelection,
  cli: Cli,
): Promise<Report> {
  if (args.length > 0) throw usageError("--licenses takes no paths", "name another project with -p");
  const { checkLicenses } = await import("../../operations/audit/check-licenses.js");
  return { files: 0, ...(await checkLicenses(await cli.open(), selection)) };
}

function describe(
  { severity, file, line, column, message, excerpt, hint }: Diagnostic,
  style: Style,
): string {
  const label = style.bold((severity === "error" ? style.red : style.yellow)(`${severity}:`));
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  return [
    `${label} ${printable(`${place}: ${message}`)}`,
    ...(excerpt?.split("\n").map((text) => `    ${printable(text)}`) ?? []),
    ...(hint ? [`${style.bold(style.cyan("hint:"))} ${printable(hint)}`] : []),
  ].join("\n");
}
