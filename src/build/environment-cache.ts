/** Caches build environments. An environment is reused only while the files that it was made with are unchanged. */
import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { markUsed, type Store } from "../store/store.js";
import { type LockWait, withFileLock } from "../support/file-lock.js";
import { readIfExists, writeAtomic } from "../support/files.js";

/** This file is written last, so an environment whose creation was interrupted does not have it. */
const CONTENTS = "tpdm-contents.json";

/** Returns the directory of the environment for `key`. If no intact one exists, `fill` creates it there. */
export async function keepEnvironment(
  store: Store,
  key: string,
  wait: Omit<LockWait, "subject">,
  fill: (root: string) => Promise<unknown>,
): Promise<string> {
  const root = store.path("environments", key);
  if (!isIntact(root)) {
    const lock = store.path("tmp", `environment-${key}`);
    await withFileLock(lock, { ...wait, subject: root }, async () => {
      if (isIntact(root)) return;
      store.discard(root);
      await fill(root);
      writeAtomic(
        join(root, CONTENTS),
        JSON.stringify(filesBelow(root, "").map((path) => [path, stateOf(root, path)])),
      );
    });
  }
  markUsed(root);
  return root;
}

function isIntact(root: string): boolean {
  try {
    const contents: [string, string][] = JSON.parse(String(readIfExists(join(root, CONTENTS))));
    return contents.length > 0 && contents.every(([path, state]) => stateOf(root, path) === state);
  } catch {
    return false;
  }
}

/** Bytecode is ignored, because Python may rewrite it at any time. */
function filesBelow(root: string, folder: string): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return [path];
    return entry.name === "__pycache__" ? [] : filesBelow(root, path);
  });
}

/** Includes the root, because scripts contain that path. Times are whole seconds, which survive archiving the cache. */
function stateOf(root: string, path: string): string {
  const { size, mtimeMs } = lstatSync(join(root, path));
  return `${size} ${Math.floor(mtimeMs / 1000)}${path === "pyvenv.cfg" ? ` ${root}` : ""}`;
}
