/** Lists every command under the heading that help shows it with. A command's code is loaded only when it is used. */
import type { CommandSpec } from "./args/command.js";

export const COMMAND_SECTIONS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  Dependencies: {
    add: "Add requirements, then lock and install them",
    remove: "Remove requirements, then lock and uninstall them",
    update: "Update locked packages to newer versions",
    lock: "Resolve the requirements and write the lockfile",
    install: "Lock the project if needed, then install its packages",
    sync: "Install the packages in the lockfile, without locking again",
    patch: "Change a dependency's code, and keep the change as a patch",
  },
  Running: {
    run: "Run a task, a command or a script in the environment",
    matrix: "Run a task across Pythons and dependency versions",
    tool: "Run and install Python programs, each in its own environment",
  },
  Inspecting: {
    list: "List the installed or locked packages",
    show: "Show a package's metadata",
    outdated: "List packages that have newer releases",
    why: "Explain why a package, or a version of it, is or is not locked",
    diff: "Compare the lockfile with a git revision or another file",
    info: "Show the project's interpreter and paths",
    check: "Validate pyproject.toml, wheels and source distributions",
    audit: "Check the locked packages for known vulnerabilities, and fix them",
    search: "Look packages up by name",
  },
  Projects: {
    init: "Start a project in this directory",
    new: "Start a project in a new directory",
    import: "Import requirements from another tool's file",
    export: "Write the lockfile as requirements.txt, pylock.toml or an SBOM",
    download: "Download the locked files, for an offline install",
    version: "Show, set or bump the project's version",
    build: "Build the project's sdist and wheel",
    publish: "Upload the project to an index",
    fix: "Bring old PDM settings up to date",
  },
  Environments: {
    use: "Choose the project's Python",
    python: "Find and install Pythons",
    venv: "Manage the project's virtual environments",
  },
  Settings: {
    config: "Show and change settings",
    cache: "Inspect and shrink the cache",
    completion: "Print a shell completion script",
    "merge-driver": "Let git merge lockfiles without conflicts",
    self: "Manage tpdm itself",
  },
};

export const COMMANDS: ReadonlyMap<string, string> = new Map(
  Object.values(COMMAND_SECTIONS).flatMap(Object.entries),
);

export const ALIASES: ReadonlyMap<string, string> = new Map([
  ["py", "python"],
  ["plugin", "self"],
]);

export async function loadCommand(name: string): Promise<CommandSpec> {
  const { command } = (await import(`./commands/${name}.ts`)) as { command: CommandSpec };
  return { summary: COMMANDS.get(name) ?? "", ...command };
}
