/** Parses a command line against a command's declaration, with commander. */
import { Command, CommanderError, Option } from "commander";
import type { Variables } from "../../support/environment.js";
import { listOf } from "../../support/words.js";
import type { CommandSpec } from "./command.js";
import { globalFlags } from "./common-flags.js";
import { type Flags, type Given, longNames, usageError } from "./flag.js";
import { type Invocation, readFlags } from "./invocation.js";

/** What to run, or the help text that was asked for. */
export function parseCommandLine(
  name: string,
  spec: CommandSpec,
  argv: readonly string[],
  env: Variables,
): Invocation | string {
  const given: Given[] = [];
  let printed = "";
  let outcome: Invocation | string = "";

  const build = (key: string, own: CommandSpec, inherited: Flags, parent?: Command): Command => {
    const [title = key, ...aliases] = key.split("|");
    const command = (parent?.command(title) ?? new Command(title)).aliases(aliases);
    // The command's own flags come first in the help, and win over an inherited flag of the same name.
    const flags = { ...own.flags, ...inherited, ...own.flags };
    command.summary(own.summary ?? "").description([own.summary, own.details].filter(Boolean).join("\n\n"));
    command
      .helpOption("-h, --help", "Show this help")
      .helpCommand(false)
      .exitOverride()
      .enablePositionalOptions();
    command.passThroughOptions(own.passThrough ?? false).configureHelp({ minWidthToWrap: 30 });
    command.configureOutput({ writeOut: (text) => (printed += text), writeErr: () => {} });
    command.addHelpText("after", `\nExamples:\n${own.examples.map((line) => `  tpdm ${line}`).join("\n")}`);
    for (const [argument, help] of Object.entries(own.arguments ?? {})) command.argument(argument, help);
    const refused = (parent && spec.alone?.fields) ?? [];
    declareFlags(command, flags, given, refused);
    for (const [subKey, sub] of Object.entries(own.subcommands ?? {})) build(subKey, sub, flags, command);
    if (own.subcommands) command.allowExcessArguments();
    return command.action(() => {
      if (own.subcommands && command.args.length > 0 && !own.arguments) {
        throw usageError(
          `${title} has no command "${command.args[0]}"`,
          `it has ${Object.keys(own.subcommands)
            .map((sub) => sub.split("|")[0])
            .join(", ")}`,
        );
      }
      if (!own.run) command.help();
      const values = readFlags(flags, given, env);
      if (refused.some((field) => values[field] !== undefined)) {
        const names = refused.flatMap((field) => flags[field]?.spellings ?? []).flatMap(longNames);
        throw usageError(`${listOf(names)} can be used only with \`tpdm ${name}\` itself`, spec.alone?.hint);
      }
      outcome = { spec: own, values, args: command.args };
    });
  };

  try {
    build(`tpdm ${name}`, spec, globalFlags).parse(argv, { from: "user" });
    return outcome;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return printed;
    const [message = "", suggestion] = error.message.replace(/^error: /, "").split("\n");
    throw usageError(message, suggestion?.replace(/^\(D(.*)\)$/, "d$1") ?? `run \`tpdm ${name} --help\``);
  }
}

function declareFlags(command: Command, flags: Flags, given: Given[], hidden: readonly string[]): void {
  for (const [field, flag] of Object.entries(flags)) {
    for (const spelling of flag.spellings) {
      const names = longNames(spelling);
      const short = /^-\w(?=,)/.exec(spelling.flags)?.[0];
      const value = / [<[].*$/.exec(spelling.flags)?.[0] ?? "";
      const help = spelling.help + (spelling.choices ? `: ${spelling.choices.join(", ")}` : "");
      // commander allows one long name for each option, so each further name becomes a hidden option.
      for (const [index, name] of names.entries()) {
        const option = new Option(
          `${index === 0 && short ? `${short}, ` : ""}${name}${value}`,
          help,
        ).hideHelp(index > 0 || hidden.includes(field));
        option.negate = false;
        option.flags = `${short ? `${short}, ` : ""}${name}${value}`;
        if (names.length > 1) option.description += ` (also ${names.slice(1).join(", ")})`;
        if (flag === (globalFlags as Flags)[field]) option.helpGroup("Global options:");
        command.addOption(option).on(`option:${option.name()}`, (argument?: string | null) => {
          given.push({ name: names[0] ?? name, value: argument ?? undefined });
        });
      }
    }
  }
}
