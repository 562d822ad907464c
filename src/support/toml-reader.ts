/** Reads typed values from parsed TOML, with errors that name the key and its line. */
import { type ErrorDetails, TpdmError } from "./errors.js";
import { formatKeyPath, isTable, type KeyPath, type TomlTable, type TomlValue, valueAt } from "./toml.js";

export interface TomlSource {
  /** The file's name as messages show it. */
  readonly place: string;
  readonly text: string;
}

/**
 * A value in a user's file is wrong. Finding its line takes a slower parser that a good file never
 * needs, so the error carries the key and `locateProblem` adds the line before it is shown.
 */
export class TomlProblem extends TpdmError {
  constructor(
    readonly source: TomlSource,
    readonly path: KeyPath,
    readonly problem: string,
    details: ErrorDetails = {},
  ) {
    super("invalid-value", `${source.place}: ${formatKeyPath(path)} ${problem}`, details);
  }
}

/** A place in a TOML document. Reading a value checks its type; an absent value is undefined or empty. */
export class TomlReader {
  constructor(
    readonly source: TomlSource,
    readonly value: TomlValue | undefined,
    readonly path: KeyPath = [],
  ) {}

  at(...keys: (string | number)[]): TomlReader {
    if (typeof keys[0] === "string") this.table();
    return new TomlReader(this.source, valueAt(this.value, keys), this.path.concat(keys));
  }

  get exists(): boolean {
    return this.value !== undefined;
  }

  error(problem: string, details?: ErrorDetails): TomlProblem {
    return new TomlProblem(this.source, this.path, problem, details);
  }

  string(): string | undefined {
    if (this.value === undefined || typeof this.value === "string") return this.value;
    throw this.error("must be a string");
  }

  requiredString(): string {
    const text = this.string();
    if (text === undefined) throw this.error("is missing");
    return text;
  }

  boolean(): boolean | undefined {
    if (this.value === undefined || typeof this.value === "boolean") return this.value;
    throw this.error("must be true or false");
  }

  table(): TomlTable {
    if (this.value === undefined || isTable(this.value)) return this.value ?? {};
    throw this.error("must be a table");
  }

  entries(): [key: string, value: TomlReader][] {
    return Object.keys(this.table()).map((key) => [key, this.at(key)]);
  }

  items(): TomlReader[] {
    if (this.value === undefined) return [];
    if (!Array.isArray(this.value)) throw this.error("must be an array");
    return this.value.map((item, i) => new TomlReader(this.source, item, [...this.path, i]));
  }

  strings(): string[] {
    if (Array.isArray(this.value) && this.value.every((item) => typeof item === "string"))
      return [...this.value];
    return this.items().map((item) => item.requiredString());
  }

  /** Runs a parser on the string here, and blames this key if it fails. */
  parsed<T>(what: string, parser: (text: string) => T): T {
    const text = this.requiredString();
    try {
      return parser(text);
    } catch (error) {
      if (!(error instanceof TpdmError)) throw error;
      const reason = error.message.slice(error.message.lastIndexOf('": ') + 3);
      const problem = `is not ${what}${error.message.includes('": ') ? `: ${reason}` : ""}`;
      throw this.error(problem, { hint: error.hint, detail: error.detail });
    }
  }
}
