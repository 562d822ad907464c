/** Asks the user questions on standard error. Callers must first check `cli.interactive`. */
import { TpdmError } from "../../support/errors.js";

export interface Option<T> {
  readonly value: T;
  readonly label: string;
}

export async function confirm(message: string): Promise<boolean> {
  return answered(await (await import("@clack/prompts")).confirm({ message, output: screen() }));
}

export async function pickOne<T>(message: string, options: readonly Option<T>[]): Promise<T> {
  const { select } = await import("@clack/prompts");
  const index = answered(await select({ message, options: numbered(options), output: screen() }));
  return (options[index] as Option<T>).value;
}

export async function pickSome<T>(message: string, options: readonly Option<T>[]): Promise<T[]> {
  const { multiselect } = await import("@clack/prompts");
  const picked = answered(
    await multiselect({ message, options: numbered(options), required: false, output: screen() }),
  );
  return options.filter((_, index) => picked.includes(index)).map(({ value }) => value);
}

/** A container's terminal may report no size, and a question would then wrap after every character. */
export function screen(): NodeJS.WriteStream {
  for (const stream of [process.stdout, process.stderr]) {
    stream.columns ||= 80;
    stream.rows ||= 24;
  }
  return process.stderr;
}

function numbered(options: readonly Option<unknown>[]): Option<number>[] {
  return options.map(({ label }, value) => ({ label, value }));
}

/** Ctrl-C at a question ends the command. */
export function answered<T>(answer: T): Exclude<T, symbol> {
  if (typeof answer === "symbol") throw new TpdmError("interrupted", "interrupted", { exitCode: 130 });
  return answer as Exclude<T, symbol>;
}
