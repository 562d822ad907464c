/** Prints the error that ends a command. */
import { errorMessage, explainSystemError, TpdmError } from "../../support/errors.js";
import { redact } from "../../support/redact.js";
import { TomlProblem } from "../../support/toml-reader.js";
import type { Terminal } from "./terminal.js";

/** Prints an error as "what, where, what next", and returns the exit code. `asJson` adds it to standard output. */
export async function showFailure(terminal: Terminal, thrown: unknown, asJson = false): Promise<number> {
  const { bold, cyan, red } = terminal.statusStyle;
  let error = explainSystemError(thrown);
  if (error instanceof TomlProblem)
    error = (await import("../../support/toml-syntax.js")).locateProblem(error);
  const failure =
    error instanceof TpdmError
      ? error
      : new TpdmError("internal", `unexpected failure: ${errorMessage(error)}`, {
          hint: "this is a bug in tpdm; -v shows where it happened",
        });
  const lines = [`${bold(red("error:"))} ${failure.message}`];
  if (failure.detail) lines.push(failure.detail.replace(/^(?=.)/gm, "    "));
  for (const hint of failure.hint?.split("\n") ?? []) lines.push(`${bold(cyan("hint:"))} ${hint}`);
  if (failure !== error && terminal.verbosity > 0 && error instanceof Error)
    lines.push(redact(error.stack ?? ""));
  terminal.hideProgress();
  terminal.write(2, `${lines.join("\n")}\n`);
  if (asJson) {
    const { code, message, detail = null, hint = null } = failure;
    terminal.print(JSON.stringify({ error: { code, message, detail, hint } }, null, 2));
  }
  return failure.exitCode;
}
