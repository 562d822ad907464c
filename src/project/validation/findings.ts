/** Collects every problem of a document, where the project's own readers stop at the first. */
import type { KeyPath } from "../../support/toml.js";
import { TomlProblem, type TomlReader } from "../../support/toml-reader.js";
import { didYouMean, listOf } from "../../support/words.js";

/** An error breaks a standard or a command. A warning is for something that is allowed but is probably a mistake. */
export type Severity = "error" | "warning";

export interface Finding {
  readonly severity: Severity;
  readonly path: KeyPath;
  /** Continues the sentence that starts with the key, as in "must be a string". */
  readonly problem: string;
  readonly hint: string | undefined;
  /** Shown in place of the line of the file. */
  readonly detail?: string | undefined;
}

/** Checks a value that exists. It may throw the `TomlProblem` that ends its work on that value. */
export type Rule = (value: TomlReader, findings: Findings) => unknown;

export class Findings {
  readonly all: Finding[] = [];

  error({ path }: TomlReader, problem: string, hint?: string): void {
    this.all.push({ severity: "error", path, problem, hint });
  }

  warn({ path }: TomlReader, problem: string, hint?: string): void {
    this.all.push({ severity: "warning", path, problem, hint });
  }

  check(value: TomlReader, rule: Rule): void {
    try {
      if (value.exists) rule(value, this);
    } catch (error) {
      if (!(error instanceof TomlProblem)) throw error;
      const { path, problem, hint, detail } = error;
      this.all.push({ severity: "error", path, problem, hint, detail });
    }
  }
}

export const anything: Rule = () => {};
export const string: Rule = (value) => value.string();
export const boolean: Rule = (value) => value.boolean();

export function arrayOf(rule: Rule): Rule {
  return (array, findings) => {
    for (const item of array.items()) findings.check(item, rule);
  };
}

export const strings: Rule = arrayOf(string);

/** A table whose keys are the user's to choose. */
export function tableOf(rule: Rule): Rule {
  return (table, findings) => {
    for (const [, value] of table.entries()) findings.check(value, rule);
  };
}

export function stringOr(rule: Rule): Rule {
  return (value, findings) => typeof value.value === "string" || rule(value, findings);
}

export function oneOf(...choices: readonly string[]): Rule {
  return (value, findings) => {
    const text = value.requiredString();
    const quoted = choices.map((choice) => `"${choice}"`);
    if (!choices.includes(text))
      findings.error(value, `must be ${listOf(quoted, "or")}`, didYouMean(text, choices));
  };
}

export interface Shape {
  readonly required?: readonly string[];
  /** Plugins add keys here, so an unknown one is reported only if it looks like a typo. */
  readonly open?: boolean;
  /** Hints for keys that people bring from other tools or tables. */
  readonly misplaced?: Readonly<Record<string, string>>;
}

/** A table with known keys. */
export function keyed(
  rules: Readonly<Record<string, Rule>>,
  { required = [], open, misplaced = {} }: Shape = {},
): Rule {
  const known = new Map(Object.entries(rules));
  const hints = new Map(Object.entries(misplaced));
  return (table, findings) => {
    for (const [key, value] of table.entries()) {
      const rule = known.get(key);
      const hint = rule ? undefined : (hints.get(key) ?? didYouMean(key, known.keys()));
      if (rule) findings.check(value, rule);
      else if (hint || !open) findings.error(value, "is not a known key", hint);
    }
    for (const key of required) if (!table.at(key).exists) findings.error(table.at(key), "is missing");
  };
}

/** The key that a value stands under. */
export function keyOf({ path }: TomlReader): string {
  return String(path.at(-1));
}
