/** Declares `tpdm completion`. */
import { listOf } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { text, usageError } from "../args/flag.js";
import { suggest } from "../completion/suggest.js";
import bash from "../completion/tpdm.bash?raw";
import fish from "../completion/tpdm.fish?raw";
import powershell from "../completion/tpdm.ps1?raw";
import zsh from "../completion/tpdm.zsh?raw";
import { COMPLETED_SHELLS } from "../completion/values.js";

const SCRIPTS: Readonly<Record<string, string>> = { bash, zsh, fish, powershell };

export const command = defineCommand({
  details:
    "The script completes commands and flags, and the project's tasks, groups, packages and virtual environments.",
  arguments: { "[shell...]": `${listOf(COMPLETED_SHELLS, "or")}; by default, the one that is running` },
  flags: {
    current: text("--suggest <word>", "For the scripts: list the completions of a word after the arguments"),
  },
  examples: [
    "completion bash >> ~/.bash_completion",
    "completion fish > ~/.config/fish/completions/tpdm.fish",
  ],
  async run({ current }, args, { terminal, env }) {
    if (current !== undefined) {
      for (const { value, description = "" } of await suggest(args, current)) {
        terminal.print(`${value}\t${description.replace(/\p{Cc}+/gu, " ")}`);
      }
      return;
    }
    const { detectShell, shellNamed } = await import("../shell.js");
    const given = args.join(" ");
    const shell = given ? shellNamed(given) : await detectShell(env);
    const script = SCRIPTS[shell ?? ""];
    if (!script) {
      const name = given || shell;
      throw usageError(
        name ? `there is no completion for ${name}` : "cannot tell which shell this is",
        `name one of ${listOf(COMPLETED_SHELLS, "or")}`,
      );
    }
    terminal.print(script.trimEnd());
  },
});
