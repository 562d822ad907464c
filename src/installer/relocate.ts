/**
 * Repairs a venv that was moved or copied, by correcting the absolute paths in it: the first lines of scripts,
 * the pointers of editable installs, and the activation scripts.
 *
 * Every file is replaced and never edited, because a copy may share it with the original through a hard link.
 * `activate` is how a move is noticed, so it is written last, and a repair that is cut short starts again.
 */
import { closeSync, lstatSync, openSync, readFileSync, readSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { activationScripts } from "../python/activation/scripts.js";
import type { PythonEnvironment } from "../python/environment.js";
import { readVenvSetting } from "../python/venv-location.js";
import { formatRecordRow, parseRecord } from "../standards/record.js";
import { isFile, listFolder, toPosix, writeAtomic } from "../support/files.js";
import { readDirectUrl, readInfoFile, readInstalled, recordedHashes } from "./installed.js";
import { retargetScript } from "./launchers.js";
import { recordHash } from "./layout.js";

type Move = readonly [from: string, to: string];

/** A launcher on Windows has its `#!` line after a program of about 100 kB. Larger programs are not launchers. */
const LARGEST_LAUNCHER = 2 ** 20;

/** `oldRoot` is where the venv was. The caller holds the environment's lock. */
export function relocateVenv(environment: PythonEnvironment, oldRoot: string, projectRoot: string): void {
  const { root, scheme } = environment;
  const changed = new Map<string, Buffer>();
  for (const path of listFolder(scheme.scripts).map((name) => join(scheme.scripts, name))) {
    const script = readScript(path);
    const repaired = script && retargetScript(script, (python) => movedPython(python, oldRoot, environment));
    if (repaired) changed.set(path, repaired);
  }

  const moves: Move[] = [[oldRoot, root]];
  if (dirname(root) === projectRoot) moves.push([dirname(oldRoot), projectRoot]);
  const distributions = readInstalled(scheme);
  for (const distribution of distributions.filter((each) => readDirectUrl(each)?.dir_info?.editable)) {
    for (const path of recordedHashes(distribution)?.keys() ?? []) {
      if (!/(\.pth|\.py|direct_url\.json)$/.test(path) || changed.has(path) || !isFile(path)) continue;
      const text = readFileSync(path, "utf8");
      const repaired = replacePaths(text, moves);
      if (repaired !== text) changed.set(path, Buffer.from(repaired));
    }
  }

  for (const distribution of distributions) {
    const rows = parseRecord(readInfoFile(distribution, "RECORD") ?? "");
    const contents = rows.map(({ path }) => changed.get(resolve(distribution.site, path)));
    if (!contents.some(Boolean)) continue;
    const updated = rows.map((row, i) => {
      const content = contents[i];
      return formatRecordRow(content ? { ...row, hash: recordHash(content), size: content.length } : row);
    });
    writeAtomic(join(distribution.path, "RECORD"), updated.join(""));
  }
  for (const [path, content] of changed) writeAtomic(path, content);
  repairActivation(environment, oldRoot);
}

function readScript(path: string): Buffer | undefined {
  const stats = lstatSync(path);
  if (!stats.isFile()) return undefined;
  if (path.endsWith(".exe")) return stats.size <= LARGEST_LAUNCHER ? readFileSync(path) : undefined;
  const descriptor = openSync(path, "r");
  try {
    const start = Buffer.alloc(2);
    readSync(descriptor, start, 0, 2, 0);
    return start.toString() === "#!" ? readFileSync(descriptor) : undefined;
  } finally {
    closeSync(descriptor);
  }
}

/** A venv may have been moved several times, so any directory with its old name counts as its old place. */
function movedPython(python: string, oldRoot: string, { scheme }: PythonEnvironment): string | undefined {
  const isOld =
    basename(dirname(dirname(python))) === basename(oldRoot) && /^(python|pypy)/i.test(basename(python));
  return isOld ? join(scheme.scripts, basename(python)) : undefined;
}

/** Replaces whole directories, as they are written in plain text, in a string literal and in a URL. */
function replacePaths(text: string, moves: readonly Move[]): string {
  const spellings: readonly ((path: string) => string)[] = [
    (path) => pathToFileURL(path).href,
    (path) => path,
    (path) => path.replaceAll("\\", "\\\\"),
    toPosix,
  ];
  // A path that is already right maps to itself, since the new place may lie inside the old one.
  const pairs = [...moves, ...moves.map(([, to]): Move => [to, to])]
    .flatMap(([from, to]) => spellings.map((spell): Move => [spell(from), spell(to)]))
    .sort(([a], [b]) => b.length - a.length);
  const choices = pairs.map(([from]) => from.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|");
  return text.replace(
    new RegExp(`(?<=^|['"])(?:${choices})(?=$|[/\\\\'"])`, "gm"),
    (found) => pairs.find(([from]) => from === found)?.[1] ?? found,
  );
}

/** People add their own lines to these scripts, so the path is replaced where that needs no quoting. */
function repairActivation(environment: PythonEnvironment, oldRoot: string): void {
  const { root, scheme } = environment;
  const prompt = readVenvSetting(root, "prompt")?.replace(/^(['"])(.*)\1$/, "$2") ?? basename(root);
  const before = activationScripts({ ...environment, root: oldRoot }, prompt);
  for (const [name, fresh] of [...activationScripts(environment, prompt)].reverse()) {
    const path = join(scheme.scripts, name);
    if (!isFile(path)) continue;
    const text = readFileSync(path, "utf8");
    const [oldLines = [], newLines] = [before.get(name)?.split("\n"), fresh.split("\n")];
    const at = oldLines.findIndex((line, i) => line !== newLines[i]);
    const [oldLine, newLine = ""] = [oldLines[at], newLines[at]];
    if (oldLine && text.includes(oldLine))
      writeAtomic(
        path,
        text.replace(oldLine, () => newLine),
      );
    else if (/^[\w/\\:.@+-]+$/.test(root) && text.includes(oldRoot))
      writeAtomic(path, text.replaceAll(oldRoot, root));
    else if (text.includes(oldRoot) || name === "activate") writeAtomic(path, fresh);
  }
}
