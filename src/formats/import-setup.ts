/** Imports `setup.py` and `setup.cfg`. The script is run, since its arguments can be any Python. */
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, posix } from "node:path";
import { parseEntryPoints } from "../standards/entry-points.js";
import { joinMarkers, parseMarker } from "../standards/marker/expression.js";
import { parseRequirementLine, type RequirementLine } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { isFile, removeTree } from "../support/files.js";
import { type CaptureOptions, capture, lastLines } from "../support/process.js";
import { readTextFile } from "../support/text.js";
import { isTable, type TomlTable } from "../support/toml.js";
import { TomlReader } from "../support/toml-reader.js";
import { listOf } from "../support/words.js";
import { entryPointFields, type Imported, people, stringTable, unlessEmpty } from "./imported.js";
import READ_SETUP from "./read_setup.py?raw";
import { logicalLines } from "./requirements-syntax.js";

/** Only setuptools can build a package that has one of these. */
const NEED_SETUPTOOLS = [
  "ext_modules",
  "cffi_modules",
  "rust_extensions",
  "cmdclass",
  "scripts",
  "data_files",
];

export async function readSetupArguments(
  path: string,
  python: string,
  options: CaptureOptions,
): Promise<TomlReader> {
  const scratch = mkdtempSync(join(tmpdir(), "tpdm-setup-"));
  try {
    const result = join(scratch, "arguments.json");
    const config = join(scratch, "setup.cfg");
    writeFileSync(config, readTextFile(join(dirname(path), "setup.cfg"))?.text ?? "");
    const { exitCode, output } = await capture(python, ["-I", "-B", "-", result, config], {
      ...options,
      cwd: dirname(path),
      input: READ_SETUP,
    });
    if (exitCode !== 0 || !isFile(result)) {
      const missing = /No module named '(\w+)/.exec(output)?.[1];
      throw new TpdmError("setup-failed", `cannot read the package's metadata from ${basename(path)}`, {
        detail: lastLines(output, 6),
        hint: missing && `install what provides ${missing} for ${python}, and import again`,
      });
    }
    const found = JSON.parse(readFileSync(result, "utf8"), (_, value) => value ?? undefined) as TomlTable;
    return new TomlReader({ place: basename(path), text: "" }, found);
  } finally {
    removeTree(scratch);
  }
}

/** `folder` holds the file. */
export function importSetup(setup: TomlReader, folder: string): Imported {
  const text = (key: string): string | undefined =>
    setup.at(key).exists ? String(setup.at(key).value) : undefined;
  const dependencies = readRequirements(setup.at("install_requires"));
  const extras = new Map<string, RequirementLine[]>();
  for (const [key, list] of setup.at("extras_require").entries()) {
    // The old way to give a marker is `"extra:marker"`, where the extra may be empty.
    const [, extra = "", condition] = /^([^:]*)(?::(.+))?/s.exec(key) ?? [];
    const lines = readRequirements(list).map((line) =>
      condition
        ? { ...line, marker: joinMarkers("and", [line.marker ?? [], parseMarker(condition)].flat()) }
        : line,
    );
    if (extra) extras.set(extra, [...(extras.get(extra) ?? []), ...lines]);
    else dependencies.push(...lines);
  }

  const keywords = linesOf(setup.at("keywords")).flatMap((line) => line.split(","));
  const isFromScm = setup.at("use_scm_version").exists && !text("version");
  const folders = stringTable(setup.at("package_dir"));
  const special = [
    ...NEED_SETUPTOOLS.filter((key) => setup.at(key).exists),
    ...(Object.keys(folders).some((name) => name !== "" && name !== folders[name]) ? ["package_dir"] : []),
  ];
  const base = setup.at("package_dir", "").string();
  const modules = [
    ...new Set(
      setup
        .at("packages")
        .strings()
        .map((name) => name.split(".")[0] ?? name),
    ),
    ...setup
      .at("py_modules")
      .strings()
      .map((name) => `${name}.py`),
  ];
  const build = {
    "package-dir": base || undefined,
    includes: unlessEmpty(modules.map((name) => posix.join(base ?? "", name))),
  };
  return {
    metadata: {
      name: text("name"),
      version: text("version"),
      dynamic: isFromScm ? ["version"] : undefined,
      description: text("description")
        ?.trim()
        .replace(/\s*\n\s*/g, " "),
      authors: people(text("author"), text("author_email")),
      maintainers: people(text("maintainer"), text("maintainer_email")),
      license: text("license") ? { text: text("license") } : undefined,
      "requires-python": text("python_requires"),
      readme:
        text("readme") ??
        ["README.md", "README.rst", "README.txt"].find((name) => isFile(join(folder, name))),
      keywords: unlessEmpty(keywords.map((word) => word.trim()).filter(Boolean)),
      classifiers: unlessEmpty(linesOf(setup.at("classifiers")).sort()),
      urls: {
        Homepage: text("url"),
        Downloads: text("download_url"),
        ...stringTable(setup.at("project_urls")),
      },
      ...entryPointFields(readEntryPoints(setup.at("entry_points"))),
    },
    settings: special.length > 0 ? {} : { build, version: isFromScm ? { source: "scm" } : undefined },
    dependencies,
    extras,
    groups: new Map([["test", readRequirements(setup.at("tests_require"))]]),
    sources: [],
    backend: special.length > 0 ? "own" : "pdm-backend",
    warnings:
      special.length > 0
        ? [`setuptools stays the backend, and still needs ${setup.source.place} for ${listOf(special)}`]
        : [],
  };
}

/** setuptools takes a list, or one string with an item on each line. */
function linesOf(field: TomlReader): string[] {
  const text = typeof field.value === "string" ? field.value : field.strings().join("\n");
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}

function readRequirements(field: TomlReader): RequirementLine[] {
  return logicalLines(linesOf(field).join("\n")).map(({ text }) =>
    new TomlReader(field.source, text, field.path).parsed("a list of valid requirements", (line) =>
      parseRequirementLine(line, true),
    ),
  );
}

function readEntryPoints(field: TomlReader): Record<string, TomlTable> {
  const text = isTable(field.value)
    ? field
        .entries()
        .flatMap(([group, list]) => [`[${group}]`, ...linesOf(list)])
        .join("\n")
    : (field.string() ?? "");
  const groups = new Map<string, TomlTable>();
  for (const { group, name, value } of parseEntryPoints(text))
    groups.set(group, { ...groups.get(group), [name]: value });
  return Object.fromEntries(groups);
}
