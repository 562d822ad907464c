/** Reads `[tool.tpdm.build.PACKAGE]`, the settings for building one package from source. */
import { isValidName, normalizeName, type PackageName } from "../standards/name.js";
import { parseRequirement, type Requirement } from "../standards/requirement.js";
import { isTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { refuseOtherKeys } from "./known-keys.js";

export type ConfigSettings = Readonly<Record<string, string | readonly string[]>>;

export interface ExtraRequirement {
  readonly text: string;
  readonly requirement: Requirement;
  /** The build gets the version that the environment gets. */
  readonly matchesRuntime: boolean;
}

export interface BuildSettings {
  readonly requires: readonly ExtraRequirement[];
  /** Undefined leaves it to `--no-isolation` and `build_isolation`. */
  readonly isolation: boolean | undefined;
  readonly env: Readonly<Record<string, string>>;
  readonly configSettings: ConfigSettings;
}

export function readBuildSettings(document: TomlReader): Map<PackageName, BuildSettings> {
  const settings = new Map<PackageName, BuildSettings>();
  for (const [key, table] of document.at("tool", "tpdm", "build").entries()) {
    if (settings.has(normalizeName(key))) throw table.error("names the same package as an earlier table");
    settings.set(normalizeName(key), readPackageBuildSettings(table));
  }
  return settings;
}

export function readPackageBuildSettings(table: TomlReader): BuildSettings {
  if (!isValidName(String(table.path.at(-1)))) throw table.error("is not the name of a package");
  if (!isTable(table.value))
    throw table.error("must be a table", {
      hint: "put a package's settings under [tool.tpdm.build.PACKAGE]",
    });
  checkKeys(table, ["requires", "isolation", "env", "config-settings"]);
  const sorted = (key: string): [string, TomlReader][] =>
    table
      .at(key)
      .entries()
      .sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    requires: table.at("requires").items().map(readExtraRequirement),
    isolation: table.at("isolation").boolean(),
    env: Object.fromEntries(sorted("env").map(([name, value]) => [name, readVariable(name, value)])),
    configSettings: Object.fromEntries(
      sorted("config-settings").map(([key, value]) => [key, readConfigSetting(value)]),
    ),
  };
}

function readExtraRequirement(item: TomlReader): ExtraRequirement {
  const isDetailed = isTable(item.value);
  if (isDetailed) checkKeys(item, ["requirement", "match-runtime"]);
  const field = isDetailed ? item.at("requirement") : item;
  const requirement = field.parsed("a valid requirement", parseRequirement);
  const matchesRuntime = (isDetailed && item.at("match-runtime").boolean()) || false;
  if (matchesRuntime && (requirement.link || requirement.specifier.clauses.length > 0)) {
    throw field.error("cannot have a version or a URL, because match-runtime takes the locked one", {
      hint: `write just "${requirement.spelling}"`,
    });
  }
  return { text: field.requiredString(), requirement, matchesRuntime };
}

function readVariable(name: string, value: TomlReader): string {
  if (!/^[^=\0]+$/.test(name)) throw value.error("is not the name of an environment variable");
  if (typeof value.value !== "string") throw value.error("must be a string", { hint: "put it in quotes" });
  if (value.value.includes("\0")) throw value.error("holds a null character, which no variable can");
  return value.value;
}

function readConfigSetting(value: TomlReader): string | string[] {
  if (typeof value.value === "string") return value.value;
  if (Array.isArray(value.value)) return value.strings();
  throw value.error("must be a string or an array of strings", {
    hint: isTable(value.value)
      ? 'put a key that has dots in quotes, as in "cmake.build-type"'
      : "put it in quotes",
  });
}

function checkKeys(table: TomlReader, known: readonly string[]): void {
  refuseOtherKeys(table, known, `the keys are ${known.join(", ")}`);
}
