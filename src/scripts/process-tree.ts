/** Ends a child and leaves none of its descendants behind. */
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { sleep } from "../support/async.js";
import { IS_WINDOWS } from "../support/environment.js";
import { listFolder } from "../support/files.js";

/** How long a process whose parent has gone may take to end before it is killed. */
const GRACE_MS = 10_000;

/**
 * Signals `root`, which may then wind its own children down as it likes. A descendant is signalled only
 * once its parent has gone, so each process hears the signal once. Resolves when all have ended.
 */
export async function endTree(root: number, signal: NodeJS.Signals): Promise<void> {
  if (IS_WINDOWS) {
    spawnSync("taskkill", ["/pid", String(root), "/t", "/f"], { stdio: "ignore" });
    return;
  }
  const family = new Set([root]);
  const deadlines = new Map<number, number>();
  const started = Date.now();
  for (let pause = 5; family.size > 0; pause = Math.min(pause * 2, 100)) {
    const parents = readParents();
    // A set's iteration reaches what is added during it, and so every generation.
    for (const member of family) for (const [pid, parent] of parents) if (parent === member) family.add(pid);
    if (!deadlines.has(root)) {
      deadlines.set(root, Infinity);
      sendSignal(root, signal);
    }
    for (const pid of family) if (!parents.has(pid)) family.delete(pid);
    // A server that outlives SIGHUP has reloaded, and its later children are its own business.
    if (signal === "SIGHUP" && family.has(root) && Date.now() - started > GRACE_MS) return;
    for (const pid of family) {
      if (family.has(parents.get(pid) ?? 0)) continue;
      const deadline = deadlines.get(pid);
      if (deadline === undefined) deadlines.set(pid, Date.now() + GRACE_MS);
      else if (Date.now() < deadline) continue;
      if (!sendSignal(pid, deadline === undefined ? signal : "SIGKILL")) family.delete(pid);
    }
    if (family.size > 0) await sleep(pause);
  }
}

/** Returns false if the process has gone, or is another user's. */
export function sendSignal(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** The parent of every process that still runs. */
function readParents(): Map<number, number> {
  const rows = process.platform === "linux" ? rowsFromProc() : rowsFromPs();
  return new Map(
    rows
      .filter(([, state]) => state && !state.startsWith("Z"))
      .map(([pid, , parent]) => [Number(pid), Number(parent)]),
  );
}

/** Rows of id, state and parent. Slim containers have no `ps`. */
function rowsFromProc(): string[][] {
  return listFolder("/proc")
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => {
      try {
        const status = readFileSync(`/proc/${pid}/stat`, "latin1");
        return [pid, ...status.slice(status.lastIndexOf(")") + 2).split(" ", 2)];
      } catch {
        return [pid];
      }
    });
}

function rowsFromPs(): string[][] {
  const { stdout } = spawnSync("/bin/ps", ["-A", "-o", "pid=", "-o", "state=", "-o", "ppid="], {
    encoding: "latin1",
  });
  return (stdout ?? "").split("\n").map((line) => line.trim().split(/\s+/));
}
