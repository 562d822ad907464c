/** Formats the top-level help, which lists every command. */
import { COMMAND_SECTIONS } from "../command-list.js";
import type { Style } from "../output/terminal.js";
import { BUILTIN_FLAG } from "../task-or-command.js";
import { globalFlags, LEADING_SHORT_FLAGS } from "./common-flags.js";

/** What `tpdm --help` prints. */
export function overview({ bold, cyan }: Style): string {
  const section = (title: string, rows: readonly (readonly [string, string])[], width: number): string =>
    [bold(`${title}:`), ...rows.map(([name, help]) => `  ${cyan(name.padEnd(width))}${help}`)].join("\n");
  const flags = Object.values(globalFlags)
    .flatMap((flag) => flag.spellings)
    .map(({ flags: names, help }): [string, string] => {
      const short = Object.entries(LEADING_SHORT_FLAGS).find(([, long]) => names.startsWith(long))?.[0];
      return [short ? `${short}, ${names}` : names, help];
    });
  return [
    "tpdm manages Python projects, with PDM's files and commands.",
    `${bold("Usage:")} tpdm [options] <command> [arguments]\n       tpdm <task> [arguments]`,
    ...Object.entries(COMMAND_SECTIONS).map(([title, commands]) =>
      section(title, Object.entries(commands), 14),
    ),
    section(
      "Options",
      [
        ...flags,
        [BUILTIN_FLAG.flags, BUILTIN_FLAG.help],
        ["-V, --version", "Show the version"],
        ["-h, --help", "Show this help"],
      ],
      24,
    ),
    "Run `tpdm <command> --help` for a command's flags and examples.",
  ].join("\n\n");
}
