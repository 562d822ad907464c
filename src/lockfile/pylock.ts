/** `pylock.toml` (PEP 751): reads any tool's, and writes one in PDM's layout. */

import { DEFAULT_GROUP, sortGroups } from "../project/groups.js";
import { isWheel, parseWheelName } from "../standards/file-name.js";
import { isAbsolutePath, type Link, linkUrl, parseLink, urlFileName, VCS_NAMES } from "../standards/link.js";
import { joinMarkers, parseMarker } from "../standards/marker/expression.js";
import { formatMarkerAsPdm } from "../standards/marker/pdm-format.js";
import { normalizeName } from "../standards/name.js";
import { formatSpecifier, parseRequiresPython, tryParseSpecifier } from "../standards/specifier.js";
import { formatBlockArray, formatPairs, formatTables, type TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { compareText } from "../support/words.js";
import { knownStrategies, type Lock, type LockedFile, type LockedPackage, type LockTarget } from "./lock.js";
import { withGroupsRecorded, withRecordedGroups } from "./member-record.js";
import { LOCK_HEADER, readName } from "./pdm-lock.js";
import { formatSelector, type Membership, readSelector, readSideSelector } from "./pylock-marker.js";
import { hasSides } from "./sides.js";
import { pythonsExpression, readTarget, targetTable, targetValues } from "./target.js";

export const PYLOCK_VERSION = "1.0";

/** The algorithms that Python's `hashlib` guarantees, in order of preference. */
const HASH_ALGORITHMS = [
  ...["sha256", "sha384", "sha512", "sha3_256", "sha3_384", "sha3_512", "blake2b", "blake2s"],
  ...["shake_256", "shake_128", "sha3_224", "sha224", "sha1", "md5"],
];

export function readPylock(document: TomlReader): Lock {
  const version = document.at("lock-version").requiredString();
  if (!version.startsWith("1."))
    throw document.at("lock-version").error(`is ${version}, but tpdm reads only version 1`);
  const pdm = document.at("tool", "pdm");
  const names = (key: string): string[] => document.at(key).strings().map(normalizeName);
  const offered = {
    extras: names("extras"),
    dependencyGroups: names("dependency-groups"),
    defaultGroups: names("default-groups"),
  };
  const foreign = pdm.exists ? undefined : offered;
  const named = Object.values(offered).flat();
  const groups = sortGroups(
    foreign && named.length > 0 ? [DEFAULT_GROUP, ...named] : withRecordedGroups(named, document),
  );
  const digest = pdm.at("hashes", "sha256").string();
  const tool = document.at("tool", "tpdm").exists ? document.at("tool", "tpdm").table() : undefined;
  const isSided = hasSides({ tool });
  const membership = (marker: TomlReader): Membership =>
    isSided ? readSideSelector(marker, groups) : readSelector(marker, groups, foreign);
  return {
    format: "pylock",
    version,
    groups: groups.length > 0 ? groups : undefined,
    strategies: knownStrategies([...pdm.at("strategy").strings(), "inherit_metadata", "static_urls"]),
    targets: pdm.at("targets").exists
      ? pdm.at("targets").items().map(readTarget)
      : [{ requiresPython: document.at("requires-python").string() ?? "" }],
    environments: pdm.exists ? undefined : document.at("environments").strings(),
    foreign,
    createdBy: document.at("created-by").value === "pdm" ? "pdm" : undefined,
    contentHash: digest && `sha256:${digest}`,
    inputs: pdm.at("lock_inputs").exists ? pdm.at("lock_inputs").table() : undefined,
    packages: document
      .at("packages")
      .items()
      .map((entry) => readEntry(entry, membership)),
    tool,
  };
}

function readEntry(entry: TomlReader, membership: (marker: TomlReader) => Membership): LockedPackage {
  const sources = ["vcs", "directory", "archive", entry.at("sdist").exists ? "sdist" : "wheels"].filter(
    (key) => entry.at(key).exists,
  );
  if (sources.length > 1)
    throw entry.error(`has both ${sources[0]} and ${sources[1]}, but may have only one`);
  const files = [entry.at("archive"), entry.at("sdist"), ...entry.at("wheels").items()].filter(
    (file) => file.exists,
  );
  const dependencies = entry.at("tool", "pdm", "dependencies");
  const locked = files.map(readFile);
  return {
    name: readName(entry),
    version: entry.at("version").string() ?? parseWheelName(locked[0]?.name ?? "")?.version ?? "",
    extras: [],
    requiresPython: entry.at("requires-python").string() ?? "",
    summary: "",
    link: readLink(entry),
    editable: entry.at("directory", "editable").boolean() ?? false,
    revision: entry.at("vcs", "commit-id").string(),
    ...membership(entry.at("marker")),
    dependencies: dependencies.exists ? dependencies.strings() : undefined,
    files: locked,
  };
}

function readLink(entry: TomlReader): Link | undefined {
  const [vcs, directory, archive] = [entry.at("vcs"), entry.at("directory"), entry.at("archive")];
  const source = [vcs, directory, archive].find((table) => table.exists);
  if (!source) return undefined;
  const subdirectory = source.at("subdirectory").string();
  const path = readPath(source);
  if (source !== vcs) {
    return path === undefined
      ? { ...parseLink(source.at("url").requiredString()), subdirectory }
      : { kind: "path", path: path || ".", subdirectory };
  }
  const kind = VCS_NAMES.find((name) => name === vcs.at("type").string());
  if (!kind) throw vcs.at("type").error(`must be one of ${VCS_NAMES.join(", ")}`);
  return {
    kind: "vcs",
    vcs: kind,
    url: path === undefined ? vcs.at("url").requiredString() : linkUrl({ kind: "path", path }),
    ref: vcs.at("requested-revision").string(),
    subdirectory,
  };
}

/** A lockfile that was written on Windows may have backslashes. */
function readPath(table: TomlReader): string | undefined {
  return table.at("path").string()?.replaceAll("\\", "/");
}

/** A digest of an unknown algorithm is kept as a last resort, so that installing fails instead of skipping the check. */
function readHash(hashes: TomlReader): string {
  const listed = new Map(hashes.entries().map(([name, digest]) => [name.toLowerCase(), digest]));
  const algorithm = HASH_ALGORITHMS.find((name) => listed.has(name)) ?? [...listed.keys()][0];
  const field = listed.get(algorithm ?? "");
  if (!field) return "";
  const digest = field.requiredString().toLowerCase();
  if (!/^[0-9a-f]+$/.test(digest)) throw field.error("must be a hexadecimal digest");
  return `${algorithm}:${digest}`;
}

function readFile(file: TomlReader): LockedFile {
  const path = readPath(file);
  const url = path === undefined ? file.at("url").string() : linkUrl({ kind: "path", path });
  const size = file.at("size").value;
  if (size !== undefined && typeof size !== "number")
    throw file.at("size").error("must be a number of bytes");
  return {
    name: file.at("name").string() ?? urlFileName(url ?? file.at("url").requiredString()),
    hash: readHash(file.at("hashes")),
    url,
    ...(size !== undefined && { size }),
  };
}

export interface PylockOptions {
  readonly requiresPython: string;
  /** Which of the lock's groups are extras. */
  readonly extras: readonly string[];
  /** Leaves groups out, so that an installer takes every package. For exporting a selection. */
  readonly singleUse?: boolean | undefined;
  readonly createdBy?: string | undefined;
}

/** Every file must have its URL. */
export function formatPylock(given: Lock, options: PylockOptions): string {
  const lock = options.singleUse ? given : withGroupsRecorded(given);
  const groups = options.singleUse ? undefined : lock.groups;
  const environments = lock.environments?.length ? lock.environments : lock.targets.map(environmentOf);
  const head = [
    ...formatPairs({
      "lock-version": PYLOCK_VERSION,
      "requires-python": options.requiresPython || undefined,
    }),
    ...(environments.length > 0 && environments.every((text) => text !== undefined)
      ? [`environments = ${formatBlockArray(environments)}`]
      : []),
    ...formatPairs({
      extras: groups?.filter((group) => options.extras.includes(group)),
      "dependency-groups": groups?.filter((group) => !options.extras.includes(group)),
      "default-groups": groups?.filter((group) => group === DEFAULT_GROUP),
      "created-by": options.createdBy ?? "tpdm",
    }),
  ];
  const isSided = hasSides(lock);
  const entries = lock.packages
    .filter((entry) => entry.extras.length === 0)
    .map((entry) => (isSided ? entry : { ...entry, selector: undefined }));
  if (entries.length === 0) head.push("packages = []");
  const pdm = formatPairs({
    hashes: lock.contentHash ? { sha256: lock.contentHash.replace("sha256:", "") } : undefined,
    // A `pylock.toml` always has markers and URLs, so the strategies that PDM reads must say so.
    strategy: knownStrategies([...lock.strategies, "inherit_metadata", "static_urls"]).filter(
      (strategy) => strategy !== "cross_platform",
    ),
  });
  const blocks = [
    head.join("\n"),
    ...entries.flatMap((entry) =>
      formatEntry(entry, groups ? options.extras : undefined, options.createdBy === "pdm"),
    ),
    ["[tool.pdm]", ...pdm].join("\n"),
    ...lock.targets.flatMap((target) => formatTables(["tool", "pdm", "targets"], targetTable(target), true)),
    ...(lock.inputs ? formatTables(["tool", "pdm", "lock_inputs"], lock.inputs) : []),
    ...(lock.tool ? formatTables(["tool", "tpdm"], lock.tool) : []),
  ];
  return `${LOCK_HEADER}${blocks.join("\n\n")}\n`;
}

function environmentOf(target: LockTarget): string | undefined {
  const { implementation_name, platform_python_implementation, ...platform } = targetValues(target);
  const tests = [
    ...Object.entries(platform).sort(([a], [b]) => compareText(a, b)),
    ...Object.entries({ implementation_name, platform_python_implementation }),
  ].flatMap(([variable, value]) => (value ? parseMarker(`${variable} == "${value}"`) : []));
  const all = [pythonsExpression(target.requiresPython) ?? [], tests].flat();
  return all.length > 0 ? formatMarkerAsPdm(joinMarkers("and", all)) : undefined;
}

/** In a lock that is shared with PDM, a link has the keys that PDM would leave it with. */
function formatEntry(
  entry: LockedPackage,
  extras: readonly string[] | undefined,
  isShared: boolean,
): string[] {
  const { link } = entry;
  const wheels = link ? [] : entry.files.filter((file) => isWheel(file.name));
  const sdists = link ? [] : entry.files.filter((file) => !isWheel(file.name));
  const sdist = sdists.find((file) => file.name.endsWith(".tar.gz")) ?? sdists[0];
  const isTree = link?.kind === "vcs" || (link?.kind === "path" && entry.files.length === 0);
  // The standard gives a source tree no version, and wants a wheel's exactly, with its local label.
  const version =
    isTree && !isShared ? undefined : (parseWheelName(wheels[0]?.name ?? "")?.version ?? entry.version);
  const lines = formatPairs({
    name: entry.name,
    version: version?.includes("+") ? version : (version && entry.version) || undefined,
    "requires-python": entry.requiresPython ? formatSpecifierText(entry.requiresPython) : undefined,
    sdist: sdist && fileTable(sdist),
  });
  // PDM has no space after these commas.
  const rows = wheels.map((wheel) => `    {${formatPairs(fileTable(wheel)).join(",")}},\n`);
  if (rows.length > 0) lines.push(`wheels = [\n${rows.join("")}]`);
  lines.push(...formatPairs({ marker: formatSelector(entry, extras) }));

  const blocks = [["[[packages]]", ...lines].join("\n")];
  const source = (key: string, table: TomlTable): number =>
    blocks.push(
      [`[packages.${key}]`, ...formatPairs({ ...table, subdirectory: link?.subdirectory })].join("\n"),
    );
  if (link?.kind === "vcs")
    source("vcs", {
      type: link.vcs,
      url: link.url,
      "commit-id": entry.revision,
      "requested-revision": link.ref,
    });
  else if (link?.kind === "path" && isTree)
    source("directory", { path: link.path, editable: entry.editable });
  else if (link)
    source("archive", {
      ...(link.kind === "url" ? { url: link.url } : { path: link.path }),
      hashes: hashTable(entry.files[0]),
    });
  if (entry.dependencies && !(link && isShared))
    blocks.push(`[packages.tool.pdm]\ndependencies = ${formatBlockArray(entry.dependencies)}`);
  return blocks;
}

/** Published values can be malformed, which a `pylock.toml` may not be. */
function formatSpecifierText(text: string): string | undefined {
  return tryParseSpecifier(text) ? text : formatSpecifier(parseRequiresPython(text)) || undefined;
}

function fileTable(file: LockedFile): TomlTable {
  const link = file.url ? parseLink(file.url) : undefined;
  const isRelative = link?.kind === "path" && !isAbsolutePath(link.path);
  return {
    name: file.name,
    ...(isRelative ? { path: link.path } : { url: file.url }),
    hashes: hashTable(file),
  };
}

function hashTable(file: LockedFile | undefined): TomlTable {
  const [algorithm, digest] = file?.hash.split(":") ?? [];
  return algorithm ? { [algorithm]: digest } : {};
}
