/** Tells which shell the user is typing into. */
import { basename } from "node:path";
import { SHELLS, type Shell } from "../python/activation/scripts.js";
import { findProgram, IS_WINDOWS, type Variables } from "../support/environment.js";
import { readIfExists } from "../support/files.js";
import { capture } from "../support/process.js";

const OTHER_NAMES: Readonly<Record<string, Shell>> = { pwsh: "powershell", tcsh: "csh", nushell: "nu" };

/** By a program's name or path. */
export function shellNamed(program: string): Shell | undefined {
  const name = basename(program)
    .toLowerCase()
    .replace(/^-|\.exe$/g, "");
  return SHELLS.find((shell) => shell === name || shell === OTHER_NAMES[name]);
}

/** `SHELL` names the login shell, which is often not the running one, so the parent processes come first. */
export async function detectShell(env: Variables): Promise<Shell | undefined> {
  // Git Bash sets SHELL, and only cmd.exe sets PROMPT.
  if (IS_WINDOWS) return shellNamed(env.SHELL ?? "") ?? (env.PROMPT ? "cmd" : "powershell");
  for (let pid = process.ppid, depth = 0; pid > 1 && depth < 4; depth++) {
    const { name = "", parent } = await describeProcess(pid, env);
    const shell = shellNamed(name);
    if (shell) return shell;
    pid = Number(parent);
  }
  return shellNamed(env.SHELL ?? "");
}

async function describeProcess(pid: number, env: Variables): Promise<{ name?: string; parent?: string }> {
  if (process.platform === "linux") {
    return /\((?<name>.*)\) \S (?<parent>\d+)/s.exec(String(readIfExists(`/proc/${pid}/stat`)))?.groups ?? {};
  }
  if (!findProgram("ps", env)) return {};
  const { stdout } = await capture("ps", ["-o", "ppid=,comm=", "-p", String(pid)], { env });
  return /(?<parent>\d+)\s+(?<name>.*)/.exec(stdout)?.groups ?? {};
}
