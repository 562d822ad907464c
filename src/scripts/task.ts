/** Reads the tasks of `[tool.pdm.scripts]`. Each is checked when it is asked for, so a bad one stops only itself. */
import type { TomlReader } from "../support/toml-reader.js";
import { didYouMean, listOf } from "../support/words.js";

export interface TaskOptions {
  /** In order, since a value may refer to an earlier one. */
  readonly env?: ReadonlyMap<string, string>;
  readonly envFile?: { readonly path: string; readonly override: boolean };
  readonly workingDir?: string;
  readonly sitePackages?: boolean;
}

export type TaskBody =
  | { readonly kind: "cmd"; readonly body: string | readonly string[] }
  | { readonly kind: "shell" | "call"; readonly body: string }
  | { readonly kind: "composite"; readonly body: readonly string[] };

export type Task = TaskBody & {
  readonly name: string;
  readonly help: string | undefined;
  readonly keepGoing: boolean;
  readonly options: TaskOptions;
  /** Where the body is written, for errors. */
  readonly place: TomlReader;
};

/** Definitions by name, with the shared options under `_`. */
export type TaskTable = ReadonlyMap<string, TomlReader>;

export const SHARED = "_";
const KINDS = ["cmd", "shell", "call", "composite"] as const;
const OPTIONS = ["env", "env_file", "help", "keep_going", "site_packages", "working_dir"];

export function findTask(tasks: TaskTable, name: string): Task | undefined {
  const definition = name === SHARED ? undefined : tasks.get(name);
  if (!definition) return undefined;
  if (typeof definition.value === "string" || Array.isArray(definition.value)) {
    const body = readBody("cmd", definition);
    return { ...body, name, help: undefined, keepGoing: false, options: {}, place: definition };
  }
  if (typeof definition.value !== "object") throw definition.error("must be a string, an array or a table");
  const options = readOptions(definition, [...KINDS, ...OPTIONS]);
  const kinds = KINDS.filter((kind) => definition.at(kind).exists);
  const [kind] = kinds;
  if (!kind) throw definition.error(`needs one of ${listOf(KINDS, "or")}`);
  if (kinds.length > 1) throw definition.error(`has ${listOf(kinds)}, but a task can have only one of them`);
  return {
    ...readBody(kind, definition.at(kind)),
    name,
    help: definition.at("help").string(),
    keepGoing: definition.at("keep_going").boolean() ?? false,
    options,
    place: definition.at(kind),
  };
}

export function sharedOptions(tasks: TaskTable): TaskOptions {
  const definition = tasks.get(SHARED);
  return definition ? readOptions(definition, OPTIONS) : {};
}

/** The later one wins. Only `env` is merged key by key. */
export function mergeOptions(...layers: readonly TaskOptions[]): TaskOptions {
  return Object.assign({}, ...layers, { env: new Map(layers.flatMap(({ env }) => [...(env ?? [])])) });
}

/** Its `help`, or else the start of what it runs. */
export function describeTask(task: Task): string {
  if (task.help !== undefined) return task.help;
  if (typeof task.body !== "string") return task.body.join(task.kind === "composite" ? " ➤ " : " ");
  const [first = "<BLANK_SCRIPT>", ...rest] = task.body.trim().match(/\S(.*\S)?/g) ?? [];
  return rest.length > 0 ? `${first}…` : first;
}

function readBody(kind: Task["kind"], field: TomlReader): TaskBody {
  if (kind === "composite") return { kind, body: field.items().map(readText) };
  if (kind === "cmd" && Array.isArray(field.value)) return { kind, body: field.items().map(readText) };
  return { kind, body: readText(field) };
}

function readOptions(definition: TomlReader, known: readonly string[]): TaskOptions {
  for (const [key, value] of definition.entries()) {
    if (known.includes(key)) continue;
    throw value.error("is not a task option", {
      hint: didYouMean(key, known) ?? `use ${listOf(known, "or")}`,
    });
  }
  const file = definition.at("env_file");
  const override = typeof file.value === "object";
  const workingDir = definition.at("working_dir").string();
  const sitePackages = definition.at("site_packages").boolean();
  const env = definition.at("env").entries();
  for (const [name, value] of env) if (!/^[^=\0]+$/.test(name)) throw value.error("is not a variable's name");
  return {
    env: new Map(env.map(([name, value]) => [name, readText(value)])),
    ...(file.exists && { envFile: { path: readText(override ? file.at("override") : file), override } }),
    ...(workingDir !== undefined && { workingDir }),
    ...(sitePackages !== undefined && { sitePackages }),
  };
}

function readText(field: TomlReader): string {
  const text = field.requiredString();
  if (text.includes("\0")) throw field.error("has a NUL character, which no process can be given");
  return text;
}
