/** Finds the project's virtual environments and its saved choice of Python, under the names that PDM uses. */
import { lstatSync, rmSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { withProjectConfig } from "../../project/config.js";
import { isUnfinished, pythonIn, venvRootOf } from "../../python/environment.js";
import { recordVenvUser } from "../../python/venv-location.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, isFolder, isInside, listFolder, toPosix, writeAtomic } from "../../support/files.js";
import { readTextFile } from "../../support/text.js";
import { didYouMean, listOf } from "../../support/words.js";
import type { Context } from "../context.js";

export const IN_PROJECT = "in-project";
export const SAVED_PYTHON_FILE = ".pdm-python";

export interface ProjectVenv {
  readonly key: string;
  readonly root: string;
  /** Undefined if the venv is broken, as when its Python was uninstalled. */
  readonly python: string | undefined;
}

/** A workspace's members use the root's environment, so the root's settings decide about it. */
export function environmentOwner(context: Context): Context {
  const { root } = context.workspace;
  if (root.root === context.project.root) return context;
  return { ...context, project: root, config: withProjectConfig(context.config, root.root, context.env) };
}

/** The one in the project comes first. */
export async function* projectVenvs(context: Context): AsyncGenerator<ProjectVenv> {
  const { project, config } = environmentOwner(context);
  const inProject = [".venv", "venv", "env"].flatMap((name) => venvAt(IN_PROJECT, join(project.root, name)));
  yield* (
    inProject.some(({ python }) => python) ? inProject.filter(({ python }) => python) : inProject
  ).slice(0, 1);

  const parent = config.folder("venv.location");
  const names = listFolder(parent).filter((name) => name.startsWith(`${basename(project.root)}-`));
  const prefix = names.length > 0 ? await centralPrefix(project.root) : "";
  for (const name of names) {
    if (name.startsWith(prefix)) yield* venvAt(name.slice(prefix.length), join(parent, name));
  }
}

export async function namedVenv(context: Context, key: string): Promise<ProjectVenv> {
  const keys: string[] = [];
  for await (const venv of projectVenvs(context)) {
    if (venv.key === key) return venv;
    keys.push(venv.key);
  }
  const create = `create one with \`tpdm venv create${key === IN_PROJECT ? "" : " --name NAME"}\``;
  throw new TpdmError("no-venv", `the project has no virtual environment "${key}"`, {
    hint:
      didYouMean(key, keys) ?? (keys.length > 0 ? `its virtual environments are ${listOf(keys)}` : create),
  });
}

export function workingPython({ key, root, python }: ProjectVenv): string {
  if (python) return python;
  throw new TpdmError("bad-interpreter", `the virtual environment ${root} has lost its Python`, {
    hint: `create it again with \`tpdm venv create --force${key === IN_PROJECT ? "" : ` --name ${key}`}\``,
  });
}

/** How the directories of a project's venvs in `venv.location` begin. */
export async function centralPrefix(projectRoot: string): Promise<string> {
  const { createHash } = await import("node:crypto");
  const digest = createHash("md5").update(toPosix(projectRoot)).digest("base64url");
  return `${basename(projectRoot)}-${digest.slice(0, 8)}-`;
}

/** What `.pdm-python` says, or the `.pdm.toml` of an old PDM. */
export function savedPython(context: Context): string | undefined {
  const { project, config } = environmentOwner(context);
  const saved =
    readTextFile(join(project.root, SAVED_PYTHON_FILE))?.text.trim() ??
    config.files
      .find(({ path }) => basename(path) === ".pdm.toml")
      ?.values.get("python.path")
      ?.string();
  return saved ? resolve(project.root, saved) : undefined;
}

export function savePython(context: Context, executable: string): void {
  const { root } = context.workspace.root;
  const venv = venvRootOf(executable);
  if (venv && !isInside(root, venv)) recordVenvUser(venv, root);
  if (savedPython(context) === executable) return;
  replaceFile(join(root, SAVED_PYTHON_FILE), toPosix(executable));
}

/** A cloned repository may hold a link by this name, and what it points at is not ours to overwrite. */
export function replaceFile(path: string, content: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(path, { force: true });
  writeAtomic(path, content);
}

function venvAt(key: string, root: string): ProjectVenv[] {
  if (!isFile(join(root, "pyvenv.cfg")) && !isFolder(join(root, "conda-meta"))) return [];
  const python = pythonIn(root);
  return [{ key, root, python: python && !isUnfinished(python) ? python : undefined }];
}
