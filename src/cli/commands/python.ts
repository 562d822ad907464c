/** Declares `tpdm python`. */
import type { Context } from "../../engine/context.js";
import {
  discoveryOptions,
  findPythons,
  findPythonsWithVenvs,
  noPython,
} from "../../engine/environments/interpreters.js";
import { newestFirst } from "../../python/discovery.js";
import { type Interpreter, pythonIdentifier, tryProbeInterpreter } from "../../python/interpreter.js";
import { linkManaged, managedPython, managedPythons, removeManaged } from "../../python/managed.js";
import {
  buildName,
  buildOf,
  type PythonRequest,
  parsePythonRequest,
  satisfies,
} from "../../python/request.js";
import { TpdmError } from "../../support/errors.js";
import { defineCommand } from "../args/command.js";
import { text, toggle, usageError } from "../args/flag.js";

const installRoot = ({ config }: Context): string => config.folder("python.install_root");

function versionArgument(argument: string): PythonRequest {
  const request = parsePythonRequest(argument);
  if (request) return request;
  throw usageError(
    `"${argument}" is not a Python version`,
    "write one such as 3.12, 3.13t or cpython@3.12.4",
  );
}

const list = defineCommand({
  summary: "List the Pythons that tpdm or PDM installed",
  flags: { all: toggle("-a, --all", "List every Python on this machine") },
  examples: ["python list --all"],
  async run({ all }, _args, cli) {
    const { terminal } = cli;
    const context = await cli.open();
    if (all) {
      for await (const found of findPythons(context)) {
        terminal.print(`${terminal.style.green(buildName(buildOf(found)))} (${found.executable})`);
      }
      return;
    }
    const managed = managedPythons(installRoot(context));
    for (const { name, python } of managed)
      terminal.print(`${terminal.style.green(name)} (${python ?? "broken"})`);
    if (managed.length === 0)
      terminal.status("tpdm has installed no Python; --all lists those on this machine");
  },
});

const find = defineCommand({
  summary: "Print the path of the best match for a version",
  arguments: { "<request>": "A version such as 3.12, pypy@3.10 or >=3.10" },
  flags: { managed: toggle("--managed", "Look only among the Pythons that tpdm or PDM installed") },
  examples: ["python find 3.12"],
  async run({ managed }, [wanted = ""], cli) {
    const context = await cli.open();
    if (!managed) {
      for await (const { executable } of findPythonsWithVenvs(context, wanted))
        return cli.terminal.print(executable);
      throw await noPython(context, `is ${wanted}`, wanted);
    }
    const request = versionArgument(wanted);
    const matches: Interpreter[] = [];
    for (const { python } of managedPythons(installRoot(context))) {
      const found = python && (await tryProbeInterpreter(python, discoveryOptions(context)));
      if (found && satisfies(buildOf(found), request)) matches.push(found);
    }
    const [best] = matches.sort(newestFirst);
    if (!best) throw new TpdmError("no-python", `no Python in ${installRoot(context)} is ${wanted}`);
    cli.terminal.print(best.executable);
  },
});

const install = defineCommand({
  summary: "Download a build of CPython from python-build-standalone",
  arguments: {
    "[version]": "A version such as 3.12 or 3.13t; by default, the newest that the project allows",
  },
  flags: {
    list: toggle("-l, --list", "List the versions that can be installed"),
    oldest: toggle("--min", "Install the oldest match instead of the newest"),
  },
  examples: ["python install 3.13", "python install --list"],
  async run({ list, oldest }, [version], cli) {
    const request = version === undefined ? undefined : versionArgument(version);
    const context = await cli.open();
    const { installPython } = await import("../../engine/environments/install-python.js");
    if (!list) {
      return cli.terminal.print(
        (await installPython(context, { request, forProject: !request, oldest })).executable,
      );
    }
    const { availablePythons } = await import("../../engine/environments/python-catalog.js");
    const builds = (await availablePythons(context, { is64Bit: request?.is64Bit })).filter(
      (build) => !request || satisfies(build, request),
    );
    for (const build of oldest ? builds.reverse() : builds) cli.terminal.print(buildName(build));
  },
});

const remove = defineCommand({
  summary: "Delete a Python that tpdm or PDM installed, or a link",
  arguments: { "<version>": "The Python's name in `python list`; cpython@ may be left out" },
  flags: {},
  examples: ["python remove 3.12.4"],
  async run(_values, [wanted = ""], cli) {
    const { name, folder } = managedPython(installRoot(await cli.open()), wanted);
    removeManaged(folder);
    cli.terminal.status(`Removed ${name}`);
  },
});

const link = defineCommand({
  summary: "Make a Python from elsewhere known to tpdm",
  arguments: { "<interpreter>": "The path of the interpreter" },
  flags: { name: text("--name <name>", "The name of the link, instead of one such as cpython@3.12") },
  examples: ["python link /opt/python/bin/python3"],
  async run({ name }, [wanted = ""], cli) {
    const context = await cli.open();
    for await (const interpreter of findPythons(context, wanted)) {
      const linkName = name ?? `${interpreter.implementation}@${pythonIdentifier(interpreter)}`;
      return cli.terminal.status(
        `Linked ${linkName} to ${linkManaged(installRoot(context), linkName, interpreter)}`,
      );
    }
    throw await noPython(context, `is ${wanted}`, wanted);
  },
});

export const command = defineCommand({
  flags: {},
  examples: ["python install 3.13", "python list --all"],
  subcommands: { list, find, install, remove, link },
});
