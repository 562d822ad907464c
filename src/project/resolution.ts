/** Reads `[tool.pdm.resolution]`, which a project and a single-file script can both have. */

import { parseLink } from "../standards/link.js";
import type { CoreMetadata } from "../standards/metadata.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import { parseRequirement, type Requirement, requirementOn } from "../standards/requirement.js";
import { parseSpecifier, tryParseSpecifier } from "../standards/specifier.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import type { TomlReader } from "../support/toml-reader.js";
import { type BuildSettings, readBuildSettings } from "./build-settings.js";
import { refuseOtherKeys } from "./known-keys.js";
import type { SourcePin } from "./package-rules.js";
import { readConflicts, readDeclaredMetadata, readSourcePins } from "./package-rules.js";
import { isDistribution, type Project, pdmSettings } from "./project.js";

type Settings = Pick<Project, "document">;

export interface ResolutionRules {
  readonly overrides: readonly Requirement[];
  readonly constraints: readonly Requirement[];
  /** They narrow the requirements of builds, and nothing else. */
  readonly buildConstraints: readonly Requirement[];
  /** `[tool.tpdm.build]` */
  readonly builds: ReadonlyMap<PackageName, BuildSettings>;
  readonly excludes: ReadonlySet<PackageName>;
  /** Undefined leaves the choice to the requirements. */
  readonly allowPrereleases: boolean | undefined;
  noBinary(name: PackageName): boolean;
  onlyBinary(name: PackageName): boolean;
  preferBinary(name: PackageName): boolean;
  /** The limit on upload times, in milliseconds since 1970. */
  readonly excludeNewer: number | undefined;
  /** The packages that have a limit of their own, or none. */
  readonly excludeNewerOverrides: ReadonlyMap<PackageName, number | undefined>;
  readonly newestPerPython: boolean;
  readonly respectSourceOrder: boolean;
  readonly conflicts: readonly (readonly string[])[];
  readonly sourcePins: readonly SourcePin[];
  readonly declaredMetadata: readonly CoreMetadata[];
  /** By the package whose own requirements they change. */
  readonly parentRules: ReadonlyMap<PackageName, ParentRules>;
}

export type ParentRules = Pick<ResolutionRules, "overrides" | "excludes">;

export function readResolutionRules(project: Settings, env: Variables): ResolutionRules {
  const settings = resolutionSettings(project);
  return {
    overrides: projectOverrides(project),
    constraints: projectConstraints(project),
    buildConstraints: settings
      .at("build-constraints")
      .items()
      .map((item) => item.parsed("a valid requirement", parseRequirement)),
    builds: readBuildSettings(project.document),
    excludes: excludedNames(project),
    allowPrereleases: settings.at("allow-prereleases").boolean(),
    noBinary: binaryRule(project, "no-binary", env),
    onlyBinary: binaryRule(project, "only-binary", env),
    preferBinary: binaryRule(project, "prefer-binary", env),
    excludeNewer: readCutoff(settings.at("exclude-newer")),
    excludeNewerOverrides: new Map(
      settings
        .at("exclude-newer-override")
        .entries()
        .map(([name, field]) => [normalizeName(name), readCutoff(field)]),
    ),
    newestPerPython: settings.at("newest-per-python").boolean() ?? false,
    respectSourceOrder: settings.at("respect-source-order").boolean() ?? false,
    conflicts: readConflicts(settings),
    sourcePins: readSourcePins(settings),
    declaredMetadata: readDeclaredMetadata(settings),
    parentRules: readParentRules(settings),
  };
}

export function readParentRules(settings: TomlReader): ResolutionRules["parentRules"] {
  return new Map(
    settings
      .at("packages")
      .entries()
      .map(([name, table]) => {
        refuseOtherKeys(table, ["overrides", "excludes"]);
        const excludes = new Set(table.at("excludes").strings().map(normalizeName));
        return [normalizeName(name), { overrides: readOverrides(table), excludes }];
      }),
  );
}

export function resolutionSettings(project: Settings): TomlReader {
  return pdmSettings(project).at("resolution");
}

export function locksBuildRequirements(project: Settings): boolean {
  return resolutionSettings(project).at("lock-build-requirements").boolean() ?? false;
}

type BinaryKey = "no-binary" | "only-binary" | "prefer-binary";

/** Where `no-binary` and `only-binary` both cover a package, a name beats `:all:`, and else `only-binary` wins. */
export function binaryRule(
  project: Settings,
  key: BinaryKey,
  env: Variables,
): (name: PackageName) => boolean {
  const own = binaryNames(project, key, env);
  const rival =
    key === "prefer-binary"
      ? []
      : binaryNames(project, key === "no-binary" ? "only-binary" : "no-binary", env);
  const strength = (names: readonly string[], name: string): number =>
    names.includes(name) ? 2 : Number(names.includes(":all:"));
  return (name) =>
    strength(own, name) > 0 && strength(own, name) + Number(key === "only-binary") > strength(rival, name);
}

/** A list of names or `:all:`. Its variable, such as `PDM_NO_BINARY`, wins over the project. */
function binaryNames(project: Settings, key: BinaryKey, env: Variables): string[] {
  const field = resolutionSettings(project).at(key);
  const given =
    env[`PDM_${key.toUpperCase().replace("-", "_")}`] ||
    (typeof field.value === "string" ? field.value : field.strings().join());
  return given.split(",").map((name) => normalizeName(name.trim()));
}

export function excludedNames(project: Settings): Set<PackageName> {
  return new Set(resolutionSettings(project).at("excludes").strings().map(normalizeName));
}

export function projectOverrides(project: Settings): Requirement[] {
  return readOverrides(resolutionSettings(project));
}

/** Each value is a range, a version or a URL. */
function readOverrides(table: TomlReader): Requirement[] {
  return table
    .at("overrides")
    .entries()
    .map(([key, field]) => {
      const base = requirementOn(key.replace(/\[.*/, ""));
      return field.parsed("a version, a range or a URL", (text): Requirement => {
        if (/^(\w[\w+.-]*:\/\/|\{root:uri\})/.test(text)) return { ...base, link: parseLink(text) };
        return {
          ...base,
          specifier: tryParseSpecifier(`==${text}`) ?? parseSpecifier(text === "*" ? "" : text),
        };
      });
    });
}

export function projectConstraints(project: Settings): Requirement[] {
  return resolutionSettings(project)
    .at("constraints")
    .items()
    .map((item) => item.parsed("a valid requirement", parseRequirement));
}

const SPAN_MS: Readonly<Record<string, number>> = { h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** A date, a timestamp, or a span back from now, as milliseconds since 1970. Without a zone it is UTC. */
export function parseCutoff(text: string, now: number = Date.now()): number {
  const [, amount, unit = ""] = /^(\d{1,5})([hdw])$/.exec(text) ?? [];
  if (amount) return now - Number(amount) * (SPAN_MS[unit] ?? 0);
  const [, date, time = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(
      text.toUpperCase(),
    ) ?? [];
  const moment = Date.parse(`${date}T${time}${zone}`);
  // `Date` rolls 30 February over into March.
  if (!Number.isNaN(moment) && new Date(`${date}T00:00Z`).toISOString().startsWith(`${date}T`)) return moment;
  throw new TpdmError("invalid-date", `"${text}" is not a date, a timestamp or a span`, {
    hint: "write it as 2026-01-31, 2026-01-31T12:00:00Z or 7d",
  });
}

/** A limit in the project, which may be a TOML date. Undefined if it is absent or `false`. */
export function readCutoff(field: TomlReader): number | undefined {
  if (field.value instanceof Date) return parseCutoff(field.value.toISOString());
  return field.exists && field.value !== false
    ? field.parsed("a date, a timestamp or a span", parseCutoff)
    : undefined;
}

/** Whether the project is locked as a member is, with the requirements that its build backend gives. */
export function locksSelf(project: Project): boolean {
  return (resolutionSettings(project).at("lock-self").boolean() ?? false) && isDistribution(project);
}
