/** Reads the metadata that a source tree gives without running any of its code. */
import { join } from "node:path";
import { loadProject } from "../project/project.js";
import { formatMarker, joinMarkers, parseMarker } from "../standards/marker/expression.js";
import { type CoreMetadata, coreMetadata, isStatic, parseHeaders } from "../standards/metadata.js";
import { parseRequirementLine } from "../standards/requirement.js";
import { errorCode } from "../support/errors.js";
import { listFolder, readIfExists } from "../support/files.js";
import type { TomlReader } from "../support/toml-reader.js";

/** A `PKG-INFO` counts only in a source distribution; in a working folder it may be left over. */
export function readStaticMetadata(folder: string, isSdist: boolean): CoreMetadata | undefined {
  const headers = parseHeaders((isSdist && readIfExists(join(folder, "PKG-INFO"))?.toString()) || "");
  if (isStatic(headers)) return coreMetadata(headers);

  const { document } = loadProject(folder, process.cwd());
  try {
    return readProjectTable(document, coreMetadata(headers).version);
  } catch (error) {
    // Only the package's own backend has to understand its tables, and some accept more than the standard does.
    if (["invalid-value", "invalid-requirement", "invalid-marker"].includes(errorCode(error) ?? ""))
      return undefined;
    throw error;
  }
}

function readProjectTable(document: TomlReader, builtVersion: string): CoreMetadata | undefined {
  const table = document.at("project");
  const name = table.at("name").string();
  const version = table.at("version").string() ?? builtVersion;
  const isDynamic = table
    .at("dynamic")
    .strings()
    .some((field) => /dependencies$|^requires-python$/.test(field));
  if (!name || !version || isDynamic || takesPoetryFields(document)) return undefined;
  const extras = table.at("optional-dependencies").entries();
  return {
    name,
    version,
    summary: table.at("description").string() ?? "",
    requiresPython: table.at("requires-python").string() ?? "",
    requiresDist: [
      ...table.at("dependencies").strings(),
      ...extras.flatMap(([extra, lines]) =>
        lines.strings().map((line) => withCondition(line, `extra == "${extra}"`)),
      ),
    ],
    providesExtra: extras.map(([extra]) => extra),
  };
}

/** Poetry's backend fills in each field that `[project]` leaves empty from its own table, without `dynamic`. */
function takesPoetryFields(document: TomlReader): boolean {
  if (!document.at("build-system", "build-backend").string()?.startsWith("poetry")) return false;
  const [project, poetry] = [document.at("project"), document.at("tool", "poetry")];
  const names = [poetry.at("dependencies"), poetry.at("group", "main", "dependencies")].flatMap((table) =>
    Object.keys(table.table()),
  );
  return (
    (names.some((name) => name !== "python") && project.at("dependencies").items().length === 0) ||
    (names.includes("python") && !project.at("requires-python").exists) ||
    (poetry.at("extras").exists && project.at("optional-dependencies").entries().length === 0)
  );
}

/** Reads the egg-info that setuptools put in the sdist. It describes the author's machine, so it is a last resort. */
export function readEggInfo(folder: string): CoreMetadata | undefined {
  const [info] = [folder, join(folder, "src"), join(folder, "lib")].flatMap((parent) =>
    listFolder(parent)
      .filter((name) => name.endsWith(".egg-info"))
      .map((name) => join(parent, name)),
  );
  const text = info && readIfExists(join(info, "PKG-INFO"))?.toString();
  if (!info || !text) return undefined;
  const requiresDist: string[] = [];
  let conditions: string[] = [];
  for (const line of (readIfExists(join(info, "requires.txt"))?.toString() ?? "")
    .split("\n")
    .map((raw) => raw.trim())) {
    const [header, extra, marker] = /^\[([^:]*)(?::(.*))?\]$/.exec(line) ?? [];
    if (header) conditions = [marker ?? "", extra ? `extra == "${extra}"` : ""].filter(Boolean);
    else if (line) requiresDist.push(conditions.reduce(withCondition, line));
  }
  return { ...coreMetadata(parseHeaders(text)), requiresDist };
}

function withCondition(line: string, condition: string): string {
  const { marker, link } = parseRequirementLine(line, true);
  if (!marker) return `${line} ; ${condition}`;
  const head = line.slice(0, link ? line.search(/\s;|;\s/) : line.indexOf(";"));
  return `${head} ; ${formatMarker(joinMarkers("and", [marker, parseMarker(condition)]))}`;
}
