/** Runs one script on Bun, where the calls go to the C library, and on Node, where they do not. */
import { execFileSync } from "node:child_process";
import { mkdirSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { REPOSITORY } from "../helpers/machine.js";
import { temporaryFolder } from "../helpers/sandbox.js";

const MTIME = 1_700_000_000;

describe.each([
  ["Bun", join(REPOSITORY, "node_modules", ".bin", "bun")],
  ["Node", process.execPath],
])("on %s", (runtime, program) => {
  /** Gives what each call returns, or the code of its error. */
  function call(cwd: string, ...calls: string[]): unknown {
    const contents = `import { OpenFolders } from "./src/support/runtime/open-folders.ts";
      const folders = new OpenFolders();
      const attempt = (call) => { try { return call() ?? "done"; } catch (error) { return error.code; } };
      console.log(JSON.stringify([${calls.map((each) => `attempt(() => folders.${each})`)}]));
      folders.close();`;
    const outfile = join(cwd, "script.cjs");
    const define = { IS_EXECUTABLE: String(runtime === "Bun") };
    buildSync({
      stdin: { contents, resolveDir: REPOSITORY },
      bundle: true,
      platform: "node",
      define,
      outfile,
    });
    return JSON.parse(execFileSync(program, [outfile], { cwd, encoding: "utf8" }));
  }

  function withFiles(): string {
    const root = temporaryFolder();
    for (const folder of ["store/sub", "other", "venv/sub"])
      mkdirSync(join(root, folder), { recursive: true });
    const times = {
      "store/sub/naïve.py": MTIME,
      "store/a": MTIME,
      "store/touched": MTIME + 0.5,
      "other/a": 5,
    };
    for (const [path, time] of Object.entries(times)) {
      writeFileSync(join(root, path), "12345");
      utimesSync(join(root, path), time, time);
    }
    return root;
  }

  test("a file matches only with its own size and time", () => {
    const answers = call(
      withFiles(),
      `matches("store", "sub/naïve.py", 5, ${MTIME})`,
      `matches("store", "a", 5, ${MTIME})`,
      `matches("store", "a", 6, ${MTIME})`,
      `matches("store", "a", 5, ${MTIME + 1})`,
      `matches("store", "touched", 5, ${MTIME})`,
      `matches("other", "a", 5, ${MTIME})`,
      `matches("store", "absent", 5, ${MTIME})`,
      `matches("absent", "a", 5, ${MTIME})`,
    );
    expect(answers).toEqual([true, true, false, false, false, false, "ENOENT", "ENOENT"]);
  });

  test("a link comes from its own directory, replaces nothing, and fails with the usual error", () => {
    const root = withFiles();
    const answers = call(
      root,
      'link("store", "venv", "sub/naïve.py")',
      'link("other", "venv", "a")',
      'link("store", "venv", "a")',
      'link("store", "absent", "a")',
      `link("store", "venv", "${"x".repeat(300)}")`,
    );
    expect(answers).toEqual(["done", "done", "EEXIST", "ENOENT", "ENAMETOOLONG"]);
    const inode = (path: string): number => statSync(join(root, path)).ino;
    expect(["venv/sub/naïve.py", "venv/a"].map(inode)).toEqual(["store/sub/naïve.py", "other/a"].map(inode));
  });
});
