/**
 * Reads the settings from the variables, the project's `pdm.toml`, the user's file, the site's file and the defaults,
 * in that order.
 */
import { join, resolve } from "node:path";
import { expandHome, IS_WINDOWS, isEnabled, userFolder, type Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { readTextFile } from "../support/text.js";
import { isTable, parseToml, type TomlValue } from "../support/toml.js";
import { TomlReader } from "../support/toml-reader.js";
import { listOf } from "../support/words.js";
import { CONFIG_KEYS, type ConfigKey, type ConfigName, type ConfigValue, configKey } from "./config-keys.js";

export interface ConfigFile {
  readonly scope: "project" | "user" | "site";
  readonly path: string;
  /** By dotted key, however the file nests them. */
  readonly values: ReadonlyMap<string, TomlReader>;
}

const OWN_ENDING = ".tpdm.toml";

export class Config {
  constructor(
    /** The one that wins comes first. */
    readonly files: readonly ConfigFile[],
    private readonly env: Variables,
  ) {}

  get<K extends ConfigName>(name: K): ConfigValue<K> {
    const key: ConfigKey = CONFIG_KEYS[name];
    const variable = key.variable && this.env[key.variable];
    if (variable) {
      return coerceSetting(
        key,
        variable,
        (problem) => new TpdmError("invalid-config", `${key.variable} ${problem}`),
      ) as ConfigValue<K>;
    }
    const stored = this.fileOf(name)?.values.get(name);
    if (stored?.value === undefined) return key.fallback(this.env) as ConfigValue<K>;
    return coerceSetting(key, stored.value, (problem) => stored.error(problem)) as ConfigValue<K>;
  }

  /** The file whose value for a key counts, unless a variable is set. */
  fileOf(name: string): ConfigFile | undefined {
    const userOnly = configKey(name)?.userOnly;
    return this.files.find((file) => file.values.has(name) && !(userOnly && file.scope === "project"));
  }

  /** A setting that names a directory, made absolute. */
  folder(name: "cache_dir" | "global_project.path" | "python.install_root" | "venv.location"): string {
    return resolve(expandHome(this.get(name), this.env));
  }

  /** The named tables `pypi.NAME` or `repository.NAME`, each with its fields merged across the files. */
  tables(prefix: "pypi" | "repository"): Map<string, Map<string, TomlReader>> {
    const tables = new Map<string, Map<string, TomlReader>>();
    for (const [key, value] of this.files.flatMap((file) => [...file.values])) {
      const [, section, name, field] = /^(\w+)\.(.+)\.(\w+)$/.exec(key) ?? [];
      if (section !== prefix || !name || !field) continue;
      const fields = tables.get(name) ?? new Map<string, TomlReader>();
      tables.set(name, fields.has(field) ? fields : fields.set(field, value));
    }
    return tables;
  }
}

/** `pdm config` stores what was typed, so a number or a boolean may arrive as text. */
export function coerceSetting(
  key: Pick<ConfigKey, "type" | "choices">,
  value: TomlValue,
  invalid: (problem: string) => Error,
): TomlValue {
  switch (key.type) {
    case "boolean":
      if (typeof value === "object") throw invalid("must be true or false");
      return isEnabled(String(value));
    case "number":
      if (typeof value === "object" || !/^\s*\d+(\.\d+)?\s*$/.test(String(value)))
        throw invalid("must be a number, zero or more");
      return Number(value);
    case "list":
      return (Array.isArray(value) ? value : String(value).split(","))
        .map((item) => String(item).trim())
        .filter(Boolean);
    case "string": {
      const text = value instanceof Date ? value.toISOString() : String(value);
      if (Array.isArray(value)) throw invalid("must be a string");
      if (key.choices && !key.choices.includes(text))
        throw invalid(`must be ${listOf(key.choices, "or")}, not "${text}"`);
      return text;
    }
  }
}

/** The user's and the site's settings; `withProjectConfig` adds a project's. */
export function loadConfig(env: Variables, userFile?: string): Config {
  const paths = { user: userConfigPath(env, userFile), site: join(siteFolder(env), "config.toml") };
  const files = (["user", "site"] as const).flatMap((scope) =>
    [ownConfigPath(paths[scope]), paths[scope]].map((path) => readConfigFile(scope, path)),
  );
  return new Config(files, env);
}

/** The file beside one of PDM's for the keys that only tpdm has. */
function ownConfigPath(shared: string): string {
  return `${shared.replace(/\.toml$/, "")}${OWN_ENDING}`;
}

export function isOwnConfig({ path }: ConfigFile): boolean {
  return path.endsWith(OWN_ENDING);
}

export function userConfigPath(env: Variables, given?: string): string {
  const path = given ?? (env.PDM_CONFIG_FILE || join(userFolder("config", "pdm", env), "config.toml"));
  return resolve(expandHome(path, env));
}

export function withProjectConfig(config: Config, root: string, env: Variables): Config {
  const legacy = readConfigFile("project", join(root, ".pdm.toml"));
  const files = [
    readConfigFile("project", join(root, "pdm.toml")),
    ...(legacy.values.size > 0 ? [legacy] : []),
  ];
  return new Config([...files, ...config.files.filter((file) => file.scope !== "project")], env);
}

function siteFolder(env: Variables): string {
  if (IS_WINDOWS) return join(env.PROGRAMDATA ?? "C:\\ProgramData", "pdm", "pdm");
  const shared = process.platform === "darwin" ? "/Library/Application Support" : "/etc/xdg";
  return join(env.XDG_CONFIG_DIRS?.split(":")[0] || shared, "pdm");
}

function readConfigFile(scope: ConfigFile["scope"], path: string): ConfigFile {
  const values = new Map<string, TomlReader>();
  const collect = (reader: TomlReader): void => {
    if (isTable(reader.value)) for (const [, child] of reader.entries()) collect(child);
    else values.set(reader.path.join("."), reader);
  };
  const text = readTextFile(path)?.text;
  if (text) collect(new TomlReader({ place: path, text }, parseToml(text, path)));
  return { scope, path, values };
}
