/** The environment of a single-file script, made as if its inline metadata were a small project. */
import { realpathSync } from "node:fs";
import { basename, dirname, relative } from "node:path";
import type { Project } from "../../project/project.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { readInlineMetadata } from "../../scripts/inline-metadata.js";
import { PLAIN_STYLE } from "../../support/text.js";
import { parseToml } from "../../support/toml.js";
import { TomlReader } from "../../support/toml-reader.js";
import { didYouMean } from "../../support/words.js";
import type { Context } from "../context.js";

const FIELDS = ["dependencies", "requires-python", "tool"];

/** Undefined if the script has no metadata. */
export async function scriptEnvironment(
  outer: Context,
  script: string,
  recreate: boolean | undefined,
): Promise<PythonEnvironment | undefined> {
  const place = relative(outer.cwd, script);
  const block = readInlineMetadata(script, place);
  if (block === undefined) return undefined;
  const path = realpathSync.native(script);
  const project = scriptProject(outer, path, place, block);
  if (!project) return undefined;
  const context: Context = {
    ...outer,
    project,
    workspace: { root: project, members: [] },
    isGlobal: false,
    lockfile: undefined,
    venv: undefined,
  };
  const { cachedEnvironment } = await import("./cached-environment.js");
  return cachedEnvironment(context, {
    label: basename(path),
    key: path,
    // A script is often run from many projects, and which one matters only to a block that names paths.
    inputs: block.trim() + (/PROJECT_ROOT|\.\//.test(block) ? project.root : ""),
    recreate,
    interpreter: async () => (await import("../environments/interpreters.js")).chooseInterpreter(context),
    fill: async (environment) =>
      (await import("./script-packages.js")).installScriptPackages(context, environment),
  });
}

function scriptProject(
  { project, reporter }: Context,
  path: string,
  place: string,
  block: string,
): Project | undefined {
  // With each `# ` made blank and a header for the opening line, problems are found at their places in the script.
  const indented = block.replace(/^(?=.)/gm, "  ");
  const text = indented.replace(/^(\n*)\n/, "$1[project]\n");
  parseToml(indented, place);
  const metadata = parseToml(block, place);
  if (Object.keys(metadata).length === 0) return undefined;
  for (const key of Object.keys(metadata).filter((name) => !FIELDS.includes(name))) {
    const advice = didYouMean(key, FIELDS);
    reporter({
      kind: "warning",
      message: `${place}: "${key}" has no meaning in a script block${advice ? `; ${advice}` : ""}`,
    });
  }
  const { dependencies, "requires-python": python, tool } = metadata;
  const value = { project: { dependencies, "requires-python": python }, tool };
  return {
    root: project.exists ? project.root : dirname(path),
    path,
    exists: true,
    file: { text, style: PLAIN_STYLE },
    document: new TomlReader({ place, text }, value),
  };
}
