/** Chooses among the Pythons that were found, and asks the user where a terminal allows it. */
import type { Context } from "../../engine/context.js";
import { rememberedPick, rememberPick, usablePythons } from "../../operations/setup/use.js";
import type { Interpreter } from "../../python/interpreter.js";
import { buildName, buildOf } from "../../python/request.js";
import type { Cli } from "../args/command.js";
import { pickOne } from "./prompts.js";

export interface ChoiceOptions {
  /** Take the best match without asking, and download nothing. */
  readonly first?: boolean | undefined;
  readonly ignoreRemembered?: boolean | undefined;
}

/** The Python that `wanted` means. Where several fit and there is a terminal, the user picks one. */
export async function choosePython(
  cli: Cli,
  context: Context,
  wanted: string | undefined,
  { first, ignoreRemembered }: ChoiceOptions = {},
): Promise<Interpreter> {
  const canAsk = cli.interactive && !first;
  const candidates = await usablePythons(context, wanted, { onlyFirst: !canAsk && !wanted, install: !first });
  const remembered = wanted && !ignoreRemembered && rememberedPick(context, wanted, candidates);
  if (remembered) {
    cli.terminal.status(`Taking your last pick for ${wanted}; --ignore-remembered asks again`);
    return remembered;
  }
  if (!canAsk || candidates.length === 1) return candidates[0];
  const options = candidates.map((value) => ({
    value,
    label: `${buildName(buildOf(value))}  ${value.executable}`,
  }));
  const picked = await pickOne("Which Python should the project use?", options);
  if (wanted) rememberPick(context, wanted, picked);
  return picked;
}
