/** Declares the flags that several commands share. */
import { commaList, either, type Flag, mapFlag, repeated, text, toggle } from "./flag.js";

const verbosity: Flag<number> = {
  spellings: [
    { flags: "-v, --verbose", help: "Show details; twice for more" },
    { flags: "-q, --quiet", help: "Show only results and errors" },
  ],
  read: (given) =>
    given.at(-1)?.name === "--quiet" ? -1 : given.filter(({ name }) => name === "--verbose").length,
};

/** Every command takes these, before or after its name. */
export const globalFlags = {
  verbosity,
  configFile: text("--config <file>", "Read the user's settings from this file", "PDM_CONFIG_FILE"),
  noCache: toggle("--no-cache", "Neither read nor fill the cache", "PDM_NO_CACHE"),
  offline: toggle("--offline", "Use only the cache and local files", "TPDM_OFFLINE"),
  ignoreSavedPython: toggle(
    "--ignore-python",
    "Ignore the interpreter saved in .pdm-python",
    "PDM_IGNORE_SAVED_PYTHON",
  ),
  nonInteractive: toggle("--non-interactive", "Take the default instead of asking", "PDM_NON_INTERACTIVE"),
};

/** The short forms that work before the command's name. */
export const LEADING_SHORT_FLAGS: Readonly<Record<string, string>> = {
  "-c": "--config",
  "-I": "--ignore-python",
  "-n": "--non-interactive",
};

// `Cli.open` passes the values of the next four on to the context.
export const projectFlags = {
  global: toggle("-g, --global", "Use the global project"),
  project: text("-p, --project <folder>", "Use the project in this directory", "PDM_PROJECT"),
};
export const lockfileFlag = { lockfile: text("-L, --lockfile <file>", "Use this lockfile", "PDM_LOCKFILE") };
export const venvFlag = {
  venv: mapFlag(text("--venv [name]", "Use the virtual environment with this key", "PDM_IN_VENV"), (name) =>
    name === "" ? "in-project" : name,
  ),
};
export const skipFlag = {
  skip: commaList(
    "-k, --skip <names>",
    "Skip these hooks and tasks, or :all, :pre or :post",
    "PDM_SKIP_HOOKS",
  ),
};

/** Their values form a `GroupSelection`. */
export const groupFlags = {
  groups: commaList("-G, --group, --with <groups>", "Select these groups too; :all selects every extra"),
  without: commaList("--without <groups>", "Leave out these groups"),
  noDefault: toggle("--no-default", "Leave out the main dependencies"),
  dev: either(
    ["-d, --dev", true, "Select the development groups"],
    ["--prod, --production", false, "Leave out the development groups"],
  ),
};

export const packageFlag = {
  packages: repeated(
    "--package <name>",
    "Take only this member of the workspace and what it needs; may be repeated",
  ),
};

export const noLocalFlag = {
  noLocal: toggle("--no-local", "Leave out the project, its members and all packages at local paths"),
};

export const buildFlags = {
  noIsolation: toggle(
    "--no-isolation",
    "Build in the project's environment, which must have the build requirements",
  ),
  configSettings: mapFlag(
    repeated("-C, --config-setting <key=value>", "Pass a setting to build backends"),
    (pairs) => {
      const settings: Record<string, string | string[]> = {};
      for (const pair of pairs) {
        const [key = "", ...rest] = pair.split("=");
        const known = settings[key];
        settings[key] = known === undefined ? rest.join("=") : [known, rest.join("=")].flat();
      }
      return settings;
    },
  ),
};

export const dryRunFlag = { dryRun: toggle("--dry-run", "Show what would change, and change nothing") };
