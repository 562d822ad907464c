/** Builds packages by calling their backends, as a frontend for PEP 517 and PEP 660. */

import { readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { ConfigSettings } from "../project/build-settings.js";
import type { FileAccess } from "../project/source-record.js";
import { activate, type PythonEnvironment } from "../python/environment.js";
import { findMetadataPath } from "../store/manifest.js";
import type { Store } from "../store/store.js";
import { withZip } from "../store/zip.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { type Reporter, reportJob } from "../support/events.js";
import { withFileLock } from "../support/file-lock.js";
import { isFile, readIfExists } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { capture } from "../support/process.js";
import { type BuildSystem, readBuildSystem } from "./build-system.js";
import { buildFailure } from "./failure.js";
import hookScript from "./hook.py?raw";
import { inheritedVariables } from "./hook-variables.js";
import { freshBuildFolder } from "./setuptools-leftovers.js";

export type BuildKind = "wheel" | "editable" | "sdist";

export interface SourceTree {
  readonly folder: string;
  /** The package's name, if it is known before the build. */
  readonly name: string | undefined;
  /** How messages name it, such as `crcmod 1.7 (required by the project)`. */
  readonly subject: string;
  /** Called with the files that each hook of the backend opened. */
  readonly onAccess?: ((access: FileAccess) => void) | undefined;
}

/** Supplies an environment that has some requirements installed. */
export type ProvideEnvironment = (
  requires: readonly string[],
  tree: SourceTree,
) => Promise<PythonEnvironment>;

/** How one package is built. */
export interface BuildRecipe {
  /** False when the build runs in the project's own environment. */
  readonly isIsolated: boolean;
  readonly configSettings: ConfigSettings;
  /** Set for the backend, on top of what it inherits. */
  readonly variables: Variables;
  /** The project changes this build in some way, so only the real backend knows the result. */
  readonly isCustomized: boolean;
}

export interface BuilderOptions {
  readonly provideEnvironment: ProvideEnvironment;
  recipeFor(name: string | undefined): BuildRecipe;
  readonly store: Store;
  readonly env: Variables;
  readonly reporter: Reporter;
  readonly signal?: AbortSignal | undefined;
}

/** Calls a hook. Undefined means that the backend does not have it. */
type CallHook = (hook: string, ...leading: string[]) => Promise<unknown>;

interface HookResult {
  readonly status: string;
  readonly value?: unknown;
  readonly opened: FileAccess;
}

export class Builder {
  constructor(private readonly options: BuilderOptions) {}

  /** Returns the path of the file that it put into `output`. */
  async build(tree: SourceTree, kind: BuildKind, output: string): Promise<string> {
    const options = { ...this.options, ...this.options.recipeFor(tree.name) };
    const written =
      kind === "editable" &&
      (await (await import("./editable/wheel.js")).writeEditableWheel(tree.folder, output, options));
    if (written) return written;
    return this.withBackend(tree, kind, (call) => this.produce(tree, call, kind, output));
  }

  /** The text of the `METADATA` that a wheel would have. */
  metadata(tree: SourceTree): Promise<string> {
    return this.withBackend(tree, "wheel", async (call, system) => {
      const output = this.options.store.temporaryFolder();
      // Hatch's prepared metadata can differ from its wheel's.
      const prepared =
        system.backend === "hatchling.build"
          ? undefined
          : await call("prepare_metadata_for_build_wheel", output);
      const text =
        typeof prepared === "string" ? readIfExists(join(output, prepared, "METADATA")) : undefined;
      if (text) return text.toString();
      const wheel = await this.produce(tree, call, "wheel", output);
      return withZip(wheel, basename(wheel), (zip) => {
        const path = findMetadataPath(
          zip.entries.map(({ name }) => name),
          basename(wheel),
        );
        return (
          zip.entries.filter(({ name }) => name === path).map((entry) => zip.read(entry).toString())[0] ?? ""
        );
      });
    });
  }

  /** Returns what the backend requires beyond `[build-system]`, without installing that or building anything. */
  requirements(tree: SourceTree, kind: BuildKind): Promise<string[]> {
    return this.withTree(tree, (call) => askRequirements(call, kind));
  }

  private async produce(tree: SourceTree, call: CallHook, kind: BuildKind, output: string): Promise<string> {
    const name = await call(`build_${kind}`, output);
    if (name === undefined) {
      const hint = kind === "editable" ? "pass --no-editable to install a copy" : undefined;
      throw new TpdmError(
        "build-failed",
        `cannot build ${tree.subject}: its backend has no build_${kind} hook`,
        { hint },
      );
    }
    const path = join(output, basename(String(name)));
    if (!isFile(path))
      throw this.failure(tree, `its backend returned the file name ${name}, but did not write that file`, "");
    return path;
  }

  /** Runs `work` once all the backend's requirements are installed. */
  private withBackend<T>(
    tree: SourceTree,
    kind: BuildKind,
    work: (call: CallHook, system: BuildSystem) => Promise<T>,
  ): Promise<T> {
    return this.withTree(tree, async (call, system, add) => {
      const more = await askRequirements(call, kind);
      if (more.length > 0) await add(more);
      return work(call, system);
    });
  }

  private async withTree<T>(
    tree: SourceTree,
    work: (call: CallHook, system: BuildSystem, add: (more: string[]) => Promise<void>) => Promise<T>,
  ): Promise<T> {
    const { provideEnvironment, reporter, signal, store } = this.options;
    const system = readBuildSystem(tree.folder, tree.subject);
    reporter({ kind: "progress", message: `building ${tree.subject}` });
    let environment = await provideEnvironment(system.requires, tree);
    const call: CallHook = (hook, ...leading) => this.callHook(tree, system, environment, hook, leading);
    // Backends write into the source tree, so one tree is never built twice at once.
    const lock = store.path("tmp", `build-${sha256(tree.folder).slice(0, 16)}`);
    const add = async (more: string[]): Promise<void> => {
      environment = await provideEnvironment([...system.requires, ...more], tree);
    };
    return withFileLock(lock, { subject: tree.subject, reporter, signal }, () =>
      reportJob(reporter, `Building ${tree.subject}`, () => work(call, system, add)),
    );
  }

  private async callHook(
    tree: SourceTree,
    system: BuildSystem,
    environment: PythonEnvironment,
    hook: string,
    leading: readonly string[],
  ): Promise<unknown> {
    const { env, reporter, signal, store } = this.options;
    const { configSettings, isIsolated, variables } = this.options.recipeFor(tree.name);
    const script = join(store.temporaryFolder(), "tpdm_hook.py");
    const [request, result] = [join(dirname(script), "request.json"), join(dirname(script), "result.json")];
    const settings = Object.keys(configSettings).length > 0 ? configSettings : null;
    writeFileSync(script, hookScript);
    writeFileSync(
      request,
      JSON.stringify({
        ...system,
        hook,
        watch: tree.onAccess !== undefined,
        arguments: [...leading, settings],
      }),
    );

    const inherited = { ...inheritedVariables(env, tree.folder, isIsolated, store), ...variables };
    reporter({ kind: "debug", message: `Calling ${system.backend}.${hook} for ${tree.subject}` });
    const { exitCode, output } = await capture(
      environment.interpreter.executable,
      [script, request, result],
      {
        cwd: tree.folder,
        env: {
          ...activate(environment, inherited),
          PYTHONIOENCODING: "utf-8",
          PYTHONUNBUFFERED: "1",
          ...freshBuildFolder(tree.folder, dirname(script), inherited),
        },
        signal,
        onLine: (message) => reporter({ kind: "debug", message }),
      },
    );
    if (exitCode !== 0 || !isFile(result))
      throw this.failure(tree, `${hook} of ${system.backend} failed`, output);
    const { status, value, opened } = JSON.parse(readFileSync(result, "utf8")) as HookResult;
    tree.onAccess?.(opened);
    if (status === "no-backend")
      throw this.failure(tree, `its backend ${system.backend} cannot be loaded`, output);
    return value;
  }

  private failure(tree: SourceTree, problem: string, output: string): TpdmError {
    const { isIsolated } = this.options.recipeFor(tree.name);
    return buildFailure({ ...tree, isIsolated }, problem, output);
  }
}

async function askRequirements(call: CallHook, kind: BuildKind): Promise<string[]> {
  const more = await call(`get_requires_for_build_${kind}`);
  return Array.isArray(more) ? more.map(String) : [];
}
