/** Works out where each file of a wheel goes, and the files that the installer adds. It writes nothing. */

import { accessSync, constants, readFileSync } from "node:fs";
import { basename, join, relative, sep } from "node:path";
import type { PythonEnvironment } from "../python/environment.js";
import type { Scheme } from "../python/interpreter.js";
import { type EntryPoint, parseEntryPoints } from "../standards/entry-points.js";
import { formatRecordRow } from "../standards/record.js";
import type { StoredBytecode } from "../store/bytecode.js";
import type { StoredWheel } from "../store/manifest.js";
import { TpdmError } from "../support/errors.js";
import { isMissing, readPart, toPosix } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { launcherSource, scriptShebang, shebang, windowsLauncher } from "./launchers.js";
import { ORIGIN_FILE } from "./origin.js";
import type { Prepared } from "./prepare.js";
import { PROVENANCE_FILE, type Provenance } from "./provenance.js";

/** Files of the store that keep their relative paths below another folder. */
export interface LinkedTree {
  readonly source: string;
  readonly target: string;
  readonly paths: readonly string[];
  /** Parents first. */
  readonly folders: readonly string[];
}

export interface WrittenFile {
  readonly path: string;
  readonly content: Buffer;
  readonly executable: boolean;
}

export interface Layout {
  readonly fileName: string;
  readonly trees: readonly LinkedTree[];
  readonly written: readonly WrittenFile[];
  /** The one of `trees` that holds bytecode from the store. */
  readonly bytecode?: LinkedTree | undefined;
}

/** The hash of some content, as RECORD writes it. */
export function recordHash(content: Buffer): string {
  return `sha256=${Buffer.from(sha256(content), "hex").toString("base64url")}`;
}

export async function layOut(
  { wheel, requested, directUrl, origin, provenance }: Prepared,
  environment: PythonEnvironment,
  stored?: StoredBytecode,
): Promise<Layout> {
  const { manifest, folder } = wheel;
  const site = manifest.isPure ? environment.scheme.purelib : environment.scheme.platlib;
  const info = join(site, manifest.distInfo, sep);
  const written = new Map<string, WrittenFile>();
  const write = (path: string, content: Buffer | string, executable = false): unknown =>
    written.set(path, {
      path,
      content: typeof content === "string" ? Buffer.from(content) : content,
      executable,
    });

  const scripts = await scriptsOf(wheel, environment);
  for (const { fileName, content } of scripts)
    write(join(environment.scheme.scripts, fileName), content, true);
  const data = dataTrees(wheel, environment, site, new Set(scripts.map(({ fileName }) => fileName)));
  write(`${info}INSTALLER`, "tpdm\n");
  if (requested) write(`${info}REQUESTED`, "");
  if (directUrl) write(`${info}direct_url.json`, JSON.stringify(directUrl));
  if (origin) write(info + ORIGIN_FILE, origin);
  const storeEntry = stored && wheel.entry && basename(wheel.entry);
  write(info + PROVENANCE_FILE, JSON.stringify({ ...provenance, storeEntry } satisfies Provenance));
  const bytecode = stored && bytecodeTree(stored, site);

  const rows = [...written.values()].map(({ path, content }) =>
    formatRecordRow({
      path: toPosix(path.startsWith(site + sep) ? path.slice(site.length + 1) : relative(site, path)),
      hash: recordHash(content),
      size: content.length,
    }),
  );
  // Python may rewrite bytecode, so its rows have no hash.
  for (const path of [...(bytecode?.paths ?? []), `${manifest.distInfo}/RECORD`])
    rows.push(formatRecordRow({ path, hash: "", size: undefined }));
  write(`${info}RECORD`, Buffer.concat([manifest.record, Buffer.from(data.record + rows.join(""))]));
  const main = { source: folder, target: site, paths: manifest.paths, folders: manifest.folders };
  const trees = [main, ...data.trees, ...(bytecode ? [bytecode] : [])];
  return { fileName: manifest.fileName, trees, written: [...written.values()], bytecode };
}

function bytecodeTree(stored: StoredBytecode, site: string): LinkedTree | undefined {
  const isTopLevel = (path: string): boolean => path.startsWith("__pycache__/");
  // All top-level modules share one directory, which a Python that ran as another user may have created.
  const isBarred = stored.paths.some(isTopLevel) && isReadOnly(join(site, "__pycache__"));
  const paths = isBarred ? stored.paths.filter((path) => !isTopLevel(path)) : stored.paths;
  if (paths.length === 0) return undefined;
  const folders = new Set(paths.map((path) => path.slice(0, path.lastIndexOf("/"))));
  return { source: stored.folder, target: site, paths, folders: [...folders] };
}

function isReadOnly(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return false;
  } catch (error) {
    return !isMissing(error);
  }
}

function dataTrees(
  { manifest, folder }: StoredWheel,
  { scheme }: PythonEnvironment,
  site: string,
  writtenScripts: ReadonlySet<string>,
): { trees: LinkedTree[]; record: string } {
  const trees = new Map<string, LinkedTree & { paths: string[]; folders: string[]; route: string }>();
  const folders = new Set<string>();
  let record = "";
  for (const file of manifest.data) {
    const [, prefix = "", kind = "", path = ""] = /^([^/]+\/([^/]+))\/(.+)$/s.exec(file.path) ?? [];
    if (kind === "scripts" && writtenScripts.has(path)) continue;
    if (!Object.hasOwn(scheme, kind))
      throw new TpdmError(
        "bad-archive",
        `${manifest.fileName} is not a valid wheel: it has no place for ${file.path}`,
      );
    let tree = trees.get(prefix);
    if (!tree) {
      const target = join(
        scheme[kind as keyof Scheme],
        kind === "headers" ? manifest.name.replace(/[^\w.-]|^\.+/g, "_") : "",
      );
      const route = toPosix(relative(site, target));
      tree = { source: join(folder, prefix), target, paths: [], folders: [], route: route && `${route}/` };
      trees.set(prefix, tree);
    }
    tree.paths.push(path);
    for (let at = path.indexOf("/"); at > 0; at = path.indexOf("/", at + 1)) {
      if (folders.size < folders.add(`${prefix}/${path.slice(0, at)}`).size)
        tree.folders.push(path.slice(0, at));
    }
    record += formatRecordRow({ ...file, path: tree.route + path });
  }
  return { trees: [...trees.values()], record };
}

/** The scripts that name this environment's Python. Others, such as large programs, are linked like any file. */
async function scriptsOf(
  { manifest, folder }: StoredWheel,
  { interpreter }: PythonEnvironment,
): Promise<{ fileName: string; content: Buffer }[]> {
  const isWindows = interpreter.platform.os === "windows";
  const scripts: { fileName: string; content: Buffer }[] = [];
  for (const { path } of manifest.data) {
    const fileName = /^[^/]+\/scripts\/(.+)$/s.exec(path)?.[1];
    if (!fileName) continue;
    const [line, options] =
      /^#!python\S*([ \t][^\r\n]*)?\r?\n?/.exec(readPart(join(folder, path), 512).toString("latin1")) ?? [];
    if (!line) continue;
    const rest = readFileSync(join(folder, path)).subarray(line.length);
    const head = isWindows
      ? `#!${interpreter.executable}${options ?? ""}\n`
      : scriptShebang(interpreter.executable, options ?? "", rest);
    scripts.push({ fileName, content: Buffer.concat([Buffer.from(head), rest]) });
  }
  for (const entry of scriptEntries(manifest.entryPoints, manifest.name, interpreter.python)) {
    // On Windows a colon names a drive or a stream. Elsewhere it is an ordinary character.
    if (/[/\\\0]|^\.*$/.test(entry.name) || (isWindows && entry.name.includes(":"))) {
      throw new TpdmError(
        "unsafe-archive",
        `${manifest.fileName} is refused: its script ${JSON.stringify(entry.name)} points outside the scripts folder`,
      );
    }
    const source = launcherSource(entry, manifest.fileName);
    if (isWindows)
      scripts.push(
        ...(await windowsLauncher(entry.name, source, entry.group === "gui_scripts", interpreter)),
      );
    else
      scripts.push({ fileName: entry.name, content: Buffer.from(shebang(interpreter.executable) + source) });
  }
  return scripts;
}

function scriptEntries(text: string, packageName: string, python: readonly number[]): EntryPoint[] {
  const entries = parseEntryPoints(text).filter(
    ({ group }) => group === "console_scripts" || group === "gui_scripts",
  );
  const pip = packageName === "pip" && entries.find(({ name }) => name === "pip");
  // pip's wheel names the launcher of whichever Python built it.
  return pip
    ? [...entries.filter(({ name }) => !/^pip3\.\d+$/.test(name)), { ...pip, name: `pip${python.join(".")}` }]
    : entries;
}
