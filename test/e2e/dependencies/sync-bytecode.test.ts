import {
  appendFileSync,
  cpSync,
  readdirSync,
  readFileSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { listFolder } from "../../../src/support/files.js";
import { CACHE, SITE } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { TPDM_COMMAND, venvProgram } from "../../helpers/machine.js";
import { type Sandbox, succeeded } from "../../helpers/sandbox.js";
import { project, relock } from "../../helpers/synced.js";

const files = (version: string): Record<string, string> => ({
  "lib/__init__.py": "from .used import value\n",
  "lib/used.py": `value = "${version}"\ndef fail(): assert False\n`,
  "lib/unused.py": "value = 0\n",
  "lib/python2.py": "print 1\n",
  "single.py": "value = 1\n",
});
const index = await startIndex([
  { name: "lib", version: "1.0", files: files("1.0") },
  { name: "lib", version: "2.0", files: files("2.0") },
  { name: "built", version: "1.0", tags: [], sdist: "static" },
]);
const USED = ["lib/__init__", "lib/used", "single"];

/** The modules that have bytecode below a directory. */
function compiled(folder: string): string[] {
  return (readdirSync(folder, { recursive: true }) as string[])
    .filter((path) => path.endsWith(".pyc"))
    .map((path) =>
      path.replaceAll("\\", "/").replace(/^.*bytecode\/[^/]+\/|__pycache__\/|\.[^.]+\.pyc$/g, ""),
    )
    .sort();
}

function bytecodeFile(box: Sandbox, module: string): string {
  const folder = box.path(SITE, "lib/__pycache__");
  return join(folder, listFolder(folder).find((name) => name.startsWith(`${module}.`)) as string);
}

/** Imports the packages, and returns the value that they hold and the files that Python had to compile. */
async function use(box: Sandbox, venv = ".venv"): Promise<[string, string[]]> {
  const code = `import json, os, sys
seen = []
sys.addaudithook(lambda event, args: event == "compile" and seen.append(os.path.basename(str(args[1]))))
import lib, single
print(json.dumps([lib.value, seen]))`;
  return JSON.parse(await box.python(code, venv));
}

async function syncAfresh(box: Sandbox, env: Sandbox["env"] = {}): Promise<void> {
  box.remove(".venv");
  await box.ok("sync", { env });
}

/** A project whose cache has seen it being used, with a new venv. */
async function taught(env: Sandbox["env"] = {}): Promise<Sandbox> {
  const box = project(index, ["lib==1.0"], {}, { env: { TPDM_BYTECODE_CACHE: "foreground", ...env } });
  await box.ok("install");
  expect(await use(box)).toEqual(["1.0", ["__init__.py", "used.py", "single.py"]]);
  await box.ok("sync");
  await syncAfresh(box);
  return box;
}

test.each(["hardlink", "copy"])("a new venv gets the bytecode of the imported modules (%s)", async (mode) => {
  const box = await taught({ TPDM_LINK_MODE: mode });
  expect(compiled(box.path(SITE))).toEqual(USED);
  expect(await use(box)).toEqual(["1.0", []]);
  expect(await box.python("import lib.used as m; print(m.fail.__code__.co_filename)")).toBe(
    box.path(SITE, "lib/used.py"),
  );
  await expect(box.python("import lib.used as m; m.fail()")).rejects.toThrow("AssertionError");
});

test("by default a sync collects in the background, and only when something was imported", async () => {
  const box = project(index, ["lib==1.0"], {}, { env: { TPDM_BYTECODE_CACHE: undefined } });
  const collects = async (command: string): Promise<boolean> =>
    (await box.ok(command, "-v")).stderr.includes("in the background");
  expect([await collects("install"), await collects("sync")]).toEqual([false, false]);
  await use(box);
  expect([await collects("sync"), await collects("sync")]).toEqual([true, false]);
  await expect.poll(() => compiled(box.path(CACHE, "wheels")), { timeout: 60_000 }).toEqual(USED);
});

test("imports count where Python writes no bytecode, and in a venv that is gone", async ({ skip }) => {
  const env = { TPDM_BYTECODE_CACHE: undefined, TPDM_LINK_MODE: "hardlink", PYTHONDONTWRITEBYTECODE: "1" };
  for (const next of [syncAfresh, (box: Sandbox) => box.ok("sync")]) {
    const box = project(index, ["lib==1.0"], {}, { env });
    await box.ok("install");
    await use(box);
    const { atimeMs, mtimeMs } = statSync(box.path(SITE, "single.py"));
    skip(atimeMs <= mtimeMs, "this file system keeps no access times");
    await next(box);
    await expect.poll(() => compiled(box.path(CACHE, "wheels")), { timeout: 60_000 }).toEqual(USED);
  }
});

test("a module that is imported later is added, and one that cannot be compiled is passed over", async () => {
  const box = await taught();
  await box.python("import lib.unused");
  writeFileSync(bytecodeFile(box, "used").replace("used.", "python2."), "");
  await box.ok("sync");
  await syncAfresh(box);
  expect(compiled(box.path(SITE))).toEqual([...USED, "lib/unused"].sort());
});

test("a wheel that was built from an sdist gets bytecode too", async () => {
  const box = project(index, ["built"], {}, { env: { TPDM_BYTECODE_CACHE: "foreground" } });
  await box.ok("install");
  await box.python("import built");
  await box.ok("sync");
  await syncAfresh(box);
  expect(compiled(box.path(SITE))).toEqual(["built/__init__"]);
});

test("the bytecode still serves in a copy of the venv, after the cache is deleted", async () => {
  const box = await taught();
  cpSync(box.path(".venv"), box.path("copy"), { recursive: true, verbatimSymlinks: true });
  box.remove(".venv");
  box.remove(CACHE);
  expect(await use(box, "copy")).toEqual(["1.0", []]);
});

test("an edit that keeps a source's size and time still takes effect, and reaches no other venv", async () => {
  const box = await taught({ TPDM_LINK_MODE: "copy" });
  const path = box.path(SITE, "lib/used.py");
  const { mtime } = statSync(path);
  writeFileSync(path, readFileSync(path, "utf8").replace("1.0", "9.9"));
  utimesSync(path, mtime, mtime);
  expect(await use(box)).toEqual(["9.9", ["used.py"]]);
  await box.ok("sync");
  await syncAfresh(box);
  expect(await use(box)).toEqual(["1.0", []]);
});

test("another version gets none of the old one's bytecode", async () => {
  const box = await taught();
  await relock(box, "lib==2.0");
  await box.ok("sync");
  expect(compiled(box.path(SITE))).toEqual([]);
  expect((await use(box))[0]).toBe("2.0");
});

test("bytecode that was damaged through a hard link is not installed, and is compiled again", async () => {
  const box = await taught({ TPDM_LINK_MODE: "hardlink" });
  appendFileSync(bytecodeFile(box, "used"), "damage");
  await syncAfresh(box);
  expect(compiled(box.path(SITE))).toEqual(["lib/__init__", "single"]);
  await box.python("import lib");
  await box.ok("sync");
  await syncAfresh(box);
  expect(await use(box)).toEqual(["1.0", []]);
});

test.each(["", "null", '{"lib/__pycache__/absent.pyc": 1}'])("a sync survives the index %j", async (text) => {
  const box = await taught();
  const paths = readdirSync(box.path(CACHE, "wheels"), { recursive: true }) as string[];
  box.write(join(CACHE, "wheels", paths.find((path) => path.endsWith("index.json")) as string), text);
  await syncAfresh(box);
  expect((await use(box))[0]).toBe("1.0");
  await box.ok("sync");
  await syncAfresh(box);
  expect(compiled(box.path(SITE))).toEqual(USED);
});

test("neither pip nor tpdm leaves bytecode behind when it uninstalls", async () => {
  const box = await taught();
  const python = venvProgram(box.path(".venv"), "python");
  succeeded(await box.run(python, "-m", "ensurepip"));
  succeeded(await box.run(python, "-m", "pip", "uninstall", "-y", "lib"));
  expect(listFolder(box.path(SITE, "__pycache__"))).toEqual([]);
  expect(listFolder(box.path(SITE)).filter((name) => /^(lib|single)/.test(name))).toEqual([]);

  await syncAfresh(box);
  box.write(join(SITE, "lib/__pycache__/used.fail-2.py311.nbi"), "what Numba leaves");
  await box.ok("remove", "lib");
  expect(listFolder(box.path(SITE))).toEqual([]);
});

test("a patched package never gets the bytecode of the original, and its patch is still tracked", async () => {
  const box = await taught();
  const folder = (await box.ok("patch", "lib")).stdout.trim();
  box.write(`${folder}/lib/used.py`, 'value = "patched"\n');
  await box.ok("patch", "--commit", "lib");
  expect((await use(box))[0]).toBe("patched");
  expect((await box.ok("sync")).stderr).toContain("up to date");
  await box.ok("patch", "--remove", "lib");
  expect((await use(box))[0]).toBe("1.0");
});

test("install.compile_bytecode compiles only what the cache lacks", async () => {
  const box = await taught({ TPDM_LINK_MODE: "hardlink" });
  await syncAfresh(box, { TPDM_COMPILE_BYTECODE: "1" });
  expect(["used", "unused"].map((module) => statSync(bytecodeFile(box, module)).nlink)).toEqual([2, 1]);
});

test("the setting off, and a target directory, get no bytecode", async () => {
  const box = await taught();
  await syncAfresh(box, { TPDM_BYTECODE_CACHE: "off" });
  await box.ok("sync", "--target", "out");
  expect([compiled(box.path(SITE)), compiled(box.path("out"))]).toEqual([[], []]);
});

test.skipIf(IS_WINDOWS)("installed bytecode has the permissions of the present umask", async () => {
  const box = await taught();
  box.remove(".venv");
  succeeded(await box.run("sh", "-c", 'umask 077; exec "$@"', "sh", ...TPDM_COMMAND, "sync"));
  expect(statSync(bytecodeFile(box, "used")).mode & 0o777).toBe(0o600);
});
