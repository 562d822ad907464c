/** Validates the files and directories that a project's metadata names. */
import { isUtf8 } from "node:buffer";
import { join, resolve } from "node:path";
import picomatch from "picomatch";
import { isAbsolutePath } from "../../standards/link.js";
import { isFile, isFolder, isInside, listFolder, readIfExists } from "../../support/files.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { didYouMean } from "../../support/words.js";
import type { Findings, Rule } from "./findings.js";

function checkRelative(value: TomlReader): string {
  const path = value.requiredString();
  if (isAbsolutePath(path.replaceAll("\\", "/")))
    throw value.error("must be relative to the project's directory");
  if (path.includes("\0")) throw value.error("has a NUL character, which no path can have");
  return path;
}

/** A file that a build reads as text. */
export function checkTextFile(root: string, value: TomlReader, findings: Findings, mustBeUtf8 = true): void {
  const name = checkRelative(value);
  const path = resolve(root, name);
  if (!isFile(path)) {
    findings.error(value, `names ${name}, which is not a file`, didYouMean(name, listFolder(root)));
  } else if (mustBeUtf8 && !isUtf8(readIfExists(path) ?? Buffer.alloc(0))) {
    findings.error(value, `names ${name}, which is not UTF-8`, "save that file as UTF-8");
  } else if (!isInside(root, path))
    findings.warn(value, "lies outside the project, so no source distribution has it");
}

export function folderInside(root: string): Rule {
  return (value, findings) => {
    const path = resolve(root, checkRelative(value));
    if (!isInside(root, path)) findings.error(value, "must stay inside the project");
    else if (!isFolder(path))
      findings.error(value, `names ${value.requiredString()}, which is not a directory`);
  };
}

/** A pattern of `license-files`, in the narrow glob syntax of PEP 639. */
export function licensePattern(root: string): Rule {
  return (value, findings) => {
    const pattern = checkRelative(value);
    if (pattern.split("/").includes("..")) throw value.error('cannot contain ".."');
    const foreign = /[^\p{L}\p{N} _.*?/[\]-]/u.exec(pattern)?.[0];
    if (foreign)
      throw value.error(`cannot contain "${foreign}"`, {
        hint: foreign === "\\" ? 'separate directories with "/"' : undefined,
      });
    const parts = pattern.split("/").filter((part) => part !== "" && part !== ".");
    if (!matchesFile(root, parts, 0)) findings.error(value, "matches no file");
  };
}

/** Bounds a `**` that meets a loop of links. */
const DEEPEST = 12;

function matchesFile(path: string, parts: readonly string[], depth: number): boolean {
  const [part, ...rest] = parts;
  if (part === undefined) return isFile(path);
  if (part === "**" && matchesFile(path, rest, depth)) return true;
  if (depth > DEEPEST || !isFolder(path)) return false;
  const matches = picomatch(part, { dot: part !== "**" });
  const next = part === "**" ? parts : rest;
  return listFolder(path).some((name) => matches(name) && matchesFile(join(path, name), next, depth + 1));
}
