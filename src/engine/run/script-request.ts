/** Turns a single-file script's inline metadata into a request, and finds the script's lockfile. */
import { realpathSync } from "node:fs";
import { dirname, relative } from "node:path";
import type { Lock } from "../../lockfile/lock.js";
import { pythonJson } from "../../project/content-hash.js";
import { readRequirement } from "../../project/groups.js";
import { ANY_VERSION, parseSpecifier } from "../../standards/specifier.js";
import { sha256 } from "../../support/hash.js";
import { readTextFile } from "../../support/text.js";
import { parseToml } from "../../support/toml.js";
import { TomlReader } from "../../support/toml-reader.js";
import { didYouMean } from "../../support/words.js";
import type { Context } from "../context.js";
import { contextFor, type LockRequest, standaloneRequest } from "../lock-request.js";
import { readLock } from "../read-lockfile.js";
import { checkUvTable } from "./script-uv-table.js";

export interface Script {
  /** Has no project. Its lockfile is the script's, and its services follow the request. */
  readonly context: Context & { readonly lockfile: string };
  readonly request: LockRequest;
  /** The real path of the file. */
  readonly path: string;
  readonly isEmpty: boolean;
  /** What a lockfile for this metadata records. */
  readonly contentHash: string;
}

const FIELDS = ["dependencies", "requires-python", "tool"];

/** `block` is the metadata as `readInlineMetadata` returns it. */
export function openScript(outer: Context, file: string, block: string): Script {
  const place = relative(outer.cwd, file);
  // With each `# ` made blank, errors are reported at their places in the script.
  const text = block.replace(/^(?=.)/gm, "  ");
  parseToml(text, place);
  const metadata = parseToml(block, place);
  for (const key of Object.keys(metadata).filter((name) => !FIELDS.includes(name))) {
    const advice = didYouMean(key, FIELDS);
    const message = `${place}: "${key}" has no meaning in a script block${advice ? `; ${advice}` : ""}`;
    outer.reporter({ kind: "warning", message });
  }
  const document = new TomlReader({ place, text }, metadata);
  const field = document.at("requires-python");
  const python = field.exists ? field.parsed("a valid version specifier", parseSpecifier) : ANY_VERSION;
  const lines = document.at("dependencies").items().map(readRequirement);
  checkUvTable(document, lines, outer.reporter);
  const request = standaloneRequest(outer, lines, { python, document, requirer: "The script" });
  const path = realpathSync.native(file);
  const root = outer.project.exists ? outer.project.root : dirname(path);
  const inputs = [
    document.at("dependencies").value ?? [],
    field.value ?? "",
    document.at("tool", "pdm").table(),
  ];
  return {
    context: { ...contextFor(outer, root, request), lockfile: `${path}.lock` },
    request,
    path,
    isEmpty: Object.keys(metadata).length === 0,
    contentHash: `sha256:${sha256(pythonJson(inputs))}`,
  };
}

/** uv gives a script's lockfile the same name, in a format of its own. */
export function hasUvLock({ context }: Script): boolean {
  return /^(?:#.*\n|\s*\n)*version = \d+\n/.test(readTextFile(context.lockfile)?.text ?? "");
}

export function readScriptLock(script: Script): Lock | undefined {
  return hasUvLock(script) ? undefined : readLock(script.context);
}
