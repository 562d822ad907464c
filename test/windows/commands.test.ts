/** Tools, patches, scripts and checks on Windows. They share their code, so only the executable runs them. */
import { beforeAll, expect, test } from "vitest";
import { type Index, startIndex } from "../helpers/index-server.js";
import { advisory, zipRecords } from "../helpers/osv-server.js";
import type { Files } from "../helpers/packages.js";
import { pyproject, succeeded } from "../helpers/sandbox.js";
import { WindowsBox, windowsPath } from "./box.js";

let index: Index;

beforeAll(async () => {
  index = await startIndex([
    ...["1.0", "2.0"].flatMap((version) => [
      { name: "lib", version, files: { "lib/__init__.py": "", "lib/deep/value.py": 'text = "original"\n' } },
      {
        name: "lint",
        version,
        scripts: { lint: "lint:main" },
        files: { "lint.py": `def main():\n    print("${version}")\n` },
      },
    ]),
  ]);
});

function project(dependencies: string[], files: Files = {}): WindowsBox {
  const all = { "pyproject.toml": pyproject({ dependencies }), ...files };
  return new WindowsBox("the executable", { index, folder: "mon café", files: all });
}

const output = async (box: WindowsBox, ...args: string[]): Promise<string> =>
  (await box.ok(...args)).stdout.trim();

test("a tool is run, installed, replaced and uninstalled", async () => {
  const box = project([]);
  box.env.TPDM_TOOL_BIN_DIR = windowsPath(box.path("bin"));
  box.env.TPDM_TOOL_DIR = windowsPath(box.path("tools"));
  const installed = async (): Promise<string> =>
    succeeded(await box.run(windowsPath(box.path("bin", "lint.exe")))).stdout.trim();
  expect(await output(box, "tool", "run", "lint")).toBe("2.0");
  await box.ok("tool", "install", "lint==1.0");
  expect([await installed(), box.exists("tools/lint")]).toEqual(["1.0", true]);
  await box.ok("tool", "install", "lint");
  expect(await installed()).toBe("2.0");
  await box.ok("tool", "uninstall", "lint");
  expect([box.exists("bin/lint.exe"), box.exists("tools/lint")]).toEqual([false, false]);
});

test("a patch has forward slashes, and outlives an audit's fix", async () => {
  const records = await zipRecords([advisory("PYSEC-1", "lib", ["1.0"], "2.0")]);
  const box = project(["lib"], { "all.zip": records });
  await box.ok("lock", "-S", "direct_minimal_versions");
  await box.ok("sync");
  await box.ok("patch", "lib");
  box.write(".tpdm-patches/lib-1.0/lib/deep/value.py", 'text = "patched"\r\n');
  await box.ok("patch", "--commit", "lib");
  expect(box.read("patches/lib-1.0.patch")).toContain("+++ b/lib/deep/value.py\n");
  expect(box.read("pyproject.toml")).toContain('"patches/lib-1.0.patch"');
  await box.ok("audit", "--db", "all.zip", "--fix");
  expect(await box.installed()).toEqual({ lib: "2.0" });
  expect(await box.python("from lib.deep.value import text; print(text)")).toBe("patched");
});

test("check --imports maps modules to packages", async () => {
  const box = project(["lib", "lint"], { "app/é.py": "import lib.deep.value, nowhere\r\n" });
  await box.ok("install");
  const found: Record<string, string>[] = JSON.parse((await box.tpdm("check", "--imports", "--json")).stdout);
  expect(found.map((each) => `${each.rule} ${each.package ?? each.module} ${each.file}`)).toEqual([
    "missing nowhere app\\é.py",
    "unused lint pyproject.toml",
  ]);
});

test("a venv is created again, and the cache is cleared", async () => {
  const box = project(["lib"]);
  await box.ok("install");
  await box.ok("venv", "create", "--force");
  expect(await box.installed()).toEqual({});
  await box.ok("cache", "clear");
  expect((await box.tpdm("sync", "--offline")).code).toBe(1);
});

test("a script, run --with and a directory for Linux each get their packages", async () => {
  const box = project(["lint"], { "tools/s.py": "import lib; print('ok')\r\n" });
  await box.ok("add", "--script", "tools\\s.py", "lib");
  await box.ok("lock", "--script", "tools\\s.py");
  expect(await output(box, "run", "tools\\s.py")).toBe("ok");
  await box.ok("lock");
  expect(await output(box, "run", "--with", "lint==1.0", "lint")).toBe("1.0");
  await box.ok("sync", "--target", "out", "--platform", "manylinux2014_x86_64");
  expect(box.read("out/bin/lint")).toMatch(/^#!\/usr\/bin\/env python3\n/);
  expect(box.read("out/lint-2.0.dist-info/RECORD")).toContain("bin/lint,");
});
