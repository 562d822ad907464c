/** Expands `${NAME}` and `${NAME:-default}` as python-dotenv does: only an unset variable takes the default. */
import { IS_WINDOWS, type Variables } from "../support/environment.js";

const REFERENCE = /\$\{([^}:]*)(?::-([^}]*))?\}/g;

/** A variable's value. A name that is present without one, as an env file allows, is empty. */
export type VariableMap = Map<string, string | undefined>;

/** Windows ignores the case of a variable's name. */
export function variableName(name: string): string {
  return IS_WINDOWS ? name.toUpperCase() : name;
}

export function toVariableMap(env: Variables): VariableMap {
  const defined = Object.entries(env).filter(([, value]) => value !== undefined);
  return new Map(defined.map(([name, value]) => [variableName(name), value]));
}

/** The first of `scopes` that has a name gives its value. */
export function expandReferences(text: string, ...scopes: readonly VariableMap[]): string {
  return text.replace(REFERENCE, (_, written: string, fallback = "") => {
    const name = variableName(written);
    const scope = scopes.find((variables) => variables.has(name));
    return scope ? (scope.get(name) ?? "") : fallback;
  });
}

// What the user typed travels through composite tasks inside the tasks' own words, whose references are
// expanded last. A NUL, which neither an argument nor a task can hold, keeps the typed ones from matching.
export function markAsTyped(argument: string): string {
  return argument.replaceAll("$", "$$\0");
}

export function removeMarks(text: string): string {
  return text.replaceAll("\0", "");
}
