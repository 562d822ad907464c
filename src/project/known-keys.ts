/** Refuses unknown keys in tpdm's own tables, where a misspelt key would change a rule without a word. */
import type { TomlReader } from "../support/toml-reader.js";
import { didYouMean, listOf } from "../support/words.js";

/** `advice` is the hint for a key that resembles none of the known ones. */
export function refuseOtherKeys(
  table: TomlReader,
  known: readonly string[],
  advice = `the keys are ${listOf(known)}`,
): void {
  for (const [key, value] of table.entries()) {
    if (!known.includes(key))
      throw value.error("is not a known key", { hint: didYouMean(key, known) ?? advice });
  }
}
