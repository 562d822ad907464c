import { resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { projectTasks, runTask } from "../../engine/run/run.js";
import { describeTask, type TaskOptions } from "../../scripts/task.js";
import { statIfExists } from "../../support/files.js";
import { defineCommand } from "../args/command.js";
import { projectFlags, skipFlag, venvFlag } from "../args/common-flags.js";
import { either, mapFlag, repeated, text, toggle, usageError } from "../args/flag.js";
import { withoutSeparator } from "../args/separator.js";
import type { Terminal } from "../output/terminal.js";

export const command = defineCommand({
  details: "Flags go before the name. Everything after it is passed on as it is.",
  arguments: {
    "[name]": "A task, a program or a Python file; Python's REPL if left out",
    "[args...]": "Its arguments",
  },
  flags: {
    listing: either(
      ["-l, --list", "table", "List the project's tasks"],
      ["-j, --json", "json", "Print the project's tasks as JSON"],
    ),
    env: mapFlag(
      repeated("--env <name=value>", "Set a variable; may be repeated"),
      (pairs) => new Map(pairs.map(parseVariable)),
    ),
    envFile: text("--env-file <file>", "Read variables from this file, in place of the task's env_file"),
    workingDir: text("--working-dir <folder>", "Run in this folder of the project"),
    sitePackages: toggle(
      "-s, --site-packages",
      "With __pypackages__, also load the interpreter's own packages",
    ),
    recreate: either(
      ["--recreate", true, "Build a single-file script's environment anew"],
      ["--reuse-env", false, "Keep a single-file script's environment (the default)"],
    ),
    ...skipFlag,
    ...venvFlag,
    ...projectFlags,
  },
  examples: [
    "run test -k login",
    "run --skip :pre build",
    "run --env DEBUG=1 flask run",
    "run report.py",
    "run --list",
  ],
  passThrough: true,
  ownsSignals: true,
  async run({ listing, env, envFile, workingDir, sitePackages, recreate }, [name, ...args], cli) {
    const context = await cli.open();
    if (listing) {
      if (name !== undefined) throw usageError(`the list of tasks takes no name, but "${name}" was given`);
      return listTasks(context, listing, cli.terminal);
    }
    if (name === undefined)
      context.reporter({ kind: "notice", message: "No command was given, so Python's REPL starts" });
    if (envFile && !statIfExists(resolve(context.project.root, envFile))) {
      context.reporter({
        kind: "warning",
        message: `there is no env file ${resolve(context.project.root, envFile)}`,
      });
    }
    const overrides: TaskOptions = {
      env,
      ...(envFile && { envFile: { path: envFile, override: false } }),
      ...(workingDir && { workingDir }),
      ...(sitePackages && { sitePackages }),
    };
    return runTask(context, name ?? "python", withoutSeparator(args), {
      overrides,
      recreate,
      relaySignals: true,
    });
  },
});

function parseVariable(pair: string): [string, string] {
  const equals = pair.indexOf("=");
  if (equals < 1) throw usageError(`--env takes NAME=value, not "${pair}"`);
  return [pair.slice(0, equals), pair.slice(equals + 1)];
}

async function listTasks(context: Context, format: "table" | "json", terminal: Terminal): Promise<void> {
  const { publicTasks, tasksAsJson } = await import("../../scripts/listing.js");
  const tasks = projectTasks(context);
  if (format === "json") return terminal.print(JSON.stringify(tasksAsJson(tasks), null, 2));
  const rows = publicTasks(tasks).map((task) => [
    terminal.style.green(task.name),
    task.kind,
    describeTask(task),
  ]);
  if (rows.length === 0) return terminal.status("There are no tasks. They go under [tool.pdm.scripts].");
  (await import("../output/table.js")).printTable(terminal, ["Name", "Type", "Description"], rows);
}
