/** The versions that another tool has locked, so that a first lock can keep them. */
import { join } from "node:path";
import { normalizeName, type PackageName } from "../standards/name.js";
import { tryParseVersion } from "../standards/version.js";
import { errorMessage, TpdmError } from "../support/errors.js";
import { readTextFile } from "../support/text.js";
import { isTable, parseToml } from "../support/toml.js";
import { TomlReader } from "../support/toml-reader.js";

export interface ForeignPin {
  readonly name: PackageName;
  readonly version: string;
}

export interface ForeignPins {
  /** The lock's name, such as `poetry.lock`. */
  readonly file: string;
  /** A name comes more than once where the lock splits it by marker. Repositories and folders are left out. */
  readonly pins: readonly ForeignPin[];
}

type Pair = readonly [name: string, version: string];

const READERS: Readonly<Record<string, (text: string, file: string) => Pair[]>> = {
  "uv.lock": (text, file) => tomlPins(text, file, (source) => source.at("registry").exists),
  "poetry.lock": (text, file) =>
    tomlPins(text, file, (source) => (source.at("type").string() ?? "legacy") === "legacy"),
  "Pipfile.lock": pipfilePins,
};

export const FOREIGN_LOCKS: readonly string[] = Object.keys(READERS);

/** From the first of `uv.lock`, `poetry.lock` and `Pipfile.lock` that is in `root`. */
export function readForeignPins(root: string): ForeignPins | undefined {
  for (const [file, read] of Object.entries(READERS)) {
    const text = readTextFile(join(root, file))?.text;
    if (text === undefined) continue;
    const pins = new Map<string, ForeignPin>();
    for (const [spelling, written] of explained(file, () => read(text, file))) {
      const name = normalizeName(spelling);
      const version = tryParseVersion(written)?.text;
      if (version) pins.set(`${name} ${version}`, { name, version });
    }
    return { file, pins: [...pins.values()] };
  }
  return undefined;
}

function tomlPins(text: string, file: string, isFromIndex: (source: TomlReader) => boolean): Pair[] {
  return new TomlReader({ place: file, text }, parseToml(text, file))
    .at("package")
    .items()
    .filter((entry) => isFromIndex(entry.at("source")))
    .map((entry) => [entry.at("name").requiredString(), entry.at("version").string() ?? ""]);
}

function pipfilePins(text: string, file: string): Pair[] {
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
    .flatMap(([name, entry]): Pair[] =>
      isTable(entry) && typeof entry.version === "string" ? [[name, entry.version.replace(/^=+/, "")]] : [],
    );
}

function explained(file: string, read: () => Pair[]): Pair[] {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof TpdmError)) throw error;
    throw new TpdmError(error.code, error.message, {
      detail: error.detail,
      hint: `a first lock keeps the versions in ${file}; fix that file, or move it away to lock afresh`,
    });
  }
}
