/**
 * Locked build requirements, as `[tool.tpdm]` holds them.
 *
 * Each `build` names its packages by pin and marker. Most builds share a backend, so the files and requirements of each
 * pin are written only once, in a `build-package`.
 */
import { evaluateMarker, type MarkerEnvironment, parseMarker } from "../standards/marker/expression.js";
import { type PackageName, withExtras } from "../standards/name.js";
import { formatRequirement, parseRequirement, requirementOn } from "../standards/requirement.js";
import { withoutCredentials } from "../support/redact.js";
import type { TomlTable } from "../support/toml.js";
import { TomlReader } from "../support/toml-reader.js";
import { compareText } from "../support/words.js";
import { bareEntry, type Lock, type LockedPackage } from "./lock.js";
import { readName } from "./pdm-lock.js";

export interface LockedBuild {
  readonly name: PackageName;
  /** The hash or the commit of its source. A folder has none. */
  readonly source: string | undefined;
  /** The environments for which this record is valid. */
  readonly marker: string | undefined;
  /** From `[build-system]`. */
  readonly requires: readonly string[];
  /** The further requirements that the backend returned; undefined if it has not been asked. */
  readonly backendRequires: readonly string[] | undefined;
  readonly packages: readonly LockedPackage[];
}

/** Undefined if the lock was made without them. */
export function readBuilds(lock: Lock | undefined, place: string): LockedBuild[] | undefined {
  const table = new TomlReader({ place, text: "" }, lock?.tool, ["tool", "tpdm"]);
  if (!table.at("build").exists) return undefined;
  const known = new Map(table.at("build-package").items().map(readPackage));
  return table
    .at("build")
    .items()
    .map((build) => ({
      name: readName(build),
      source: build.at("source").string(),
      marker: build.at("marker").string(),
      requires: build.at("requires").strings(),
      backendRequires: build.at("backend-requires").exists
        ? build.at("backend-requires").strings()
        : undefined,
      packages: build
        .at("packages")
        .items()
        .map((item) => {
          const [pin = "", marker] = item.requiredString().split(/ ; (.*)/s);
          const entry = known.get(pin);
          if (entry) return { ...entry, marker };
          throw item.error(`names ${pin}, which no build-package describes`, {
            hint: "delete the lockfile's [tool.tpdm] tables, and run `tpdm lock --update-reuse`",
          });
        }),
    }));
}

export function buildsTable(builds: readonly LockedBuild[]): TomlTable {
  const packages = new Map<string, LockedPackage>();
  for (const entry of builds.flatMap((build) => build.packages)) {
    const files = [...(packages.get(pinOf(entry))?.files ?? []), ...entry.files];
    packages.set(pinOf(entry), { ...entry, files });
  }
  const order = ({ name, source, marker }: LockedBuild): string => [name, marker, source].join(" ");
  return {
    build: builds
      .toSorted((a, b) => compareText(order(a), order(b)))
      .map((build) => ({
        name: build.name,
        source: build.source,
        marker: build.marker,
        requires: build.requires.map(withoutCredentials),
        "backend-requires": build.backendRequires?.map(withoutCredentials),
        packages: build.packages.map((entry) => [pinOf(entry), entry.marker ?? []].flat().join(" ; ")),
      })),
    "build-package": [...packages].sort(([a], [b]) => compareText(a, b)).map(packageTable),
  };
}

/**
 * Finds the record for building a package in an environment. If several fit, it prefers the one with these
 * requirements.
 */
export function findBuild(
  builds: readonly LockedBuild[],
  name: string | undefined,
  environment: MarkerEnvironment,
  requires: readonly string[] = [],
): LockedBuild | undefined {
  const own = builds.filter((build) => build.name === name && holds(build, environment));
  const covers = (build: LockedBuild): boolean =>
    requires.every((line) => build.requires.includes(line) || build.backendRequires?.includes(line));
  return own.find(covers) ?? own[0];
}

/** Lists the packages that a build needs in an environment. */
export function packagesFor(build: LockedBuild | undefined, environment: MarkerEnvironment): LockedPackage[] {
  return (build?.packages ?? [])
    .filter((entry) => holds(entry, environment))
    .map((entry) => ({ ...entry, marker: undefined }));
}

export function holds(
  { marker }: { readonly marker: string | undefined },
  environment: MarkerEnvironment,
): boolean {
  return !marker || evaluateMarker(parseMarker(marker), environment);
}

/** `name[extras]==version`, or `name[extras] @ url`. */
export function pinOf({ name, extras, version, link }: LockedPackage): string {
  if (!link) return `${withExtras(name, extras)}==${version}`;
  return withoutCredentials(formatRequirement({ ...requirementOn(name), extras, link }));
}

function packageTable([pin, entry]: [string, LockedPackage]): TomlTable {
  const files = entry.files.toSorted((a, b) => compareText(a.name, b.name));
  return {
    pin,
    version: entry.link && entry.version,
    revision: entry.revision,
    "requires-python": entry.requiresPython || undefined,
    dependencies: entry.dependencies?.length ? entry.dependencies : undefined,
    files: files.length > 0 ? Object.fromEntries(files.map(({ name, hash }) => [name, hash])) : undefined,
  };
}

function readPackage(table: TomlReader): [pin: string, entry: LockedPackage] {
  const { name, extras, specifier, link } = table.at("pin").parsed("a valid requirement", parseRequirement);
  const entry = {
    ...bareEntry(name, specifier.clauses[0]?.version ?? table.at("version").requiredString()),
    extras,
    link,
    revision: table.at("revision").string(),
    requiresPython: table.at("requires-python").string() ?? "",
    dependencies: table.at("dependencies").strings(),
    files: table
      .at("files")
      .entries()
      .map(([file, hash]) => ({ name: file, hash: hash.requiredString() })),
  };
  return [table.at("pin").requiredString(), entry];
}
