import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { createSandbox, type Sandbox } from "../../helpers/sandbox.js";

const CODE = `import importlib.metadata as m
print(*sorted(d.name + "==" + d.version for d in m.distributions()))
`;

async function setUp(): Promise<{ index: Index; box: Sandbox; report(): Promise<string> }> {
  const index = await startIndex([
    { name: "web", version: "1.0", requires: ["idna"] },
    { name: "idna", version: "1.0" },
    { name: "rich", version: "1.0" },
  ]);
  const box = createSandbox({ index, files: { "s.py": CODE } });
  return { index, box, report: async () => (await box.ok("run", "s.py")).stdout.trim() };
}

test("add and remove edit the block, and leave no other file", async () => {
  const { box, report } = await setUp();
  await box.ok("add", "--script", "s.py", "web", "rich<2");
  expect(box.read("s.py")).toBe(
    `# /// script\n# dependencies = [\n#     "web>=1.0",\n#     "rich<2",\n# ]\n# ///\n\n${CODE}`,
  );
  expect(await report()).toBe("idna==1.0 rich==1.0 web==1.0");
  await box.ok("add", "--script", "s.py", "--save-exact", "Rich");
  await box.ok("remove", "--script", "s.py", "web");
  expect(box.read("s.py")).toContain('[\n#     "Rich==1.0",\n# ]');
  expect(await report()).toBe("rich==1.0");
  expect(readdirSync(box.project)).toEqual(["s.py"]);
});

test("run honours the script's lockfile, which add keeps up to date", async () => {
  const { index, box, report } = await setUp();
  await box.ok("add", "--script", "s.py", "web");
  await box.ok("lock", "--script", "s.py");
  await index.add({ name: "idna", version: "2.0" });
  expect(await report()).toBe("idna==1.0 web==1.0");
  await box.ok("add", "--script", "s.py", "rich");
  await box.ok("lock", "--script", "s.py", "--check");
  expect(await report()).toBe("idna==1.0 rich==1.0 web==1.0");

  box.write("s.py", box.read("s.py").replace(/.*rich.*\n/, ""));
  expect((await box.tpdm("lock", "--script", "s.py", "--check")).code).toBe(1);
  const stale = await box.ok("run", "s.py");
  expect([stale.stdout.trim(), stale.stderr]).toEqual([
    "idna==1.0 web==1.0",
    expect.stringContaining("does not match s.py"),
  ]);
  await box.ok("lock", "--script", "s.py", "--no-cache");
  expect(await report()).toBe("idna==2.0 web==1.0");
});

test("a file that does not have the locked hash is refused", async () => {
  const { index, box } = await setUp();
  await box.ok("add", "--script", "s.py", "rich");
  await box.ok("lock", "--script", "s.py");
  box.write(
    "s.py.lock",
    box.read("s.py.lock").replace(index.file("rich-1.0-py3-none-any.whl").sha256, "0".repeat(64)),
  );
  expect(await box.tpdm("run", "s.py")).toMatchObject({ code: 1, stdout: "" });
});

test("a lockfile for other Pythons is refused, with a hint for scripts", async () => {
  const { box } = await setUp();
  await box.ok("add", "--script", "s.py", "rich");
  await box.ok("lock", "--script", "s.py", "--python", ">=3.99");
  expect((await box.tpdm("run", "s.py")).stderr).toMatch(/does not cover.*tpdm lock --script s.py/s);
});

test("uv's lockfile of the same name is neither used nor replaced", async () => {
  const { box, report } = await setUp();
  box.write("s.py.lock", "version = 1\nrevision = 3\n");
  await box.ok("add", "--script", "s.py", "rich");
  expect(await report()).toBe("rich==1.0");
  expect((await box.tpdm("lock", "--script", "s.py")).stderr).toContain("uv's lockfile");
  expect(box.read("s.py.lock")).toBe("version = 1\nrevision = 3\n");
});

test("a command that fails, and a dry run, change nothing", async () => {
  const { box } = await setUp();
  for (const [line, message] of [
    ["add --script s.py absent", "The script requires absent."],
    ["add --script s.py -d rich", "cannot be used with --dev"],
    ["add --script t.py rich", "there is no file"],
    ["remove --script s.py rich", "not among the dependencies"],
    ["lock --script s.py", 'has no "# /// script" block'],
  ] as const) {
    const { code, stderr } = await box.tpdm(...line.split(" "));
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining(message)]);
  }
  expect((await box.ok("add", "--script", "s.py", "--dry-run", "rich")).stdout).toContain(
    "Would add rich>=1.0",
  );
  expect([readdirSync(box.project), box.read("s.py")]).toEqual([["s.py"], CODE]);
});
