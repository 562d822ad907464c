/** Declares every setting. Docs, `tpdm config` and the types of `Config.get` all come from this table. */
import { join } from "node:path";
import { userFolder, type Variables } from "../support/environment.js";

export interface ConfigKey<T = unknown> {
  readonly type: "boolean" | "number" | "string" | "list";
  readonly help: string;
  readonly fallback: (env: Variables) => T;
  readonly variable?: string | undefined;
  readonly choices?: readonly string[] | undefined;
  /** A project's `pdm.toml` cannot set it. */
  readonly userOnly?: boolean | undefined;
  /** PDM does not know it, and fails at start-up if the user's file has it. */
  readonly tpdmOnly?: boolean | undefined;
  /** Why this key of PDM's has nothing to change in tpdm. */
  readonly noEffect?: string | undefined;
}

type Extra = Pick<ConfigKey, "variable" | "userOnly" | "tpdmOnly" | "noEffect">;

const flag = (value: boolean, help: string, extra?: Extra): ConfigKey<boolean> => ({
  type: "boolean",
  help,
  fallback: () => value,
  ...extra,
});
const number = (value: number, help: string, extra?: Extra): ConfigKey<number> => ({
  type: "number",
  help,
  fallback: () => value,
  ...extra,
});
const text = (value: string, help: string, extra?: Extra): ConfigKey<string> => ({
  type: "string",
  help,
  fallback: () => value,
  ...extra,
});
const optional = (help: string, extra?: Extra): ConfigKey<string | undefined> => ({
  type: "string",
  help,
  fallback: () => undefined,
  ...extra,
});
const folder = (fallback: (env: Variables) => string, help: string, extra?: Extra): ConfigKey<string> => ({
  type: "string",
  help,
  fallback,
  ...extra,
});
/** The first choice is the default. */
const oneOf = <const T extends string>(
  choices: readonly [T, ...T[]],
  help: string,
  extra?: Extra,
): ConfigKey<T> => ({ type: "string", help, choices, fallback: () => choices[0], ...extra });
const colour = (value: string): ConfigKey<string> =>
  text(value, "A colour of PDM's theme", { userOnly: true, noEffect: "tpdm uses the terminal's palette" });

export const CONFIG_KEYS = {
  build_isolation: flag(true, "Build each package in an isolated environment", {
    variable: "PDM_BUILD_ISOLATION",
  }),
  cache_dir: folder(
    (env) => userFolder("cache", "tpdm", env),
    "Where downloads, builds and index pages are kept",
    { variable: "PDM_CACHE_DIR" },
  ),
  check_update: flag(false, "Look for a newer release of the tool", {
    variable: "PDM_CHECK_UPDATE",
    noEffect: "tpdm never looks for its own updates",
  }),
  "global_project.fallback": flag(false, "Use the global project when no other is found", { userOnly: true }),
  "global_project.fallback_verbose": flag(true, "Say so when falling back to the global project", {
    userOnly: true,
  }),
  "global_project.path": folder(
    (env) => join(userFolder("config", "pdm", env), "global-project"),
    "The directory of the global project",
    { userOnly: true },
  ),
  "global_project.user_site": flag(false, "Install the global project into the user's site-packages", {
    userOnly: true,
  }),
  "install.break_system_packages": flag(false, "Change the packages of a Python that is externally managed", {
    variable: "TPDM_BREAK_SYSTEM_PACKAGES",
    tpdmOnly: true,
    userOnly: true,
  }),
  "install.cache": flag(false, "Link packages from a central cache", {
    noEffect: "tpdm always links from its cache; see install.link_mode",
  }),
  "install.cache_method": text("symlink", "How PDM links from its cache", {
    noEffect: "see install.link_mode",
  }),
  "install.bytecode_cache": oneOf(
    ["background", "foreground", "off"],
    "How a sync adds the bytecode of imported modules to the cache, for later environments",
    { variable: "TPDM_BYTECODE_CACHE", tpdmOnly: true },
  ),
  "install.compile_bytecode": flag(false, "Compile all modules to bytecode as they are installed", {
    variable: "TPDM_COMPILE_BYTECODE",
    tpdmOnly: true,
  }),
  "install.link_mode": oneOf(
    ["auto", "clone", "hardlink", "copy"],
    "How files get from the cache into an environment",
    { variable: "TPDM_LINK_MODE", tpdmOnly: true },
  ),
  "install.parallel": flag(true, "Download and build several packages at once", {
    variable: "PDM_INSTALL_PARALLEL",
  }),
  "lock.format": oneOf(["pdm", "pylock"], "Whether the lockfile is pdm.lock or pylock.toml", {
    variable: "PDM_LOCK_FORMAT",
  }),
  log_dir: optional("Where PDM writes its logs", {
    variable: "PDM_LOG_DIR",
    userOnly: true,
    noEffect: "tpdm writes no logs; -v shows the details",
  }),
  "pypi.ca_certs": optional("A file of CA certificates to trust"),
  "pypi.client_cert": optional("A client certificate for the default index"),
  "pypi.client_key": optional("The key of the client certificate"),
  "pypi.ignore_stored_index": flag(false, "Use only the sources in pyproject.toml", {
    variable: "PDM_IGNORE_STORED_INDEX",
  }),
  "pypi.json_api": flag(false, "Read metadata from PyPI's JSON API", {
    variable: "PDM_PYPI_JSON_API",
    noEffect: "tpdm reads metadata from the wheels, which is exact",
  }),
  "pypi.password": optional("The password for the default index", { variable: "PDM_PYPI_PASSWORD" }),
  "pypi.url": text(DEFAULT_INDEX_URL, "The default index", { variable: "PDM_PYPI_URL" }),
  "pypi.username": optional("The user name for the default index", { variable: "PDM_PYPI_USERNAME" }),
  "pypi.verify_ssl": flag(true, "Check the certificate of the default index", {
    variable: "PDM_PYPI_VERIFY_SSL",
  }),
  "python.auto_install": flag(
    false,
    "Download a Python when a new environment needs one that is not installed",
    {
      variable: "TPDM_PYTHON_AUTO_INSTALL",
      tpdmOnly: true,
    },
  ),
  "python.install_catalog": optional("The list of Pythons and their checksums, if the mirror has none", {
    variable: "TPDM_PYTHON_INSTALL_CATALOG",
    tpdmOnly: true,
    userOnly: true,
  }),
  "python.install_mirror": optional("Where `python install` downloads from", {
    userOnly: true,
    variable: "TPDM_PYTHON_INSTALL_MIRROR",
    tpdmOnly: true,
  }),
  "python.install_root": folder(
    (env) => join(userFolder("data", "pdm", env), "python"),
    "Where `python install` puts interpreters",
  ),
  "python.providers": {
    type: "list",
    help: "Where to look for interpreters, in order",
    fallback: (): readonly string[] => [
      "venv",
      "path",
      "asdf",
      "pyenv",
      "mise",
      "rye",
      "uv",
      "winreg",
      "macos",
    ],
  } as ConfigKey<readonly string[]>,
  "python.use_pyenv": flag(true, "Look for interpreters among pyenv's"),
  "python.use_python_version": flag(true, "Follow .python-version", { variable: "PDM_USE_PYTHON_VERSION" }),
  "python.use_venv": flag(true, "Install into a virtual environment, not __pypackages__", {
    variable: "PDM_USE_VENV",
  }),
  request_retries: number(4, "How many times to retry a failed request", {
    variable: "TPDM_REQUEST_RETRIES",
    tpdmOnly: true,
  }),
  request_timeout: number(15, "Seconds that a server may stay silent; 0 for no limit", {
    variable: "PDM_REQUEST_TIMEOUT",
  }),
  "run.sync": oneOf(
    ["warn", "install", "off"],
    "What `tpdm run` does when the environment is behind the project",
    {
      variable: "TPDM_RUN_SYNC",
      tpdmOnly: true,
    },
  ),
  "scripts.show_header": flag(false, "Print each task's name and help before it runs", {
    variable: "PDM_SCRIPTS_SHOW_HEADER",
  }),
  "strategy.exclude-newer": optional("Ignore files uploaded after this date, or within a span such as 7d"),
  "strategy.inherit_metadata": flag(true, "Record each package's groups and marker in a new lockfile"),
  "strategy.resolve_max_rounds": number(10000, "The limit on PDM's resolver", {
    variable: "PDM_RESOLVE_MAX_ROUNDS",
    noEffect: "tpdm's solver always reaches an answer",
  }),
  "strategy.save": oneOf(
    ["minimum", "compatible", "safe_compatible", "wildcard", "exact"],
    "The constraint that `add` writes",
  ),
  "strategy.update": oneOf(
    ["reuse", "eager", "all", "reuse-installed"],
    "Which locked versions `add` and `update` keep",
  ),
  "theme.error": colour("red"),
  "theme.info": colour("blue"),
  "theme.primary": colour("cyan"),
  "theme.req": colour("bold green"),
  "theme.success": colour("green"),
  "theme.warning": colour("yellow"),
  use_uv: flag(false, "Let uv resolve and install", {
    variable: "PDM_USE_UV",
    noEffect: "tpdm has its own resolver and installer",
  }),
  "venv.backend": oneOf(
    ["virtualenv", "venv", "uv", "conda"],
    "The venv backend; tpdm runs conda, and creates the venv itself for any other",
    { variable: "PDM_VENV_BACKEND" },
  ),
  "venv.in_project": flag(true, "Keep the virtual environment in the project's .venv", {
    variable: "PDM_VENV_IN_PROJECT",
  }),
  "venv.location": folder(
    (env) => join(userFolder("data", "pdm", env), "venvs"),
    "Where virtual environments outside projects are kept",
  ),
  "venv.prompt": text(
    "{project_name}-{python_version}",
    "The shell prompt of an active virtual environment",
    { variable: "PDM_VENV_PROMPT" },
  ),
  "venv.with_pip": flag(false, "Put pip into new virtual environments", { variable: "PDM_VENV_WITH_PIP" }),
} as const;

export type ConfigName = keyof typeof CONFIG_KEYS;
export type ConfigValue<K extends ConfigName> = ReturnType<(typeof CONFIG_KEYS)[K]["fallback"]>;

const CREDENTIAL_FIELDS = {
  url: optional("The URL"),
  username: optional("The user name"),
  password: optional("The password or token"),
  verify_ssl: flag(true, "Check the server's certificate"),
  ca_certs: optional("A file of CA certificates to trust"),
  client_cert: optional("A client certificate"),
  client_key: optional("The key of the client certificate"),
};
const patterns = (help: string): ConfigKey => ({ type: "list", help, fallback: () => [] });

/** The fields of `pypi.NAME`, a further index, and of `repository.NAME`, a place to publish to. */
export const TABLE_FIELDS: Readonly<Record<"pypi" | "repository", Readonly<Record<string, ConfigKey>>>> = {
  pypi: {
    ...CREDENTIAL_FIELDS,
    type: oneOf(["index", "find_links"], "Whether it is an index or one page of links"),
    include_packages: patterns("Patterns of packages that come only from here"),
    exclude_packages: patterns("Patterns of packages that never come from here"),
  },
  repository: CREDENTIAL_FIELDS,
};

/** What a dotted name stands for: a key, or a field of a named table. */
export function configKey(name: string): ConfigKey | undefined {
  if (Object.hasOwn(CONFIG_KEYS, name)) return CONFIG_KEYS[name as ConfigName];
  const [, section, table, field = ""] = /^(pypi|repository)\.([^.]+)\.(\w+)$/.exec(name) ?? [];
  if (!section || Object.hasOwn(CONFIG_KEYS, `${section}.${table}`)) return undefined;
  const fields = TABLE_FIELDS[section as keyof typeof TABLE_FIELDS];
  return Object.hasOwn(fields, field) ? fields[field] : undefined;
}
