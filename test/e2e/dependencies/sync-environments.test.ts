import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, realpathSync, statSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { listFolder } from "../../../src/support/files.js";
import { SITE } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { TPDM_COMMAND } from "../../helpers/machine.js";
import { buildWheel } from "../../helpers/packages.js";
import { type Outcome, pyproject, type Sandbox, succeeded, systemPython } from "../../helpers/sandbox.js";
import { project, relock } from "../../helpers/synced.js";

const PARTS = Array.from({ length: 300 }, (_, i) => `part${i}`);
const index = await startIndex([
  { name: "lib", version: "1.0", scripts: { "db:migrate": "lib:main" }, data: { "scripts/tool": "binary" } },
  { name: "lib", version: "2.0" },
  ...["pip", "setuptools", "wheel", ...PARTS].map((name) => ({ name, version: "1.0" })),
  ...["eye-a", "eye-b"].map((name) => ({ name, version: "1.0", files: { "eye.py": `KIND = "${name}"` } })),
]);

/** Runs tpdm after some shell commands, which set what it inherits. */
function after(box: Sandbox, setUp: string, command: string, ...wrapper: string[]): Promise<Outcome> {
  const [program = "sh", ...rest] = [...wrapper, "sh"];
  return box.run(program, ...rest, "-ec", `${setUp}; exec "$0" "$@" ${command}`, ...TPDM_COMMAND);
}

/** A Python installation of the test's own, which shares the standard library of the real one. */
async function copyPython(box: Sandbox): Promise<{ python: string; stdlib: string }> {
  const ask = "import sys, sysconfig; print(sys._base_executable); print(sysconfig.get_path('stdlib'))";
  const [program = "", real = ""] = (await box.run(systemPython().path, "-c", ask)).stdout.split("\n");
  const [python, stdlib] = [
    join(box.root, "system/bin/python3"),
    join(box.root, "system/lib", basename(real)),
  ];
  mkdirSync(join(box.root, "system/bin"), { recursive: true });
  mkdirSync(join(stdlib, "site-packages"), { recursive: true });
  copyFileSync(realpathSync(program), python);
  for (const name of listFolder(real).filter(
    (each) => !["site-packages", "EXTERNALLY-MANAGED"].includes(each),
  ))
    symlinkSync(join(real, name), join(stdlib, name));
  return { python, stdlib };
}

test("installed files follow the present umask, and other environments keep theirs", async () => {
  const box = project(index, ["lib==1.0"], {
    "../second/pyproject.toml": pyproject({ dependencies: ["lib==1.0"] }),
  });
  succeeded(await after(box, "umask 077", "install"));
  succeeded(await after(box, "umask 002; cd ../second", "install"));
  const modes = (root: string): string[] =>
    [`${SITE}/lib/__init__.py`, ".venv/bin/tool"].map((path) =>
      (statSync(box.path(root, path)).mode & 0o777).toString(8),
    );
  expect([modes("."), modes("../second")]).toEqual([
    ["600", "700"],
    ["664", "775"],
  ]);
});

test("a script's name may hold a colon", async () => {
  const box = project(index, ["lib==1.0"]);
  await box.ok("install");
  expect((await box.run(box.path(".venv/bin/db:migrate"))).stdout).toContain("lib 1.0");
});

test.each([
  ["eye-a", "eye-b"],
  ["eye-b", "eye-a"],
])("removing %s leaves the file that %s ships too with its own content", async (leaving, staying) => {
  const box = project(index, ["eye-a", "eye-b"]);
  await box.ok("install");
  await box.python("import eye");
  await box.ok("remove", leaving);
  expect(await box.python("import eye; print(eye.KIND)")).toBe(staying);
});

test("300 packages install with at most 256 open files", async () => {
  const box = project(index, PARTS);
  await box.ok("lock");
  succeeded(await after(box, "ulimit -n 256", "sync"));
  expect(Object.keys(await box.installed())).toHaveLength(300);
});

test("a wheel whose metadata has another version than its name is installed once", async () => {
  const { content } = await buildWheel({ name: "odd", version: "1.0+abc" });
  const source =
    '[[tool.pdm.source]]\nname = "pypi"\ntype = "find_links"\nurl = "file:///${PROJECT_ROOT}/wheels"';
  const box = project(index, [], {
    "pyproject.toml": pyproject({ dependencies: ["odd"] }, source),
    "wheels/odd-1.0-py3-none-any.whl": content,
  });
  expect((await box.ok("install")).stderr).toContain("+ odd 1.0+abc");
  const { stdout, stderr } = await box.ok("sync");
  expect(stdout + stderr).not.toContain("odd");
});

test.runIf(spawnSync("unshare", ["-m", "true"]).status === 0)(
  "add writes files that are mounted singly",
  async () => {
    const box = project(index, []);
    await box.ok("lock");
    box.write({
      "../host/pyproject.toml": box.read("pyproject.toml"),
      "../host/pdm.lock": box.read("pdm.lock"),
    });
    const mount = "for file in pyproject.toml pdm.lock; do mount --bind ../host/$file $file; done";
    succeeded(await after(box, mount, "add lib", "unshare", "-m"));
    expect(box.locked("../host/pdm.lock")).toEqual({ lib: "2.0" });
    expect(listFolder(box.project).filter((name) => name.endsWith(".tmp"))).toEqual([]);
  },
);

test("an externally managed Python is changed only on request", async () => {
  const box = project(index, []);
  const { python, stdlib } = await copyPython(box);
  box.write(join(stdlib, "EXTERNALLY-MANAGED"), "[externally-managed]\nError=Use apt.\n");
  box.env.PDM_PYTHON = python;
  const { code, stderr } = await box.tpdm("add", "-g", "lib");
  expect([code, listFolder(join(stdlib, "site-packages"))]).toEqual([1, []]);
  expect(stderr).toMatch(/is externally managed.*Use apt\./s);
  await box.ok("add", "-g", "lib", { env: { TPDM_BREAK_SYSTEM_PACKAGES: "1" } });
  expect(succeeded(await box.run(python, "-c", "import lib; print(lib.__version__)")).stdout).toBe("2.0\n");
});

test("a venv with system site packages gets only the versions that the system lacks", async () => {
  const box = project(index, ["lib==1.0"]);
  const { python } = await copyPython(box);
  await box.ok("add", "-g", "lib==1.0", { env: { PDM_PYTHON: python } });
  await box.ok("venv", "create", "--system-site-packages", python);
  await box.ok("install");
  expect([box.exists(`${SITE}/lib`), await box.python("import lib; print(lib.__version__)")]).toEqual([
    false,
    "1.0",
  ]);
  await relock(box, "lib==2.0");
  await box.ok("sync", "--clean");
  expect(await box.python("import lib; print(lib.__version__)")).toBe("2.0");
  expect(succeeded(await box.run(python, "-c", "import lib; print(lib.__version__)")).stdout).toBe("1.0\n");
});
