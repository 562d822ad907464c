/**
 * Reads the state that tpdm's caller gave the process, and replaces the process with another program.
 *
 * Only the executable can do either, since Bun can call the C library and Node cannot. Bun's own
 * `process.execve` would close the caller's descriptors and leave SIGPIPE ignored.
 */
import { readdirSync, readlinkSync } from "node:fs";
import { constants } from "node:os";
import { lazy } from "../async.js";
import type { Variables } from "../environment.js";
import { addressOf, loadCFunctions } from "./c-library.js";

export interface InheritedState {
  /** The open descriptors above standard error. */
  readonly descriptors: readonly number[];
  /** Names such as SIGHUP. */
  readonly ignoredSignals: readonly string[];
}

export interface Program {
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Variables;
}

interface Libc {
  execve(path: Buffer, argv: BigUint64Array, envp: BigUint64Array): number;
  fcntl(descriptor: number, command: number, argument: number): number;
  sigaction(signal: number, action: null, previous: BigUint64Array): number;
  signal(signal: number, handler: number): unknown;
}

const [SIG_DFL, SIG_IGN] = [0, 1];
const [F_GETFD, F_SETFD] = [1, 2];
const IGNORABLE = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGTERM"] as const;
/** Bun ignores these for its own sake, and a program must not inherit that. */
const IGNORED_BY_BUN = ["SIGPIPE", "SIGXFSZ"] as const;

const libc = lazy(() =>
  loadCFunctions<Libc>({
    execve: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
    fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
    sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" },
    signal: { args: ["i32", "usize"], returns: "ptr" },
  }),
);

let descriptorsAtStart: readonly number[] = [];

/** On Linux, Bun marks the caller's descriptors close-on-exec like its own, so they are listed before tpdm opens any. */
export function recordDescriptors(): void {
  if (process.platform !== "linux") return;
  descriptorsAtStart = openDescriptors("/proc/self/fd").filter((descriptor) => {
    try {
      return !readlinkSync(`/proc/self/fd/${descriptor}`).startsWith("anon_inode:");
    } catch {
      // This was the descriptor of the listing itself.
      return false;
    }
  });
}

function openDescriptors(folder: string): number[] {
  try {
    return readdirSync(folder)
      .map(Number)
      .filter((descriptor) => descriptor > 2);
  } catch {
    return [];
  }
}

/** Is undefined on Node and on Windows. The first call must come before tpdm handles any signal. */
export const inheritedState: () => InheritedState | undefined = lazy(() => {
  const c = libc();
  if (!c) return undefined;
  // The handler is the first field of `struct sigaction` on every supported system.
  const action = new BigUint64Array(32);
  return {
    descriptors:
      process.platform === "linux"
        ? descriptorsAtStart
        : openDescriptors("/dev/fd").filter((descriptor) => c.fcntl(descriptor, F_GETFD, 0) === 0),
    ignoredSignals: IGNORABLE.filter(
      (name) => c.sigaction(constants.signals[name], null, action) === 0 && action[0] === BigInt(SIG_IGN),
    ),
  };
});

/** Becomes the program, and so does not return. If it does return, the caller must start a child instead. */
export function replaceProcess({ program, args, cwd, env }: Program): void {
  const [c, state] = [libc(), inheritedState()];
  const words = [program, ...args];
  const pairs = Object.entries(env).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${value}`,
  );
  if (!c || !state || [...words, ...pairs].some((text) => text.includes("\0"))) return;
  const previous = process.cwd();
  try {
    process.chdir(cwd);
  } catch {
    return;
  }
  if (process.platform === "linux")
    for (const descriptor of state.descriptors) c.fcntl(descriptor, F_SETFD, 0);
  // An earlier step's handlers have replaced what the caller ignored.
  for (const name of state.ignoredSignals) c.signal(constants.signals[name as NodeJS.Signals], SIG_IGN);
  for (const name of IGNORED_BY_BUN) c.signal(constants.signals[name], SIG_DFL);
  c.execve(Buffer.from(`${program}\0`), stringArray(words), stringArray(pairs));
  for (const name of IGNORED_BY_BUN) c.signal(constants.signals[name], SIG_IGN);
  process.chdir(previous);
}

/** Builds C's `char *[]`. The strings follow the pointers in one buffer, so they live as long as the array. */
function stringArray(strings: readonly string[]): BigUint64Array {
  let offset = 8 * (strings.length + 1);
  const memory = Buffer.alloc(strings.reduce((size, text) => size + Buffer.byteLength(text) + 1, offset));
  const pointers = new BigUint64Array(memory.buffer, memory.byteOffset, strings.length + 1);
  const address = addressOf(memory);
  for (const [i, text] of strings.entries()) {
    pointers[i] = BigInt(address + offset);
    offset += memory.write(text, offset) + 1;
  }
  return pointers;
}
