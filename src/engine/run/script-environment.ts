/** Provides the environment of a single-file script, from its inline metadata. */

import { realpathSync } from "node:fs";
import { basename, dirname, relative } from "node:path";
import { readRequirement } from "../../project/groups.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { readInlineMetadata } from "../../scripts/inline-metadata.js";
import { ANY_VERSION, parseSpecifier } from "../../standards/specifier.js";
import { parseToml } from "../../support/toml.js";
import { TomlReader } from "../../support/toml-reader.js";
import { didYouMean } from "../../support/words.js";
import type { Context } from "../context.js";
import type { LockRequest } from "../lock-request.js";
import { contextFor, standaloneRequest } from "../lock-request.js";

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
  const request = scriptRequest(outer, place, block);
  if (!request) return undefined;
  const root = outer.project.exists ? outer.project.root : dirname(path);
  const context = contextFor(outer, root, request);
  const { cachedEnvironment } = await import("./cached-environment.js");
  return cachedEnvironment(context, {
    label: basename(path),
    key: path,
    // A local package can change while the block stays the same, so such an environment is always checked.
    inputs: /PROJECT_ROOT|\.\/|file:/.test(block) ? undefined : block.trim(),
    recreate,
    interpreter: async () => (await import("../environments/interpreters.js")).chooseInterpreter(context),
    fill: async (environment) =>
      (await import("./script-packages.js")).installRequest(context, request, environment),
  });
}

/** Returns undefined if the block is empty. */
function scriptRequest(context: Context, place: string, block: string): LockRequest | undefined {
  const { reporter } = context;
  // With each `# ` made blank, errors are reported at their places in the script.
  const text = block.replace(/^(?=.)/gm, "  ");
  parseToml(text, place);
  const metadata = parseToml(block, place);
  if (Object.keys(metadata).length === 0) return undefined;
  for (const key of Object.keys(metadata).filter((name) => !FIELDS.includes(name))) {
    const advice = didYouMean(key, FIELDS);
    reporter({
      kind: "warning",
      message: `${place}: "${key}" has no meaning in a script block${advice ? `; ${advice}` : ""}`,
    });
  }
  const document = new TomlReader({ place, text }, metadata);
  const field = document.at("requires-python");
  const python = field.exists ? field.parsed("a valid version specifier", parseSpecifier) : ANY_VERSION;
  return standaloneRequest(context, document.at("dependencies").items().map(readRequirement), {
    python,
    document,
  });
}
