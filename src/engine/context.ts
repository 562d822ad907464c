/**
 * Opens the `Context` that every operation starts from: the project, its workspace and the settings. It is plain
 * data, and each operation opens whatever else it needs.
 */

import { join, relative, resolve } from "node:path";
import type { AskCredentials } from "../http/credentials.js";
import { type Config, loadConfig, withProjectConfig } from "../project/config.js";
import { findProjectRoot, loadProject, type Project, requiresPython, withText } from "../project/project.js";
import type { ResolutionRules } from "../project/resolution.js";
import type { Source } from "../project/sources.js";
import { loadWorkspace, type Workspace } from "../project/workspace.js";
import type { Specifier } from "../standards/specifier.js";
import { isEnabled, type Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { type Reporter, silent } from "../support/events.js";
import { isFolder, isInside, uniqueName, writeAtomic } from "../support/files.js";
import { foreignStyle, readTextFile, type TextFile } from "../support/text.js";

/** Each of these falls back on PDM's variable for it. */
export interface ContextOptions {
  readonly cwd?: string | undefined;
  readonly env?: Variables | undefined;
  readonly reporter?: Reporter | undefined;
  readonly signal?: AbortSignal | undefined;
  /** The project's directory, instead of the nearest one at or above `cwd`. */
  readonly project?: string | undefined;
  readonly global?: boolean | undefined;
  readonly configFile?: string | undefined;
  readonly lockfile?: string | undefined;
  /** The key of one of the project's virtual environments. */
  readonly venv?: string | undefined;
  /** Hooks and tasks to leave out. */
  readonly skip?: readonly string[] | undefined;
  readonly ignoreSavedPython?: boolean | undefined;
  readonly noCache?: boolean | undefined;
  readonly offline?: boolean | undefined;
  readonly hookOutput?: number | undefined;
  readonly askCredentials?: AskCredentials | undefined;
}

export interface Context {
  readonly project: Project;
  readonly workspace: Workspace;
  readonly isGlobal: boolean;
  readonly config: Config;
  readonly cwd: string;
  readonly env: Variables;
  readonly reporter: Reporter;
  readonly signal: AbortSignal | undefined;
  /** The versioned directory below `cache_dir`; a temporary one when the cache is off. */
  readonly cacheFolder: string;
  readonly noCache: boolean;
  readonly offline: boolean;
  /** Absolute. */
  readonly lockfile: string | undefined;
  readonly venv: string | undefined;
  readonly skip: readonly string[];
  readonly ignoreSavedPython: boolean;
  /** A file descriptor for all that hooks print, when standard output is reserved for JSON. */
  readonly hookOutput?: number | undefined;
  readonly askCredentials?: AskCredentials | undefined;
  /** Stands in for the project's settings in work that has no project. See `contextFor`. */
  readonly request?: StandaloneSettings | undefined;
}

interface StandaloneSettings {
  readonly python: Specifier;
  readonly sources: readonly Source[];
  readonly rules: ResolutionRules;
}

/** Its own name keeps it apart from PDM's files where both tools are given one `cache_dir`. */
export const CACHE_LAYOUT = "tpdm-v1";

/** `getSignal` is for a caller that makes its signal only when some work needs one. */
export async function openContext(
  options: ContextOptions = {},
  getSignal = (): AbortSignal | undefined => options.signal,
): Promise<Context> {
  const { env = process.env, reporter = silent } = options;
  const cwd = resolve(options.cwd ?? ".");
  const userConfig = loadConfig(env, options.configFile && resolve(cwd, options.configFile));

  const named = options.project ?? (env.PDM_PROJECT || undefined);
  let isGlobal = options.global ?? false;
  let root = named === undefined ? (isGlobal ? undefined : findProjectRoot(cwd)) : resolve(cwd, named);
  if (root === undefined && !isGlobal && userConfig.get("global_project.fallback")) {
    isGlobal = true;
    if (userConfig.get("global_project.fallback_verbose")) {
      reporter({ kind: "notice", message: "No project was found here, so the global project is used" });
    }
  }
  root ??= isGlobal ? userConfig.folder("global_project.path") : cwd;
  if (named !== undefined && !isGlobal && !isFolder(root)) {
    throw new TpdmError("no-project", `the project directory ${root} does not exist`);
  }

  let project = loadProject(root, cwd);
  if (isGlobal && !project.exists) {
    project = withText(project, '[project]\ndependencies = ["pip", "setuptools", "wheel"]\n');
    writeAtomic(project.path, project.file.text);
  }
  const workspace = isGlobal ? { root: project, members: [] } : await loadWorkspace(project);
  const config = withProjectConfig(userConfig, root, env);
  for (const { document, file } of new Set([project, workspace.root]))
    warnOfStyle(reporter, document.source.place, file);
  for (const { path, values } of config.files)
    if (values.size > 0)
      warnOfStyle(reporter, isInside(cwd, path) ? relative(cwd, path) : path, readTextFile(path));

  const noCache = options.noCache || isEnabled(env.PDM_NO_CACHE);
  const cacheHome = noCache
    ? join((await import("node:os")).tmpdir(), `tpdm-${uniqueName()}`)
    : config.folder("cache_dir");
  const lockfile = options.lockfile ?? env.PDM_LOCKFILE;
  return {
    project,
    workspace,
    isGlobal,
    config,
    cwd,
    env,
    reporter,
    get signal() {
      return getSignal();
    },
    cacheFolder: noCache ? cacheHome : join(cacheHome, CACHE_LAYOUT),
    noCache,
    hookOutput: options.hookOutput,
    offline: options.offline || isEnabled(env.TPDM_OFFLINE),
    lockfile: lockfile ? resolve(cwd, lockfile) : undefined,
    venv: options.venv ?? (env.PDM_IN_VENV || undefined),
    skip: options.skip?.length
      ? options.skip
      : (env.PDM_SKIP_HOOKS?.split(",")
          .map((name) => name.trim())
          .filter(Boolean) ?? []),
    ignoreSavedPython: options.ignoreSavedPython || isEnabled(env.PDM_IGNORE_SAVED_PYTHON),
    askCredentials: options.askCredentials,
  };
}

/** tpdm reads such a file, so its user would otherwise hear of the trouble from a colleague or from CI. */
export function warnOfStyle(reporter: Reporter, place: string, file: TextFile | undefined): void {
  const style = file && foreignStyle(file.style);
  if (!style) return;
  const message = `${place} ${style}, which Python's own tools reject; save it as plain UTF-8`;
  reporter({ kind: "warning", message });
}

/** The context as it would be after an edit to the project. */
export async function withProject(context: Context, project: Project): Promise<Context> {
  return {
    ...context,
    project,
    workspace: context.isGlobal ? { root: project, members: [] } : await loadWorkspace(project),
  };
}

/** The Pythons that the work in hand must run on. */
export function requiredPython({ request, workspace }: Context): Specifier {
  return request?.python ?? requiresPython(workspace.root);
}
