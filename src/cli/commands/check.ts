import { resolve } from "node:path";
import { checkFile, type Fault, filesToCheck } from "../../engine/check.js";
import { findProjectRoot } from "../../project/project.js";
import { count } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { projectFlags } from "../args/common-flags.js";
import { toggle } from "../args/flag.js";
import { printable } from "../output/table.js";
import type { Style } from "../output/terminal.js";

export const command = defineCommand({
  details: "Reports every fault in one run, and exits with 1 if one of them is an error.",
  arguments: {
    "[paths...]": "Projects, wheels, source distributions or folders of them; this project if left out",
  },
  flags: {
    strict: toggle("--strict", "Fail on warnings too"),
    json: toggle("--json", "Print the faults as JSON"),
    project: projectFlags.project,
  },
  examples: ["check", "check dist", "check --strict --json"],
  async run(values, args, { cwd, terminal }) {
    // No context is opened, since that stops at the first fault of a file that is not even TOML.
    const base = resolve(cwd, values.project ?? ".");
    const paths =
      args.length > 0
        ? args.map((path) => resolve(base, path))
        : [values.project ? base : (findProjectRoot(cwd) ?? cwd)];
    const files = [...new Set(paths.flatMap((path) => filesToCheck(path, cwd)))];
    const found: Fault[][] = [];
    for (const file of files) found.push(await checkFile(file, cwd));
    const faults = found.flat();

    if (values.json)
      terminal.print(
        JSON.stringify(
          faults.map(({ excerpt: _, ...fault }) => fault),
          null,
          2,
        ),
      );
    else for (const fault of faults) terminal.print(`${describe(fault, terminal.style)}\n`);
    const errors = faults.filter(({ severity }) => severity === "error").length;
    const totals = `${count(errors, "error")} and ${count(faults.length - errors, "warning")}`;
    terminal.status(`Checked ${count(files.length, "file")}: ${faults.length > 0 ? totals : "no faults"}`);
    return errors > 0 || (values.strict && faults.length > 0) ? 1 : 0;
  },
});

function describe({ severity, file, line, column, message, excerpt, hint }: Fault, style: Style): string {
  const label = style.bold((severity === "error" ? style.red : style.yellow)(`${severity}:`));
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  return [
    `${label} ${printable(`${place}: ${message}`)}`,
    ...(excerpt?.split("\n").map((text) => `    ${printable(text)}`) ?? []),
    ...(hint ? [`${style.bold(style.cyan("hint:"))} ${printable(hint)}`] : []),
  ].join("\n");
}
