/** Defines what each file in `commands/` exports, and what a command is given when it runs. */
import type { Context, ContextOptions } from "../../engine/context.js";
import type { Variables } from "../../support/environment.js";
import type { Terminal } from "../output/terminal.js";
import type { Flags, ValuesOf } from "./flag.js";

export interface Cli {
  readonly terminal: Terminal;
  readonly cwd: string;
  readonly env: Variables;
  /** Aborted by Ctrl-C or SIGTERM, unless the command owns signals. */
  readonly signal: AbortSignal | undefined;
  /** Whether the user can be asked questions. */
  readonly interactive: boolean;
  /** The context that the common flags describe. */
  open(overrides?: ContextOptions): Promise<Context>;
}

export interface CommandSpec<F extends Flags = Flags> {
  /** For a subcommand. A top-level command's summary is in `command-list.ts`. */
  readonly summary?: string;
  /** More help, shown under the summary. */
  readonly details?: string;
  /** As `<required>`, `[optional]` or `[several...]`, each with its help. */
  readonly arguments?: Readonly<Record<string, string>>;
  readonly flags: F;
  /** Command lines without the leading `tpdm`. */
  readonly examples: readonly string[];
  /** Flags after the first argument are arguments too. */
  readonly passThrough?: boolean;
  /** The command deals with Ctrl-C and SIGTERM itself. */
  readonly ownsSignals?: boolean;
  /** With `--json`, standard output holds one JSON document and nothing else, even if the command fails. */
  readonly reportsInJson?: boolean;
  /** A subcommand also takes its parent's flags. A key may list aliases: `remove|rm`. */
  readonly subcommands?: Readonly<Record<string, CommandSpec>>;
  /** The flags that the subcommands refuse, with this hint. Their help and completion leave these out. */
  readonly alone?: { readonly fields: readonly string[]; readonly hint: string };
  /** May return an exit code. A command with subcommands and no `run` shows its help. */
  // biome-ignore lint/suspicious/noConfusingVoidType: most commands have no exit code to return
  run?(values: ValuesOf<F>, args: readonly string[], cli: Cli): Promise<number | void>;
}

/** Infers the types of `run`'s values from the flags. */
export function defineCommand<const F extends Flags>(spec: CommandSpec<F>): CommandSpec {
  return spec;
}
