import { execFileSync } from "node:child_process";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { snapshot } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { sourceTree } from "../../helpers/packages.js";
import { pyproject, type Sandbox, succeeded, systemPython } from "../../helpers/sandbox.js";
import { project } from "../../helpers/synced.js";

const WHERE = "import sys\ndef main(): print(sys.prefix)\n";
const CLASSIC =
  '#!python\n# coding: latin-1\n"""Caf\xe9."""\nfrom __future__ import annotations\nprint(__doc__)\n';
const index = await startIndex([
  { name: "other", version: "1.0" },
  {
    name: "tool",
    version: "1.0",
    files: { "tool.py": WHERE },
    scripts: { tool: "tool:main" },
    data: { "scripts/classic": Buffer.from(CLASSIC, "latin1") },
  },
]);
const local = {
  "pyproject.toml": pyproject(
    { dependencies: ["tool"] },
    '[dependency-groups]\ndev = ["-e file:///${PROJECT_ROOT}/lib#egg=lib"]',
  ),
};

async function output(box: Sandbox, cwd: string, ...command: string[]): Promise<string> {
  return (await box.ok("run", ...command, { cwd, env: { PYTHONUTF8: "1" } })).stdout.trim();
}

test("each move of a project is followed by its scripts, its editable installs and activate", async () => {
  const box = project(index, [], { ...local, ...sourceTree({ name: "lib", version: "1.0" }, "lib") });
  await box.ok("install");
  let from = box.project;
  for (const name of ["it's here", "plain"]) {
    const to = join(box.root, name);
    renameSync(from, to);
    from = to;
    expect(await output(box, to, "tool")).toBe(join(to, ".venv"));
    expect(await output(box, to, "classic")).toBe("Café.");
    expect(await output(box, to, "python", "-c", "import lib; print(lib.__file__)")).toContain(
      join(to, "lib"),
    );
    const activated = await box.run("sh", "-c", '. .venv/bin/activate; echo "$VIRTUAL_ENV"', { cwd: to });
    expect(activated.stdout.trim()).toBe(join(to, ".venv"));
    expect((await box.ok("run", "--no-sync", "tool", { cwd: to })).stderr).toBe("");
  }
});

test("a moved venv that the venv module made is repaired too", async () => {
  const box = project(index, ["tool"]);
  succeeded(await box.run(systemPython().path, "-m", "venv", "--without-pip", ".venv"));
  await box.ok("install");
  const to = join(box.root, "moved");
  renameSync(box.project, to);
  expect(await output(box, to, "tool")).toBe(join(to, ".venv"));
  expect((await box.ok("run", "--no-sync", "tool", { cwd: to })).stderr).toBe("");
});

test.each([
  ["in the project", {}],
  ["in venv.location", { PDM_VENV_IN_PROJECT: "false" }],
])("a copy of a project leaves the original's venv %s alone", async (_, env) => {
  const box = project(index, ["tool"], {}, { env });
  await box.ok("install");
  const venv = await output(box, ".", "tool");
  const before = snapshot(venv);
  execFileSync("cp", ["-R", box.project, join(box.root, "copy")]);
  expect((await box.ok("add", "other", { cwd: "../copy" })).stderr).toContain(
    `was copied from ${box.project}`,
  );
  expect(await output(box, "../copy", "tool")).not.toBe(venv);
  expect(snapshot(venv)).toEqual(before);
});

test("a venv that was shared with `use` stays shared", async () => {
  const box = project(index, ["tool"], { "../second/pyproject.toml": pyproject({ dependencies: ["tool"] }) });
  await box.ok("install");
  await box.ok("use", box.path(".venv/bin/python"), { cwd: "../second" });
  expect(await output(box, "../second", "tool")).toBe(box.path(".venv"));
});

test("checkouts in a venv outlive its replacement and its removal", async () => {
  const box = project(index, ["tool"]);
  await box.ok("install");
  box.write({ ".venv/src/lib/.git/HEAD": "", ".venv/src/lib/work.py": "mine", ".venv/stale": "" });
  box.remove(".venv/bin");
  await box.ok("install");
  expect([box.read(".venv/src/lib/work.py"), box.exists(".venv/stale")]).toEqual(["mine", false]);

  expect((await box.ok("venv", "remove", "in-project")).stderr).toContain(`Kept ${box.path(".venv/src")}`);
  expect(box.exists(".venv/lib")).toBe(false);
  await box.ok("install");
  expect([box.read(".venv/src/lib/work.py"), await box.installed()]).toEqual(["mine", { tool: "1.0" }]);
});
