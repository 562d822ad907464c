/** Reads and edits settings by name, for `tpdm config`. */
import { chmodSync } from "node:fs";
import type { Context } from "../../engine/context.js";
import { type ConfigFile, coerceSetting, isOwnConfig } from "../../project/config.js";
import {
  CONFIG_KEYS,
  type ConfigKey,
  type ConfigName,
  configKey,
  TABLE_FIELDS,
} from "../../project/config-keys.js";
import { removeValue, setValue } from "../../project/toml-edit.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, writeAtomic } from "../../support/files.js";
import { redact } from "../../support/redact.js";
import { encodeText, PLAIN_STYLE, readTextFile } from "../../support/text.js";
import { isTable, parseToml, type TomlValue, valueAt } from "../../support/toml.js";
import { compareText, didYouMean, listOf } from "../../support/words.js";

export type WritableScope = "user" | "project";

export interface Setting {
  readonly name: string;
  readonly help: string;
  /** Fit to be shown: it holds no secret. Undefined if the key has no value. */
  readonly value: string | undefined;
  readonly origin: ConfigFile | "variable" | "default";
}

/** Every key that has a value, with the one that counts. An invalid value is reported and left out. */
export function listSettings(context: Context): Setting[] {
  const { config, reporter } = context;
  const warn = (message: string): void => reporter({ kind: "warning", message });
  const names = new Set(Object.keys(CONFIG_KEYS));
  for (const file of config.files) {
    const { path, scope, values } = file;
    for (const name of values.keys()) {
      const key = configKey(name);
      if (key) names.add(name);
      else warn(`${path}: ${name} is not a setting${suggestion(name)?.replace(/^/, "; ") ?? ""}`);
      if (key?.tpdmOnly && scope === "user" && !isOwnConfig(file)) {
        warn(`${path}: ${name} makes PDM fail; set it with \`tpdm config\`, which moves it`);
      }
      if (key?.userOnly && scope === "project")
        warn(`${path}: ${name} is ignored, as a project cannot set it`);
    }
  }
  return [...names].sort(compareText).flatMap((name) => {
    try {
      return readSettings(context, name);
    } catch (error) {
      if (!(error instanceof TpdmError)) throw error;
      warn(error.message);
      return [];
    }
  });
}

/** The one setting of that name, or those of a table such as `pypi.internal`. */
export function readSettings(context: Context, name: string): Setting[] {
  const { config, env } = context;
  const key = configKey(name);
  if (!key) return tableKeys(config.files, name).flatMap((field) => readSettings(context, field));
  const file = config.fileOf(name);
  const value = Object.hasOwn(CONFIG_KEYS, name)
    ? config.get(name as ConfigName)
    : (file?.values.get(name)?.value ?? key.fallback(env));
  const origin = key.variable && env[key.variable] ? "variable" : (file ?? "default");
  return [{ name, help: key.help, value: display(name, value), origin }];
}

export function writeSetting(context: Context, scope: WritableScope, name: string, typed: string): void {
  const key = configKey(name);
  if (!key) throw unknownSetting(name);
  if (key.userOnly && scope === "project") {
    throw new TpdmError("invalid-config", `a project cannot set ${name}`, { hint: "leave out --local" });
  }
  const invalid = (problem: string): TpdmError => new TpdmError("invalid-config", `${name} ${problem}`);
  // Reading a setting takes any unknown word for "true", as PDM does, so a typo has to be caught here.
  if (key.type === "boolean" && !/^(true|false|yes|no|on|off|1|0)$/i.test(typed)) {
    throw invalid(`must be true or false, not "${typed}"`);
  }
  const value = coerceSetting(key, typed, invalid);
  const isOwn = scope === "user" && !!key.tpdmOnly;
  const files = context.config.files.filter((item) => item.scope === scope);
  const file = files.find((item) => isOwnConfig(item) === isOwn) as ConfigFile;
  const isSecret = name.endsWith(".password") || redact(typed) !== typed;
  if (isSecret && scope === "user") {
    if (!isFile(file.path)) writeAtomic(file.path, "");
    chmodSync(file.path, 0o600);
  }
  editFile(file.path, (text) => setValue(text, file.values.get(name)?.path ?? name.split("."), value));
  for (const other of files) if (other !== file) removeKeys(other, [name]);

  const warn = (message: string): void => context.reporter({ kind: "warning", message });
  if (isSecret && scope === "project")
    warn(`${file.path} now holds a password, so keep it out of version control`);
  if (key.noEffect) warn(`${name} changes only PDM: ${key.noEffect}`);
  const winner = overriddenBy(context, name, key, scope);
  if (winner) warn(`${winner} also sets ${name}, and takes precedence`);
}

/** Unsets a key, or every key of a table such as `pypi.internal`. */
export function deleteSetting({ config, reporter }: Context, scope: WritableScope, name: string): void {
  const files = config.files.filter((file) => file.scope === scope);
  const isKey = configKey(name) || files.some(({ values }) => values.has(name));
  const names = isKey ? [name] : tableKeys(config.files, name);
  const holders = files.filter(({ values }) => names.some((key) => values.has(key)));
  for (const file of holders) removeKeys(file, names);
  if (holders.length === 0)
    reporter({ kind: "notice", message: `${name} is not among the ${scope}'s settings` });
}

function removeKeys(file: ConfigFile, names: readonly string[]): void {
  const paths = names.flatMap((key) => file.values.get(key) ?? []).map(({ path }) => path);
  if (paths.length === 0) return;
  editFile(file.path, (original) => {
    let text = original;
    for (const path of paths) {
      text = removeValue(text, path);
      // PDM takes an empty `[pypi.NAME]` for an index without an address.
      const table = valueAt(parseToml(text, file.path), path.slice(0, -1));
      if (path.length > 1 && isTable(table) && Object.keys(table).length === 0) {
        text = removeValue(text, path.slice(0, -1));
      }
    }
    return text;
  });
}

function overriddenBy(
  { config, env }: Context,
  name: string,
  key: ConfigKey,
  scope: WritableScope,
): string | undefined {
  if (key.variable && env[key.variable]) return key.variable;
  const file = config.fileOf(name);
  return scope === "user" && file?.scope === "project" ? file.path : undefined;
}

function editFile(path: string, edit: (text: string) => string): void {
  const { text, style } = readTextFile(path) ?? { text: "", style: PLAIN_STYLE };
  const edited = edit(text);
  // A file that uses the key's table as a value cannot take the key, and must stay readable.
  parseToml(edited, `${path} after the change`);
  writeAtomic(path, encodeText({ text: edited, style }));
}

function tableKeys(files: readonly ConfigFile[], table: string): string[] {
  const stored = new Set(files.flatMap(({ values }) => [...values.keys()]));
  const names = [...stored].filter(
    (name) => table.includes(".") && name.startsWith(`${table}.`) && configKey(name),
  );
  if (names.length === 0) throw unknownSetting(table);
  return names.sort(compareText);
}

/** Booleans are spelled as PDM prints them, because scripts compare the text. */
function display(name: string, value: TomlValue | unknown): string | undefined {
  if (value === undefined) return undefined;
  if (name.endsWith(".password")) return "<hidden>";
  if (typeof value === "boolean") return value ? "True" : "False";
  return redact(Array.isArray(value) ? value.join(",") : String(value));
}

function suggestion(name: string): string | undefined {
  const [, section, table] = /^(pypi|repository)\.([^.]+)\.\w+$/.exec(name) ?? [];
  if (!section) return didYouMean(name, Object.keys(CONFIG_KEYS));
  const fields = Object.keys(TABLE_FIELDS[section as keyof typeof TABLE_FIELDS]);
  const near = didYouMean(
    name,
    fields.map((field) => `${section}.${table}.${field}`),
  );
  return near ?? `${section}.NAME has the fields ${listOf(fields)}`;
}

function unknownSetting(name: string): TpdmError {
  return new TpdmError("invalid-config", `${name} is not a setting`, {
    hint: suggestion(name) ?? "run `tpdm config` to list the settings",
  });
}
