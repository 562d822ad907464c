/** Runs tpdm on a pseudo-terminal of a given size, and plays a dialogue with it. */
import { systemPython, TPDM_COMMAND } from "./machine.js";
import onTerminal from "./on_terminal.py?raw";
import { type Sandbox, succeeded } from "./sandbox.js";

/** Each step is the text to wait for, and the keys to type then. */
export type Dialogue = readonly (readonly [string, string])[];

export async function onPseudoTerminal(
  box: Sandbox,
  args: readonly string[],
  { dialogue = [], columns = 100 }: { dialogue?: Dialogue; columns?: number } = {},
): Promise<{ code: number; shown: string }> {
  const command = [
    "/bin/sh",
    "-c",
    `stty cols ${columns} rows 24 && exec "$@"`,
    "sh",
    ...TPDM_COMMAND,
    ...args,
  ];
  const outcome = await box.run(systemPython().path, "-c", onTerminal, ...command, {
    input: JSON.stringify(dialogue),
    env: { TERM: "xterm", CI: undefined, NO_COLOR: "1" },
  });
  return JSON.parse(succeeded(outcome).stdout);
}
