/** Writes the reference pages from the definitions that the program itself runs on. */
import type { CommandSpec } from "../../src/cli/args/command.js";
import { globalFlags, LEADING_SHORT_FLAGS } from "../../src/cli/args/common-flags.js";
import type { Flags } from "../../src/cli/args/flag.js";
import { ALIASES, COMMAND_SECTIONS } from "../../src/cli/command-list.js";
import { CONFIG_KEYS, type ConfigKey, TABLE_FIELDS } from "../../src/project/config-keys.js";
import { ERROR_AREAS } from "../../src/support/error-codes/index.js";
import { listOf } from "../../src/support/words.js";

const code = (text: string): string => `\`${text}\``;

/** Markdown would take `__pypackages__` for emphasis, and `<name>` for a tag. */
function prose(text: string): string {
  return text.replace(/`[^`]*`|[*<]|__/g, (found) =>
    found.startsWith("`") ? found : found.replace(/./g, "\\$&"),
  );
}

function table(header: readonly string[], rows: readonly (readonly string[])[]): string[] {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return rows.length === 0
    ? []
    : [[line(header), `|${"---|".repeat(header.length)}`, ...rows.map(line)].join("\n")];
}

function flagRows(flags: Flags): string[][] {
  return Object.entries(flags)
    .filter(([field, flag]) => flags === globalFlags || flag !== (globalFlags as Flags)[field])
    .flatMap(([, flag]) => flag.spellings)
    .map(({ flags: names, help, choices, variable }) => [
      code(names),
      prose(help) +
        (choices ? `: ${listOf(choices.map(code), "or")}` : "") +
        (variable ? ` (${code(variable)})` : ""),
    ]);
}

function commandSection(path: string, spec: CommandSpec, aliases: readonly string[]): string[] {
  const args = Object.entries(spec.arguments ?? {});
  const usage = [
    "tpdm",
    path,
    ...(spec.subcommands && !spec.run ? ["<command>"] : args.map(([name]) => name)),
  ].join(" ");
  const also = aliases.length > 0 ? ` Also ${listOf(aliases.map(code))}.` : "";
  return [
    `${path.includes(" ") ? "###" : "##"} ${path}`,
    `${code(usage)}: ${prose(spec.summary ?? "")}.${also}`,
    ...(spec.details ? [prose(spec.details)] : []),
    ...table(
      ["Argument or flag", "Meaning"],
      [...args.map(([name, help]) => [code(name), prose(help)]), ...flagRows(spec.flags)],
    ),
    ["```sh", ...spec.examples.map((line) => `tpdm ${line}`), "```"].join("\n"),
    ...Object.entries(spec.subcommands ?? {}).flatMap(([key, sub]) => {
      const [name, ...others] = key.split("|");
      return commandSection(`${path} ${name}`, sub, others);
    }),
  ];
}

export function commandReference(commands: ReadonlyMap<string, CommandSpec>): string {
  const links = (names: readonly string[]): string =>
    names.flatMap((name) => (commands.has(name) ? `[${name}](#${name})` : [])).join(", ");
  const short = Object.entries(LEADING_SHORT_FLAGS).map(([flag, long]) => `${code(flag)} for ${code(long)}`);
  return [
    ...table(
      ["Topic", "Commands"],
      Object.entries(COMMAND_SECTIONS).map(([topic, own]) => [topic, links(Object.keys(own))]),
    ),
    "## Global flags",
    `Every command takes these. Before the command's name, you can write ${listOf(short)}.`,
    ...table(["Flag", "Meaning"], flagRows(globalFlags)),
    ...[...commands].flatMap(([name, spec]) =>
      commandSection(
        name,
        spec,
        [...ALIASES].flatMap(([alias, target]) => (target === name ? alias : [])),
      ),
    ),
  ].join("\n\n");
}

/** Folders are shown by placeholders, so that the page is the same on every system. */
function defaultOf(name: string, key: ConfigKey): string {
  if (name === "pypi.url") return "PyPI";
  const value = key.fallback({ XDG_CACHE_HOME: "CACHE", XDG_CONFIG_HOME: "CONFIG", XDG_DATA_HOME: "DATA" });
  return String(value ?? "") && code(String(value));
}

function meaningOf({ help, choices, userOnly, tpdmOnly }: ConfigKey): string {
  return (
    prose(help) +
    (choices ? `: ${listOf(choices.map(code), "or")}` : "") +
    (tpdmOnly ? ". tpdm only" : "") +
    (userOnly ? ". Not per project" : "")
  );
}

export function configReference(): string {
  const keys = Object.entries<ConfigKey>(CONFIG_KEYS);
  const variableOf = ({ variable }: ConfigKey): string => (variable ? code(variable) : "");
  return [
    "## Keys",
    ...table(
      ["Key", "Default", "Meaning", "Variable"],
      keys.flatMap(([name, key]) =>
        key.noEffect ? [] : [[code(name), defaultOf(name, key), meaningOf(key), variableOf(key)]],
      ),
    ),
    "## Named indexes and repositories",
    "`pypi.NAME` is a further index to install from, and `repository.NAME` is a place to publish to.",
    ...table(
      ["Field", "Of", "Meaning"],
      Object.entries(TABLE_FIELDS.pypi).map(([name, key]) => [
        code(name),
        name in TABLE_FIELDS.repository ? "both" : "`pypi`",
        meaningOf(key),
      ]),
    ),
    "## Keys that change only PDM",
    "tpdm reads and writes these, so that the two tools can share their files.",
    ...table(
      ["Key", "Why", "Variable"],
      keys.flatMap(([name, key]) =>
        key.noEffect ? [[code(name), prose(key.noEffect), variableOf(key)]] : [],
      ),
    ),
  ].join("\n\n");
}

export function errorReference(): string {
  return Object.entries<Readonly<Record<string, readonly string[]>>>(ERROR_AREAS)
    .flatMap(([area, errors]) => [
      `## ${area}`,
      ...table(
        ["Code", "Cause", "What to do"],
        Object.entries(errors).map(([name, sentences]) => [code(name), ...sentences.map(prose)]),
      ),
    ])
    .join("\n\n");
}
