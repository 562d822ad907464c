/**
 * Tells a signal that was sent to tpdm's whole process group from one that was sent to tpdm alone.
 *
 * The program has already received the first kind, and must be sent the second. Node does not say where a signal
 * came from, so an idle shell waits in the same group, and tpdm asks it whether it received the signal too.
 */
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";

export interface SignalWitness {
  /** Whether the process `pid` has also received the signal that tpdm just got. */
  hasReached(signal: NodeJS.Signals, pid: number): Promise<boolean>;
  close(): void;
}

/** Answers each line of input with the signals received since the last one, and ends when tpdm does. */
const SCRIPT = `for name; do trap "got=\\"\\$got SIG$name\\" woken=1" "$name"; done; got=
while woken=; :; do
  if read -r line; then echo "$got"; got=; elif [ -z "$woken" ]; then exit; fi
done`;

export function startWitness(signals: readonly NodeJS.Signals[]): SignalWitness {
  const shell = spawn("/bin/sh", ["-c", SCRIPT, "tpdm", ...signals.map((name) => name.slice(3))], {
    cwd: "/",
    env: {},
    stdio: ["pipe", "pipe", "ignore"],
  });
  const received: string[] = [];
  const waiting: (() => void)[] = [];
  let hasEnded = false;
  const end = (_: unknown, death?: NodeJS.Signals | null): void => {
    // A signal can arrive before the shell has set its traps.
    if (death) received.push(death);
    hasEnded = true;
    for (const wake of waiting.splice(0)) wake();
  };
  shell.on("error", end).on("exit", end);
  shell.stdin?.on("error", () => {});
  shell.stdout?.setEncoding("latin1").on("data", (text: string) => {
    received.push(...(text.match(/\w+/g) ?? []));
    for (const wake of waiting.splice(0, text.split("\n").length - 1)) wake();
  });
  return {
    async hasReached(signal, pid) {
      if (!hasEnded) {
        shell.stdin?.write("\n");
        await new Promise<void>((wake) => waiting.push(wake));
      }
      const index = received.indexOf(signal);
      if (index >= 0) received.splice(index, 1);
      return index >= 0 && processGroup(pid) === processGroup(process.pid);
    },
    close: () => void shell.stdin?.end(),
  };
}

/** Some programs, such as `timeout` and Ray, move to a group of their own. Only Linux shows that cheaply. */
function processGroup(pid: number): string | undefined {
  try {
    const status = readFileSync(`/proc/${pid}/stat`, "latin1");
    return status.slice(status.lastIndexOf(")") + 2).split(" ")[2];
  } catch {
    return undefined;
  }
}
