import { readdirSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { sourceTree } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../../helpers/sandbox.js";

const REPORT = `import importlib.metadata as m
print(*sorted(d.name + "==" + d.version for d in m.distributions()))`;

let index: Index;
let box: Sandbox;
beforeAll(async () => {
  index = await startIndex([
    { name: "base", version: "1.0" },
    {
      name: "tool",
      version: "1.0",
      scripts: { tool: "tool:main" },
      files: { "tool.py": "def main():\n    import extra" },
    },
    { name: "unwanted", version: "1.0" },
  ]);
  const rest =
    '[dependency-groups]\ndev = ["unwanted"]\n[tool.pdm.scripts]\nnested = "{pdm} run report.py"\n';
  const files = {
    "pyproject.toml": pyproject({ dependencies: ["base<3", "tool"] }, rest),
    "report.py": REPORT,
  };
  box = createSandbox({ index, files });
  await box.ok("lock");
  await box.ok("install", "--prod");
  await index.add(
    { name: "base", version: "2.0" },
    { name: "base", version: "3.0" },
    { name: "extra", version: "1.0", requires: ["base"] },
    { name: "eager", version: "1.0", requires: ["base>=2"] },
  );
});

const report = async (place: Sandbox, ...args: string[]): Promise<string> =>
  (await place.ok("run", ...args)).stdout.trim();

test("--with adds to the locked versions, changes nothing, and needs no index the second time", async () => {
  const before = [
    box.read("pyproject.toml"),
    box.read("pdm.lock"),
    box.read(".pdm-python"),
    await box.installed(),
  ];
  expect(await report(box, "--with", "extra", "report.py")).toBe("base==1.0 extra==1.0 tool==1.0");
  const asked = index.requests.length;
  expect(await report(box, "--with", "extra", "nested")).toBe("base==1.0 extra==1.0 tool==1.0");
  // A command of the project's own dependencies sees the added package too.
  expect((await box.ok("run", "--with", "extra", "tool")).stderr).toBe("");
  expect(index.requests.length).toBe(asked);
  expect([
    box.read("pyproject.toml"),
    box.read("pdm.lock"),
    box.read(".pdm-python"),
    await box.installed(),
  ]).toEqual(before);
});

test("a locked version moves only where it must, and a typed version wins", async () => {
  const { stdout, stderr } = await box.ok("run", "--with", "eager", "report.py");
  expect([stdout.trim(), stderr]).toEqual([
    "base==2.0 eager==1.0 tool==1.0",
    expect.stringContaining("uses base 2.0 instead"),
  ]);
  expect(await report(box, "--with", "base==3.0", "report.py")).toBe("base==3.0 tool==1.0");
});

test("a path starts from where the user is", async () => {
  box.write(sourceTree({ name: "local", version: "1.0" }, "libs/local"));
  const { stdout } = await box.ok("run", "--with", "./local", "../report.py", { cwd: "libs" });
  expect(stdout.trim()).toBe("base==1.0 local==1.0 tool==1.0");
});

test("--python runs in another environment, from the same lockfile", async () => {
  const flags = ["--python", systemPython().series];
  expect(await report(box, ...flags, "report.py")).toBe("base==1.0 tool==1.0");
  expect(await report(box, ...flags, "python", "-c", "import sys; print(sys.prefix)")).toContain(
    "environments",
  );
  expect((await box.tpdm("run", "--python", "3.6", "report.py")).stderr).toContain("outside requires-python");
});

test("--with works outside a project, and on top of a script's own dependencies", async () => {
  const files = {
    "report.py": REPORT,
    "script.py": `# /// script\n# dependencies = ["base<3"]\n# ///\n${REPORT}`,
  };
  const bare = createSandbox({ index, files });
  expect(await report(bare, "--with", "extra", "python", "report.py")).toBe("base==3.0 extra==1.0");
  expect(await report(bare, "--with", "extra", "report.py")).toBe("base==3.0 extra==1.0");
  expect(await report(bare, "--with", "extra", "script.py")).toBe("base==2.0 extra==1.0");
  expect(await report(bare, "script.py")).toBe("base==2.0");
  expect(readdirSync(bare.project).sort()).toEqual(["report.py", "script.py"]);
});

test.each([
  ["absent", "This run requires absent."],
  ["base=>1", ">="],
])("--with %s is an error, and nothing runs", async (requirement, cause) => {
  const { code, stdout, stderr } = await box.tpdm("run", "--with", requirement, "report.py");
  expect([code > 0, stdout, stderr]).toEqual([true, "", expect.stringContaining(cause)]);
});
