/** Declares `tpdm run`. */
import { resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { environmentOwner } from "../../engine/environments/project-venvs.js";
import { isStampCurrent } from "../../engine/run/environment-stamp.js";
import { projectTasks, type RunOptions, runTask } from "../../engine/run/run.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { describeTask, type TaskOptions } from "../../scripts/task.js";
import { statIfExists } from "../../support/files.js";
import { type Cli, defineCommand } from "../args/command.js";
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
    workingDir: text("--working-dir <folder>", "Run in this directory of the project"),
    sitePackages: toggle(
      "-s, --site-packages",
      "With __pypackages__, also load the interpreter's own packages",
    ),
    noSync: toggle("--no-sync", "Do not check whether the environment is behind the project"),
    requirements: repeated("--with <requirement>", "Add a package for this run only; may be repeated"),
    python: text("--python <version>", "Run in a cached environment of this Python"),
    recreate: either(
      ["--recreate", true, "Create the cached environment of a script, --with or --python again"],
      ["--reuse-env", false, "Keep the cached environment (the default)"],
    ),
    packages: repeated("--package <name>", "Run in this member of the workspace; may be repeated"),
    allPackages: toggle("--all-packages", "Run the task in each member that has it, dependencies first"),
    jobs: text("--jobs <number>", "Run in this many members at a time"),
    changedSince: text(
      "--changed-since <ref>",
      "Run only in the members that changed since this git revision, and their dependents",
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
    "run --with ipython --python 3.12 ipython",
    "run --all-packages --jobs 4 --changed-since origin/main test",
    "run --list",
  ],
  passThrough: true,
  ownsSignals: true,
  async run(values, [name, ...args], cli) {
    const { listing, env, envFile, workingDir, sitePackages, requirements, python, recreate } = values;
    const { packages, allPackages, jobs, changedSince } = values;
    const isInMembers = allPackages || packages.length > 0;
    if (allPackages && packages.length > 0)
      throw usageError("--all-packages and --package cannot be used together");
    if (!isInMembers && (jobs ?? changedSince) !== undefined)
      throw usageError(
        `${jobs === undefined ? "--changed-since" : "--jobs"} needs --all-packages or --package`,
      );
    if (!/^[1-9]\d*$/.test(jobs ?? "1")) throw usageError(`--jobs takes a number from 1 up, not "${jobs}"`);
    if (python === "") throw usageError("--python takes a version or the path of a Python");
    if (allPackages || packages.length > 1) {
      if (listing) throw usageError("the list of tasks is of one project", "name one member with --package");
      if (name === undefined) throw usageError("name the task to run in the members");
    }
    const context = await cli.open();
    if (listing) {
      if (name !== undefined) throw usageError(`the list of tasks takes no name, but "${name}" was given`);
      const owner =
        packages[0] &&
        (await (await import("../run/workspace-run.js")).openNamedMember(cli, context, packages[0]));
      return listTasks(owner || context, listing, cli.terminal);
    }
    if (name === undefined)
      context.reporter({ kind: "notice", message: "No command was given, so Python's REPL starts" });
    if (envFile && !isInMembers && !statIfExists(resolve(context.project.root, envFile))) {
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
    const options: RunOptions = {
      overrides,
      additions: { requirements, python, recreate },
      relaySignals: true,
      onEnvironment: values.noSync
        ? undefined
        : (environment, isNew) => checkEnvironment(cli, context, environment, isNew, packages),
    };
    if (!isInMembers) return runTask(context, name ?? "python", withoutSeparator(args), options);
    const { runInWorkspace } = await import("../run/workspace-run.js");
    const selection = { packages, changedSince, jobs: Number(jobs ?? 1) };
    return runInWorkspace(cli, context, [name ?? "python", ...withoutSeparator(args)], selection, options);
  },
});

async function checkEnvironment(
  cli: Cli,
  context: Context,
  environment: PythonEnvironment,
  isNew: boolean,
  packages: readonly string[],
): Promise<void> {
  const { config, env, isGlobal, workspace } = environmentOwner(context);
  if (isGlobal || config.get("run.sync") === "off") return;
  // The tpdm that started this task has checked already, or is installing and has fired a hook.
  const projects = [workspace.root, ...workspace.members.map(({ project }) => project)];
  if (
    projects.some(({ root }) => root === env.PDM_PROJECT_ROOT) ||
    isStampCurrent(context, environment, packages)
  )
    return;
  await (await import("../run/catch-up.js")).catchUp(cli, context, environment, isNew, packages);
}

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
