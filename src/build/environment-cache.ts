/** Build environments in the cache. One is used again only while the files that it was made with are unchanged. */
import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { markUsed, type Store } from "../store/store.js";
import { type LockWait, withFileLock } from "../support/file-lock.js";
import { readIfExists, writeAtomic } from "../support/files.js";

/** Written last, so an environment that was cut short has none. */
const CONTENTS = "tpdm-contents.json";

/** Returns the folder of the environment for `key`. If there is no sound one, `fill` makes it there. */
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

/** Python rewrites bytecode as it sees fit. */
function filesBelow(root: string, folder: string): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return [path];
    return entry.name === "__pycache__" ? [] : filesBelow(root, path);
  });
}

/** With the root, since scripts name it and so cannot be moved. Whole seconds survive an archive of the cache. */
function stateOf(root: string, path: string): string {
  const { size, mtimeMs } = lstatSync(join(root, path));
  return `${size} ${Math.floor(mtimeMs / 1000)}${path === "pyvenv.cfg" ? ` ${root}` : ""}`;
}
