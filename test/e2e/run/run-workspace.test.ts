import { basename } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../../helpers/sandbox.js";

const TASKS = `[tool.pdm.scripts]
test = "python ../../step.py"
meet = "python ../../meet.py"
`;
const member = (name: string, dependencies: string[], rest = TASKS): Record<string, string> => ({
  [`libs/${name}/pyproject.toml`]: pyproject({ name, dependencies }, rest),
});
const FILES = {
  "pyproject.toml": pyproject(
    {},
    '[tool.pdm.workspace]\nmembers = ["libs/*"]\n[tool.pdm.scripts]\ntest = "{pdm} run --all-packages test"\n',
  ),
  // `app` needs `core` through `mid`, which has no tasks. `core` needs `app` only for development.
  ...member("app", ["mid"]),
  ...member("mid", ["core"], ""),
  ...member("core", [], `${TASKS}[dependency-groups]\ndev = ["app"]\n`),
  ...member("solo", []),
  "step.py": `import os, sys, time
name = os.path.basename(os.getcwd())
print("ran", name, end="", flush=True)
if "wait" in sys.argv: print(); sys.stdout.flush(); time.sleep(100)
sys.exit(7 if name in sys.argv else 0)`,
  // It ends only if `core` and `solo` run at the same time.
  "meet.py": `import os, time
open("here", "w").close()
while not all(os.path.exists(f"../{name}/here") for name in ("core", "solo")): time.sleep(0.01)`,
  ".gitignore": ".venv\n.pdm-python\nhere\n",
};

let box: Sandbox;
beforeAll(() => {
  box = createSandbox({ files: FILES });
});

const ran = (stdout: string): string[] => stdout.match(/(?<=^\w+ +\| ran )\w+/gm) ?? [];

test("a task runs in each member that has it, dependencies first, with labels and a summary", async () => {
  const { stdout, stderr } = await box.ok("run", "test");
  expect(ran(stdout)).toEqual(["core", "app", "solo"]);
  expect(stdout).toMatch(/^app +passed/m);
  expect(stderr).toContain("3 of 3 members passed");
});

test("a failure skips the dependents, and the others still run", async () => {
  const { code, stdout } = await box.tpdm("run", "--all-packages", "--jobs", "3", "test", "core");
  expect([code, ran(stdout).sort()]).toEqual([7, ["core", "solo"]]);
  expect(stdout).toMatch(/^app +skipped \(needs core\)/m);
});

test("--jobs runs members at the same time", async () => {
  expect((await box.ok("run", "--all-packages", "--jobs", "2", "meet")).stderr).toContain("3 of 3");
});

test("--package runs a task or a program in the members named", async () => {
  expect(ran((await box.ok("run", "--package", "app", "--package", "Core", "test")).stdout)).toEqual([
    "core",
    "app",
  ]);
  const { stdout } = await box.ok(
    "run",
    "--package",
    "mid",
    "python",
    "-c",
    "import os; print(os.getcwd())",
    { cwd: "libs/app" },
  );
  expect(basename(stdout.trim())).toBe("mid");
  expect((await box.ok("run", "--list", "--package", "app")).stdout).toContain("meet");
});

test("--changed-since keeps the members that changed, and their dependents", async () => {
  const git = async (...args: string[]): Promise<unknown> =>
    succeeded(await box.run("git", "-c", "user.name=Test", "-c", "user.email=test@example.org", ...args));
  const changed = async (): Promise<string[]> =>
    ran((await box.ok("run", "--all-packages", "--changed-since", "base", "test")).stdout);
  for (const args of [
    ["init", "-q"],
    ["add", "."],
    ["commit", "-qm", "Start"],
    ["tag", "base"],
  ])
    await git(...args);
  expect(await changed()).toEqual([]);
  box.write("libs/solo/é new.py", "");
  expect(await changed()).toEqual(["solo"]);
  await git("add", ".");
  await git("mv", "libs/solo/é new.py", "libs/mid");
  await git("commit", "-qm", "Change");
  expect(await changed()).toEqual(["core", "app"]);
  expect((await box.tpdm("run", "--all-packages", "--changed-since", "bsae", "test")).stderr).toContain(
    "no such branch",
  );
});

test.skipIf(IS_WINDOWS)("SIGTERM ends the running members, and no other starts", async () => {
  const running = box.spawn("run", "--all-packages", "--jobs", "2", "test", "wait");
  await Promise.all([running.waitFor("ran core"), running.waitFor("ran solo")]);
  running.child.kill("SIGTERM");
  const { code, stdout } = await running.done;
  expect([code, ran(stdout).sort()]).toEqual([143, ["core", "solo"]]);
});

test.each([
  ["--all-packages tset", 'did you mean "test"'],
  ["--package cor test", 'did you mean "core"'],
  ["--package mid test", 'no task "test" in mid'],
  ["--jobs 2 test", "--jobs needs --all-packages"],
  ["--all-packages --jobs 0 test", "a number from 1 up"],
])("run %s is explained", async (line, message) => {
  const { code, stderr } = await box.tpdm("run", ...line.split(" "));
  expect([code > 0, stderr]).toEqual([true, expect.stringContaining(message)]);
});

test("--package completes to the members", async () => {
  const { stdout } = await box.ok("completion", "--suggest=", "--", "run", "--package");
  expect(stdout.match(/^.*(?=\t)/gm)).toEqual(["app", "core", "mid", "solo", "demo"]);
});
