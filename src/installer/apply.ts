/** Changes an environment under a journal. The file calls are synchronous, which is several times faster in bulk. */
import { lstatSync, mkdirSync, realpathSync, rmdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import type { PythonEnvironment } from "../python/environment.js";
import { checkpoint, lazy } from "../support/async.js";
import { errorCode, explainSystemError, TpdmError } from "../support/errors.js";
import { isFolder, isInside, listFolder, makeFolders, uniqueName } from "../support/files.js";
import { countPaths, runInParallel } from "../support/parallel-files.js";
import { FILES_WORTH_A_THREAD } from "../support/runtime/tuning.js";
import type { ThreadPool } from "../support/thread-pool.js";
import { beginChange, completeChange, type Journal, moveAside, STATE_FOLDER, undoChange } from "./journal.js";
import type { Layout, WrittenFile } from "./layout.js";
import { createPlacer, type LinkMode, type Links, linking, makingFolders } from "./linker.js";
import { withAsciiPathFiles } from "./path-files.js";
import { type ProtectedPaths, protectedPathsOf } from "./protected-paths.js";
import type { Removal } from "./uninstall.js";

export interface ApplyOptions {
  readonly environment: PythonEnvironment;
  readonly linkMode: LinkMode;
  readonly threads: ThreadPool | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Runs last before anything changes, and throws to prevent the change. */
  readonly confirm?: (() => Promise<void>) | undefined;
}

/** Ctrl-C is noticed at least this often. */
const BREATH_MS = 40;

/** The caller holds the environment's lock. */
export async function applyChange(
  removal: Removal,
  wheels: readonly Layout[],
  { environment, linkMode, threads, signal, confirm }: ApplyOptions,
): Promise<void> {
  const { root } = environment;
  mkdirSync(root, { recursive: true });
  const layouts = wheels.map((layout) => withAsciiPathFiles(layout, environment.interpreter));
  const all = [...layouts, { fileName: "easy-install.pth", trees: [], written: removal.rewritten }];
  if (countPaths(layouts.flatMap(({ trees }) => trees)) >= FILES_WORTH_A_THREAD) threads?.warmUp();
  const { journal, needed } = survey(removal.paths, all, root, protectedPathsOf(environment));
  if (environment.kind === "target") refuseToReplace(journal.moved, removal.paths);
  await confirm?.();
  const place = createPlacer(linkMode, true);
  let lastBreath = Date.now();
  let current = "";
  const breathe = async (): Promise<void> => {
    // One turn of the event loop can end before it has looked for signals.
    await checkpoint(signal);
    await checkpoint(signal);
    lastBreath = Date.now();
  };
  const breatheIfDue = (): Promise<void> | undefined =>
    Date.now() - lastBreath >= BREATH_MS ? breathe() : undefined;
  try {
    beginChange(root, journal);
    const trees = linksOf(layouts, linkMode, root);
    for (const position of journal.moved.keys()) {
      moveAside(root, journal, position);
      await breatheIfDue();
    }
    pruneEmptyFolders(removal.paths, needed, environment);
    const [unmade = []] = await runInParallel(
      makingFolders,
      [{ paths: journal.folders }],
      threads,
      breatheIfDue,
    );
    for (const folder of unmade) makeFolders(folder);
    // This thread writes the generated files while the others link.
    const tryWriting = lazy(() => writeIfFree(all.flatMap(({ written }) => written)));
    const unlinked = await runInParallel(linking, trees, threads, () => {
      tryWriting();
      return breatheIfDue();
    });
    // If two wheels have the same file, the later wheel's copy wins, whichever thread wrote first.
    const left = new Set(
      trees.flatMap(({ target }, i) => unlinked[i]?.map((path) => `${target}/${path}`) ?? []),
    );
    for (const tree of left.size > 0 ? trees : []) {
      current = tree.fileName;
      for (const path of tree.paths.filter((each) => left.has(`${tree.target}/${each}`))) {
        place(tree, path);
        await breatheIfDue();
      }
    }
    // After any clash or failure they are written again, last and in order, so that they win as they should.
    for (const { fileName, written } of left.size === 0 && tryWriting() ? [] : all) {
      current = fileName;
      for (const file of written) write(file);
    }
    await breathe();
  } catch (error) {
    undoChange(root);
    const explained = explainSystemError(error);
    if (explained === error || !(explained instanceof TpdmError)) throw error;
    throw new TpdmError(
      explained.code,
      `${current ? `while installing ${current}` : "while changing the environment"}: ${explained.message}`,
      { hint: explained.hint, cause: error },
    );
  }
  completeChange(root);
}

/** A target directory may also hold the user's own code, which no package may overwrite. */
function refuseToReplace(moved: readonly string[], leaving: readonly string[]): void {
  const owned = new Set(leaving);
  const path = moved.find((each) => !owned.has(each));
  if (path === undefined) return;
  throw new TpdmError(
    "file-in-the-way",
    `a locked package would overwrite ${path}, which tpdm did not put there`,
    {
      hint: "move that file, or name another directory",
    },
  );
}

/** All files of a wheel were unpacked under one umask, so the first tells whether they have the right permissions. */
function linksOf(layouts: readonly Layout[], mode: LinkMode, root: string): (Links & { fileName: string })[] {
  // The journal's directory is new, so it shows the umask. `process.umask()` would change it under other threads.
  const allowed = statSync(join(root, STATE_FOLDER)).mode & 0o777;
  return layouts.flatMap(({ fileName, trees }) =>
    trees.map(({ source, target, paths }) => {
      const stored = statSync(`${source}/${paths[0]}`, { throwIfNoEntry: false })?.mode ?? allowed;
      const permissions = (stored & 0o666) === (allowed & 0o666) ? undefined : allowed;
      return { fileName, source, target, paths, mode, permissions };
    }),
  );
}

/** Lists the paths that will be created, and the existing paths in their way. A new directory has nothing in the way. */
function survey(
  leaving: readonly string[],
  layouts: readonly Layout[],
  root: string,
  protectedPaths: ProtectedPaths,
): { journal: Journal; needed: string[] } {
  const moved = new Set(leaving);
  const isNew = new Map<string, boolean>([[root, false]]);
  let current = "";
  const refuse = (deed: string): TpdmError =>
    new TpdmError("unsafe-archive", `${current} is refused: it would ${deed}`);
  const native = (path: string): string => (sep === "/" ? path : path.replaceAll("/", sep));
  const needFolder = (folder: string): boolean => {
    let verdict = isNew.get(folder);
    if (verdict === undefined) {
      const parent = dirname(folder);
      if (parent === folder) throw refuse(`write outside ${root}`);
      const isProtected = protectedPaths.folders.has(folder);
      if (!isProtected && protectedPaths.includes(folder)) throw refuse(`replace ${folder}`);
      verdict =
        needFolder(parent) ||
        moved.has(folder) ||
        !((isProtected && isFolder(folder)) || holdsFolder(folder, root, moved));
      isNew.set(folder, verdict);
    }
    return verdict;
  };
  const needFile = (path: string): void => {
    if (needFolder(dirname(path))) return;
    if (protectedPaths.includes(path)) throw refuse(`replace ${path}`);
    if (moved.has(path) || !lstatSync(path, { throwIfNoEntry: false })) return;
    moved.add(path);
    // Python would keep using the bytecode of a module that is replaced by one of the same size and time.
    const [cache, prefix] = [join(dirname(path), "__pycache__"), `${basename(path, ".py")}.`];
    if (!path.endsWith(".py") || !lstatSync(cache, { throwIfNoEntry: false })?.isDirectory()) return;
    for (const name of listFolder(cache)) if (name.startsWith(prefix)) moved.add(join(cache, name));
  };

  const created: [string, readonly string[]][] = [];
  for (const { fileName, trees, written } of layouts) {
    current = fileName;
    for (const { target, paths, folders } of trees) {
      needFolder(target);
      let isAllNew = true;
      for (const folder of folders) if (!needFolder(target + sep + native(folder))) isAllNew = false;
      for (const path of isAllNew ? paths.filter((each) => !each.includes("/")) : paths)
        needFile(target + sep + native(path));
      created.push([target, paths]);
    }
    for (const { path } of written) {
      needFile(path);
      created.push([dirname(path), [basename(path)]]);
    }
  }
  const needed = [...isNew.keys()];
  return {
    journal: {
      id: uniqueName(),
      moved: [...moved],
      created,
      folders: needed.filter((folder) => isNew.get(folder)),
    },
    needed,
  };
}

/** Whether a directory exists to write into. A file in its place, or a link that points outside, is moved aside. */
function holdsFolder(path: string, root: string, moved: Set<string>): boolean {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats || stats.isDirectory()) return stats !== undefined;
  const isInnerLink = isFolder(path) && isInside(realpathSync(root), realpathSync(path));
  if (!isInnerLink) moved.add(path);
  return isInnerLink;
}

/** Namespace packages share folders, so one is removed only when it is empty, and not about to be filled. */
function pruneEmptyFolders(
  removed: readonly string[],
  needed: readonly string[],
  { root, scheme }: PythonEnvironment,
): void {
  const stays = new Set([root, ...Object.values(scheme), ...needed]);
  const folders = new Set<string>();
  for (const path of removed) {
    for (
      let folder = dirname(path);
      !stays.has(folder) && !folders.has(folder) && folder.length > root.length;
      folder = dirname(folder)
    )
      folders.add(folder);
  }
  for (const folder of [...folders].sort((a, b) => b.length - a.length)) {
    try {
      rmdirSync(folder);
    } catch {
      // It is not empty.
    }
  }
}

function writeNew({ path, content, executable }: WrittenFile): void {
  writeFileSync(path, content, { flag: "wx", mode: executable ? 0o777 : 0o666 });
}

/** Replaces nothing, and says whether it wrote them all. */
function writeIfFree(files: readonly WrittenFile[]): boolean {
  try {
    for (const file of files) writeNew(file);
    return true;
  } catch {
    return false;
  }
}

function write(file: WrittenFile): void {
  try {
    writeNew(file);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
    // It may be a hard link into the store, which writing in place would change.
    rmSync(file.path);
    writeNew(file);
  }
}
