import { resolve } from "node:path";
import { checkFile, type Diagnostic, filesToCheck } from "../../engine/validate.js";
import { findProjectRoot } from "../../project/project.js";
import { count } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { projectFlags } from "../args/common-flags.js";
import { toggle } from "../args/flag.js";
import { printable } from "../output/table.js";
import type { Style } from "../output/terminal.js";

export const command = defineCommand({
  details: "Reports every problem in one run, and exits with 1 if one of them is an error.",
  arguments: {
    "[paths...]": "Projects, wheels, source distributions or folders of them; this project if left out",
  },
  flags: {
    strict: toggle("--strict", "Fail on warnings too"),
    json: toggle("--json", "Print the problems as JSON"),
    project: projectFlags.project,
  },
  examples: ["check", "check dist", "check --strict --json"],
  async run(values, args, { cwd, terminal }) {
    // No context is opened, since that stops at the first problem of a file that is not even TOML.
    const base = resolve(cwd, values.project ?? ".");
    const paths =
      args.length > 0
        ? args.map((path) => resolve(base, path))
        : [values.project ? base : (findProjectRoot(cwd) ?? cwd)];
    const files = [...new Set(paths.flatMap((path) => filesToCheck(path, cwd)))];
    const found: Diagnostic[][] = [];
    for (const file of files) found.push(await checkFile(file, cwd));
    const problems = found.flat();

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
    terminal.status(
      `Checked ${count(files.length, "file")}: ${problems.length > 0 ? totals : "no problems"}`,
    );
    return errors > 0 || (values.strict && problems.length > 0) ? 1 : 0;
  },
});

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
