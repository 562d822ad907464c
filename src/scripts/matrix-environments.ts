/** Lists a matrix's environments, one for each combination of its variables' values. */
import { TpdmError } from "../support/errors.js";
import { isTable, type TomlValue } from "../support/toml.js";
import { TomlReader } from "../support/toml-reader.js";
import { compareText, didYouMean, listOf } from "../support/words.js";
import { type Matrix, type Overlay, overlayOf } from "./matrix.js";
import type { TaskTable } from "./task.js";

export interface MatrixEnvironment {
  /** Such as `ci.requests=2.30.0_cpython@3.12`. */
  readonly name: string;
  readonly values: ReadonlyMap<string, string>;
  readonly overlays: readonly Overlay[];
}

export interface MatrixSelection {
  /** One environment's name. */
  readonly venv?: string | undefined;
  /** Each as `variable=value`. */
  readonly filters?: readonly string[] | undefined;
  /** Whether an environment must match all of the filters, any of them, or none. */
  readonly mode?: "and" | "or" | "not" | undefined;
}

/** Each environment is a venv, so a larger matrix is a mistake, and listing it could exhaust the memory. */
const MAX_ENVIRONMENTS = 10_000;

export function environmentsOf(matrix: Matrix): MatrixEnvironment[] {
  const size = [...matrix.variables.values()].reduce((product, { length }) => product * length, 1);
  if (size > MAX_ENVIRONMENTS)
    throw matrix.place.error(`has ${size} combinations, and the limit is ${MAX_ENVIRONMENTS}`);
  const variables = [...matrix.variables].sort(
    ([a], [b]) => Number(a === "python") - Number(b === "python") || compareText(a, b),
  );
  let combinations: [string, string][][] = [[]];
  for (const [key, values] of variables) {
    combinations = combinations.flatMap((pairs) =>
      values.map((value): [string, string][] => [...pairs, [key, value]]),
    );
  }
  const names = new Set<string>();
  return combinations.map((pairs) => {
    const values = new Map(pairs);
    const name = `${matrix.name}.${nameOf(matrix, values)}`;
    if (names.has(name)) {
      throw matrix.place.error(`gives several environments the name "${name}"`, {
        hint: `use every variable in venv_name_pattern: ${variables.map(([key]) => `{${key}}`).join("_")}`,
      });
    }
    names.add(name);
    return {
      name,
      values,
      overlays: matrix.overlays.flatMap((key) => overlayOf(key, values.get(key) ?? "project") ?? []),
    };
  });
}

export function selectEnvironments(
  matrix: Matrix,
  { venv, filters = [], mode = "and" }: MatrixSelection,
): MatrixEnvironment[] {
  const matrixEnvs = environmentsOf(matrix);
  const listing = `run \`tpdm matrix ${matrix.name} --list\``;
  if (venv !== undefined) {
    const named = matrixEnvs
      .filter(({ name }) => name === venv || name === `${matrix.name}.${venv}`)
      .slice(0, 1);
    if (named.length > 0) return named;
    const names = matrixEnvs.map(({ name }) => name);
    throw selectionError(
      `the matrix ${matrix.name} has no environment "${venv}"`,
      didYouMean(venv, names) ?? listing,
    );
  }
  if (filters.length === 0) return matrixEnvs;
  const conditions = filters.map((filter) => parseFilter(matrix, filter));
  const chosen = matrixEnvs.filter(({ values }) => {
    const met = conditions.filter(([key, value]) => values.get(key) === value).length;
    return mode === "and" ? met === conditions.length : mode === "or" ? met > 0 : met === 0;
  });
  if (chosen.length > 0) return chosen;
  throw selectionError(
    `the filters leave no environment of the matrix ${matrix.name}`,
    mode === "and" ? "pass --filter-mode or to take those that match any filter" : listing,
  );
}

/** The project's tasks, with the matrix's own laid over them and its variables filled in. */
export function environmentTasks(
  matrix: Matrix,
  matrixEnv: MatrixEnvironment,
  projectTasks: TaskTable,
): TaskTable {
  const fill = (value: TomlValue | undefined): TomlValue | undefined => {
    if (typeof value === "string") return interpolate(value, matrixEnv.values);
    if (Array.isArray(value)) return value.map(fill) as TomlValue[];
    return isTable(value)
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, fill(item)]))
      : value;
  };
  const tasks = new Map(projectTasks);
  for (const [name, { source, value, path }] of matrix.scripts)
    tasks.set(name, new TomlReader(source, fill(value), path));
  return tasks;
}

/** As in an f-string, doubled braces stand for single ones. Other names, such as `{args}`, and `${NAME}` stay. */
function interpolate(text: string, values: MatrixEnvironment["values"]): string {
  return text.replace(
    /\{\{((?:\{[^{}]*\}|[^{}])*)\}\}|(?<!\$)\{([^{}]+)\}/g,
    (whole, escaped: string | undefined, key: string) =>
      escaped === undefined ? (values.get(key) ?? whole) : `{${interpolate(escaped, values)}}`,
  );
}

function nameOf({ namePattern, place }: Matrix, values: MatrixEnvironment["values"]): string {
  if (namePattern === undefined) {
    const parts = [...values].map(([key, value]) =>
      key === "python" ? value.replace(/^(?=\d)/, "cpython@") : `${key}=${value}`,
    );
    return parts.join("_");
  }
  for (const [, key = ""] of namePattern.matchAll(/(?<!\{)\{([^{}]+)\}/g)) {
    if (values.has(key)) continue;
    throw place
      .at("venv_name_pattern")
      .error(`uses {${key}}, which is not a variable`, { hint: didYouMean(key, values.keys()) });
  }
  return interpolate(namePattern, values);
}

/** A filter that can match nothing is an error. Otherwise a typo in CI would pass by testing nothing. */
function parseFilter(matrix: Matrix, filter: string): [key: string, value: string] {
  const [, key, wanted] = /^([^=]+)=(.*)$/s.exec(filter) ?? [];
  if (key === undefined || wanted === undefined)
    throw selectionError(`--filter takes variable=value, not "${filter}"`);
  const values = matrix.variables.get(key);
  if (!values) {
    const known = [...matrix.variables.keys()];
    throw selectionError(
      `the matrix ${matrix.name} has no variable "${key}"`,
      didYouMean(key, known) ?? `its variables are ${listOf(known)}`,
    );
  }
  const bare = (version: string): string =>
    matrix.overlays.includes(key) ? version.replace(/^==?/, "") : version;
  const value =
    values.find((known) => known === wanted) ?? values.find((known) => bare(known) === bare(wanted));
  if (value === undefined)
    throw selectionError(
      `${key} is never "${wanted}" in the matrix ${matrix.name}`,
      `its values are ${listOf(values)}`,
    );
  return [key, value];
}

function selectionError(message: string, hint?: string): TpdmError {
  return new TpdmError("usage", message, { hint, exitCode: 2 });
}
