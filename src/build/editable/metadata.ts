/** Writes `METADATA` from a `[project]` table, byte for byte as pdm-backend writes it. */
import { join, posix } from "node:path";
import { type Project, pdmSettings } from "../../project/project.js";
import { formatMarker, joinMarkers, mentions, parseMarker } from "../../standards/marker/expression.js";
import { isValidName, normalizeName, withExtras } from "../../standards/name.js";
import { parseRequirement } from "../../standards/requirement.js";
import { formatSpecifier, parseSpecifier, type Specifier } from "../../standards/specifier.js";
import { parseVersion } from "../../standards/version.js";
import { IS_WINDOWS } from "../../support/environment.js";
import { isFile, listFolder } from "../../support/files.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { compareText } from "../../support/words.js";
import { isPlainPath, onlyKeys, readPythonText, requireSupported } from "./fallback.js";

export interface ProjectMetadata {
  readonly name: string;
  readonly version: string;
  readonly text: string;
  /** Relative to the project. */
  readonly licenseFiles: readonly string[];
}

type Header = readonly [name: string, value: string | undefined];

const PROJECT_KEYS = `name version dynamic description readme requires-python license license-files authors
  maintainers keywords classifiers urls scripts gui-scripts entry-points dependencies optional-dependencies`.split(
  /\s+/,
);
const DEFAULT_LICENSES = ["LICEN[CS]E*", "COPYING*", "NOTICE*"];
const VERSION_LINE = /^(?:__version__|VERSION)\s*=\s*["'](.+?)["']\s*(?:#.*)?$/m;

export function projectMetadata(project: Project): ProjectMetadata {
  const table = project.document.at("project");
  onlyKeys(table, PROJECT_KEYS);
  const name = table.at("name").requiredString();
  requireSupported(isValidName(name), "its name is invalid");
  const version = parseVersion(readVersion(project)).text;
  const license = readLicense(project.root, table);
  const readme = readReadme(project.root, table.at("readme"));
  const headers: Header[] = [
    ["Metadata-Version", license.isModern ? "2.4" : "2.1"],
    ["Name", name],
    ["Version", version],
    ["Summary", table.at("description").string()],
    ["Keywords", table.at("keywords").strings().join(",")],
    ...people("Author", table.at("authors")),
    ...people("Maintainer", table.at("maintainers")),
    ...license.headers,
    ...table
      .at("classifiers")
      .strings()
      .map((classifier): Header => ["Classifier", classifier]),
    ...inOrder(table.at("urls")).map(([label, url]): Header => {
      requireSupported(label.length <= 32, "a URL's label is too long");
      return ["Project-URL", `${label}, ${url.requiredString()}`];
    }),
    ["Requires-Python", specifierText(parseSpecifier(table.at("requires-python").string() ?? ""))],
    ...requirements(table.at("dependencies")),
    ...inOrder(table.at("optional-dependencies")).flatMap(([extra, lines]): Header[] => {
      requireSupported(isValidName(extra) && !/[-_.]{2}/.test(extra), "the name of an extra is unusual");
      return [["Provides-Extra", normalizeName(extra)], ...requirements(lines, normalizeName(extra))];
    }),
    ["Description-Content-Type", readme?.type],
  ];
  return {
    name,
    version,
    text: `${headers.map(formatHeader).join("")}\n${readme?.text ?? ""}`,
    licenseFiles: license.files,
  };
}

function formatHeader([name, value]: Header): string {
  if (!value) return "";
  // Versions of Python disagree on which of these end a line.
  requireSupported(!/(?![\n\t])[\p{Cc}\u2028\u2029]/u.test(value), `its ${name} has control characters`);
  return `${name}: ${value.replaceAll("\n", `\n${" ".repeat(name.length + 2)}`)}\n`;
}

/** JavaScript moves keys that look like numbers to the front. */
function inOrder(table: TomlReader): [string, TomlReader][] {
  requireSupported(!Object.keys(table.table()).some((key) => /^\d+$/.test(key)), "a key is a number");
  return table.entries();
}

function readVersion(project: Project): string {
  const table = project.document.at("project");
  const dynamic = table.at("dynamic").strings().join();
  if (dynamic === "") return table.at("version").requiredString();
  const settings = pdmSettings(project).at("version");
  const isFromFile =
    dynamic === "version" && !table.at("version").exists && settings.at("source").value === "file";
  requireSupported(isFromFile, "it has dynamic metadata");
  onlyKeys(settings, ["source", "path"]);
  const version = VERSION_LINE.exec(readOwn(project.root, settings.at("path").requiredString()))?.[1];
  requireSupported(version, "its version is not in the file");
  return version;
}

function readOwn(root: string, path: string): string {
  requireSupported(isPlainPath(path), `${path} is not a plain path`);
  return readPythonText(join(root, path));
}

function people(role: string, list: TomlReader): Header[] {
  const names: string[] = [];
  const addresses: string[] = [];
  for (const person of list.items()) {
    onlyKeys(person, ["name", "email"]);
    const [name = "Unknown", email] = [person.at("name").string(), person.at("email").string()];
    requireSupported(Object.keys(person.table()).length > 0, "a person has neither name nor address");
    const shown = /[[\]\\()<>@,:;".]/.test(name) ? `"${name.replace(/[\\"]/g, "\\$&")}"` : name;
    if (email) addresses.push(`${shown} <${email}>`);
    else names.push(name);
  }
  return [
    [role, names.join(", ")],
    [`${role}-Email`, addresses.join(", ")],
  ];
}

function readLicense(
  root: string,
  table: TomlReader,
): { headers: Header[]; files: string[]; isModern: boolean } {
  const [license, patterns] = [table.at("license"), table.at("license-files")];
  const usual = (): string[] => DEFAULT_LICENSES.flatMap((pattern) => matchFiles(root, pattern));
  if (license.exists && typeof license.value !== "string") {
    requireSupported(!patterns.exists, "it has license-files beside a license table");
    const { file, text } = fileOrText(root, license, []);
    return { headers: [["License", text]], files: file ? [file] : usual(), isModern: false };
  }
  const hasClassifier = table
    .at("classifiers")
    .strings()
    .some((each) => each.startsWith("License ::"));
  requireSupported(
    !license.exists || (license.value && !hasClassifier),
    "its license is empty, or has a classifier beside it",
  );
  const matched = patterns.strings().flatMap((pattern) => {
    const files = matchFiles(root, pattern);
    requireSupported(files.length > 0, `${pattern} matches no file`);
    return files;
  });
  // Python sorts paths part by part, and on Windows without regard to case.
  const order = (path: string): string => (IS_WINDOWS ? path.toLowerCase() : path).replaceAll("/", "\0");
  const named = [...new Set(matched)].sort((a, b) => compareText(order(a), order(b)));
  return {
    headers: [
      ["License-Expression", license.string()],
      ...named.map((file): Header => ["License-File", file]),
    ],
    files: patterns.exists ? named : usual(),
    isModern: license.exists || patterns.exists,
  };
}

/** Takes wildcards in the last part only. */
function matchFiles(root: string, pattern: string): string[] {
  const [folder, glob] = [posix.dirname(pattern), posix.basename(pattern)];
  const isSimple = /^([\w.-]|\*(?!\*)|\?|\[[A-Za-z]+\])+$/.test(glob) && !pattern.endsWith("/");
  requireSupported(
    isSimple && (pattern === glob || isPlainPath(folder)),
    `${pattern} is not a simple pattern`,
  );
  const source = glob.replaceAll(".", "\\.").replaceAll("?", ".").replaceAll("*", ".*");
  const matcher = new RegExp(`^${source}$`, IS_WINDOWS ? "isu" : "su");
  return listFolder(join(root, folder))
    .filter((name) => matcher.test(name) && isFile(join(root, folder, name)))
    .map((name) => posix.join(folder, name));
}

function readReadme(root: string, readme: TomlReader): { text: string; type: string } | undefined {
  if (!readme.exists) return undefined;
  if (typeof readme.value === "string") {
    requireSupported(/\.(md|rst)$/.test(readme.value), "its readme is of an unknown type");
    return {
      text: readOwn(root, readme.value),
      type: readme.value.endsWith(".md") ? "text/markdown" : "text/x-rst",
    };
  }
  const type = readme.at("content-type").string();
  requireSupported(type, "its readme has no type");
  return { text: fileOrText(root, readme, ["content-type"]).text.replace(/\r\n?/g, "\n"), type };
}

function fileOrText(
  root: string,
  table: TomlReader,
  others: readonly string[],
): { file?: string; text: string } {
  const file = table.at("file").string();
  onlyKeys(table, [file === undefined ? "text" : "file", ...others]);
  const text = file === undefined ? table.at("text").string() : readOwn(root, file);
  requireSupported(text, `its ${table.path.at(-1)} is empty`);
  return { file, text };
}

function requirements(lines: TomlReader, extra?: string): Header[] {
  return lines.strings().map((line) => {
    const { spelling, extras, specifier, marker, link } = parseRequirement(line);
    const parentheses = (text = ""): number => text.split("(").length;
    // The backend expands variables, rejects stray commas, and keeps parentheses that change nothing.
    const isPlain =
      !link &&
      !/[$\\]|,\s*([,;)]|$)|^[^<>=[]*,/.test(line) &&
      (!marker ||
        (!mentions(marker, "extra") &&
          parentheses(formatMarker(marker)) === parentheses(line.split(";")[1])));
    requireSupported(isPlain, `the requirement on ${spelling} is unusual`);
    const conditions = [marker ?? [], extra ? parseMarker(`extra == "${extra}"`) : []].flat();
    const condition = conditions.length > 0 ? `; ${formatMarker(joinMarkers("and", conditions))}` : "";
    return ["Requires-Dist", `${withExtras(spelling, extras)}${specifierText(specifier)}${condition}`];
  });
}

function specifierText(specifier: Specifier): string {
  const distinct = new Set(
    specifier.clauses.map(({ operator, version }) => operator + version.replace(/(\.0)+$/, "")),
  );
  requireSupported(distinct.size === specifier.clauses.length, "a version constraint is repeated");
  return formatSpecifier(specifier);
}
