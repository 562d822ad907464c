/** Reads the versions that another tool has locked, so that a first lockfile can keep them. */
import { join } from "node:path";
import { type Link, parseLink } from "../standards/link.js";
import { toMarker } from "../standards/marker/convert.js";
import { ALWAYS, allOf, anyOf, type Marker } from "../standards/marker/diagram.js";
import { type MarkerExpression, parseMarker } from "../standards/marker/expression.js";
import { describeMarker } from "../standards/marker/simplify.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import { tryParseVersion } from "../standards/version.js";
import { errorMessage, TpdmError } from "../support/errors.js";
import { readTextFile } from "../support/text.js";
import { isTable, parseToml } from "../support/toml.js";
import { TomlReader } from "../support/toml-reader.js";

export interface ForeignPin {
  readonly name: PackageName;
  readonly version: string;
  /** Where this version is taken, if the lockfile has others of the package. */
  readonly marker?: string | undefined;
  /** A git repository, with its locked commit. */
  readonly link?: Link | undefined;
  readonly revision?: string | undefined;
}

export interface ForeignPins {
  /** The lockfile's name, such as `poetry.lock`. */
  readonly file: string;
  /** A name comes more than once where the lockfile splits it by marker. Directories and archives are left out. */
  readonly pins: readonly ForeignPin[];
}

type Details = Pick<ForeignPin, "marker" | "link" | "revision">;
type Entry = readonly [name: string, version: string, details?: Details];

const READERS: Readonly<Record<string, (text: string, file: string) => Entry[]>> = {
  "uv.lock": (text, file) => tomlPins(text, file, uvDetails),
  "poetry.lock": (text, file) => tomlPins(text, file, poetryDetails),
  "Pipfile.lock": pipfilePins,
};

export const FOREIGN_LOCKS: readonly string[] = Object.keys(READERS);

/** From the first of `uv.lock`, `poetry.lock` and `Pipfile.lock` that is in `root`. */
export function readForeignPins(root: string): ForeignPins | undefined {
  for (const [file, read] of Object.entries(READERS)) {
    const text = readTextFile(join(root, file))?.text;
    if (text === undefined) continue;
    const pins = new Map<string, ForeignPin>();
    for (const [spelling, written, details] of explained(file, () => read(text, file))) {
      const name = normalizeName(spelling);
      const version = tryParseVersion(written)?.text;
      if (version) pins.set(`${name} ${version} ${details?.marker}`, { name, version, ...details });
    }
    const all = [...pins.values()];
    const isSplit = ({ name }: ForeignPin): boolean => all.filter((pin) => pin.name === name).length > 1;
    return {
      file,
      pins: all.map(({ marker, ...pin }) => (marker && isSplit(pin) ? { ...pin, marker } : pin)),
    };
  }
  return undefined;
}

function tomlPins(
  text: string,
  file: string,
  detailsOf: (entry: TomlReader) => Details | undefined,
): Entry[] {
  return new TomlReader({ place: file, text }, parseToml(text, file))
    .at("package")
    .items()
    .flatMap((entry): Entry[] => {
      const details = detailsOf(entry);
      return details
        ? [[entry.at("name").requiredString(), entry.at("version").string() ?? "", details]]
        : [];
    });
}

/** uv writes a repository as `URL?branch=NAME&subdirectory=PATH#COMMIT`. */
function uvDetails(entry: TomlReader): Details | undefined {
  const marker = environmentsOf(entry.at("resolution-markers").items());
  if (entry.at("source", "registry").exists) return { marker };
  const [, url, query, revision] =
    /^([^?#]+)(?:\?([^#]*))?#(\w+)$/.exec(entry.at("source", "git").string() ?? "") ?? [];
  if (!url) return undefined;
  const fields = new URLSearchParams(query);
  const ref = fields.get("rev") ?? fields.get("tag") ?? fields.get("branch") ?? undefined;
  return { marker, revision, link: gitLink(url, ref, fields.get("subdirectory") ?? undefined) };
}

/** Poetry writes one marker for a package, or one for each of its groups. */
function poetryDetails(entry: TomlReader): Details | undefined {
  const markers = entry.at("markers");
  const marker = environmentsOf(
    typeof markers.value === "string" ? [markers] : markers.entries().map(([, field]) => field),
  );
  const text = (key: string): string | undefined => entry.at("source", key).string();
  if ((text("type") ?? "legacy") === "legacy") return { marker };
  const url = text("url");
  if (text("type") !== "git" || !url) return undefined;
  const ref = text("reference") === "HEAD" ? undefined : text("reference");
  return { marker, revision: text("resolved_reference"), link: gitLink(url, ref, text("subdirectory")) };
}

function gitLink(url: string, ref: string | undefined, subdirectory: string | undefined): Link {
  const link = parseLink(`git+${url}`);
  return link.kind === "vcs" ? { ...link, ref, subdirectory } : link;
}

/** Where any of the markers can hold. Both tools also test extras there, which says nothing of the environment. */
function environmentsOf(fields: readonly TomlReader[]): string | undefined {
  const loosen = (marker: MarkerExpression): Marker => {
    if (marker.kind === "comparison") return marker.variable === "extra" ? ALWAYS : toMarker(marker);
    return (marker.kind === "and" ? allOf : anyOf)(marker.operands.map(loosen));
  };
  const markers = fields.map((field) => loosen(field.parsed("a valid marker", parseMarker)));
  return markers.length > 0 ? describeMarker(anyOf(markers)) : undefined;
}

function pipfilePins(text: string, file: string): Entry[] {
  let lock: unknown;
  try {
    lock = JSON.parse(text);
  } catch (error) {
    // The parser's message may quote the file, and a source's URL there may hold a password.
    const offset = /position (\d+)/.exec(errorMessage(error))?.[1];
    const line = offset ? `:${text.slice(0, Number(offset)).split("\n").length}` : "";
    throw new TpdmError("invalid-lock", `${file}${line}: invalid JSON`);
  }
  if (!isTable(lock)) throw new TpdmError("invalid-lock", `${file} does not hold a JSON object`);
  return Object.entries(lock)
    .flatMap(([category, packages]) =>
      category !== "_meta" && isTable(packages) ? Object.entries(packages) : [],
    )
    .flatMap(([name, entry]): Entry[] =>
      isTable(entry) && typeof entry.version === "string" ? [[name, entry.version.replace(/^=+/, "")]] : [],
    );
}

function explained(file: string, read: () => Entry[]): Entry[] {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof TpdmError)) throw error;
    throw new TpdmError(error.code, error.message, {
      detail: error.detail,
      hint: `a first lockfile keeps the versions in ${file}; fix that file, or move it away to lock afresh`,
    });
  }
}
