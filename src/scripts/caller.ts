/**
 * Gives a program the process state of tpdm's caller: open descriptors, ignored signals and the limit of open files.
 *
 * Node changes all three before any JavaScript runs, so the shell lines at the top of `bin/tpdm.cjs` record them
 * in `TPDM_CALLER`. Node cannot set a child's signals or limits either, so a shell sets them and then becomes
 * the program.
 */
import { closeSync, existsSync, openSync, readlinkSync, readSync } from "node:fs";
import { resolve } from "node:path";
import type { Variables } from "../support/environment.js";
import { inheritedState } from "../support/runtime/own-process.js";

export interface Launch {
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Variables;
  /** The arguments are already quoted for Windows. */
  readonly isVerbatim?: boolean;
  /** The program is the shell of a task, which does not pass signals on to its children. */
  readonly isShell?: boolean;
}

export interface CallerState {
  /** The open descriptors above standard error. */
  readonly descriptors: readonly number[];
  /** Names such as SIGHUP. */
  readonly ignoredSignals: readonly string[];
  /** The soft limit of open files, if Node has raised it. */
  readonly fileLimit: string | undefined;
}

/** Reads `TPDM_CALLER`, whose fields are the process id, the descriptors, the signals and the soft and hard limits. */
export function readCallerState(env: Variables): CallerState {
  const [pid, descriptors = "", signals = "", soft, hard] = (env.TPDM_CALLER ?? "").split("\n");
  const inherited = inheritedState();
  if (inherited) return { ...inherited, fileLimit: undefined };
  if (pid !== String(process.pid))
    return { descriptors: leadingDescriptors(), ignoredSignals: [], fileLimit: undefined };
  return {
    descriptors: (descriptors.match(/\d+/g) ?? []).map(Number).filter((descriptor) => descriptor > 2),
    ignoredSignals: signals.match(/SIG\w+/g) ?? [],
    fileLimit: soft !== hard && /^\d+$/.test(soft ?? "") ? soft : undefined,
  };
}

/** Node's event loop takes the lowest free descriptor, so all those below it came from the caller. */
function leadingDescriptors(): number[] {
  if (process.platform !== "linux") return [];
  const found: number[] = [];
  try {
    for (let next = 3; !readlinkSync(`/proc/self/fd/${next}`).startsWith("anon_inode:"); next++)
      found.push(next);
    return found;
  } catch {
    return [];
  }
}

/** Returns the launch itself if a plain child would already have the caller's state. */
export function withCallerState(launch: Launch, { ignoredSignals, fileLimit }: CallerState): Launch {
  const commands = [
    ignoredSignals.length > 0 && `trap '' ${ignoredSignals.map((name) => name.slice(3)).join(" ")}`,
    fileLimit && `ulimit -Sn ${fileLimit}`,
    // A server takes the sockets that systemd passed only if this variable holds its own id.
    launch.env.LISTEN_PID === String(process.pid) && "LISTEN_PID=$$",
  ].filter(Boolean);
  if (commands.length === 0) return launch;
  // dash drops a variable such as `a.b`, so `env` sets those again. It would read a path with `=` as one more.
  const dropped = Object.entries(launch.env)
    .filter(([name, value]) => value !== undefined && !/^[A-Za-z_]\w*$/.test(name))
    .map(([name, value]) => `${name}=${value}`);
  const prefix =
    dropped.length > 0 && !launch.program.includes("=") ? ["/usr/bin/env", "--", ...dropped] : [];
  const script = `${commands.join("; ")}; exec "$@"`;
  return {
    ...launch,
    program: "/bin/sh",
    args: ["-c", script, "tpdm", ...prefix, launch.program, ...launch.args],
  };
}

/** Whether the program is a script whose `#!` line names a file that does not exist. */
export function lacksInterpreter({ program, cwd }: Launch): boolean {
  const start = Buffer.alloc(512);
  try {
    const file = openSync(program, "r");
    readSync(file, start);
    closeSync(file);
  } catch {
    return false;
  }
  const interpreter = /^#![ \t]*([^ \t\n]+)[ \t\n]/.exec(start.toString())?.[1];
  return interpreter !== undefined && !existsSync(resolve(cwd, interpreter));
}
