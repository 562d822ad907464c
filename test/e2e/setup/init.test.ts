import { chmodSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { delimiter } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { listFolder } from "../../../src/support/files.js";
import { TPDM_COMMAND } from "../../helpers/machine.js";
import onTerminal from "../../helpers/on_terminal.py?raw";
import { createSandbox, pyproject, type Sandbox, succeeded, systemPython } from "../../helpers/sandbox.js";

const { series } = systemPython();
const GIT_USER = { "../home/.gitconfig": '[user]\nname = "Jo \\"J\\" Doe"\nemail = jo@example.org\n' };

test("init -n gives PDM's files, with no readme that is absent", async () => {
  const box = createSandbox({ folder: "Café app!", files: GIT_USER });
  await box.ok("init", "-n");
  expect(listFolder(box.project)).toEqual([".git", ".gitignore", ".pdm-python", ".venv", "pyproject.toml"]);
  expect(box.read("pyproject.toml")).toBe(`[project]
name = "Cafe-app"
version = "0.1.0"
description = ""
authors = [
    {name = "Jo \\"J\\" Doe", email = "jo@example.org"},
]
dependencies = []
requires-python = "==${series}.*"
license = "MIT"

[tool.pdm]
distribution = false
`);
  await box.ok("check", "--strict");
});

test("the library passes its own test under its new name", async () => {
  const box = createSandbox();
  const flags = [
    "--name",
    "My.Lib",
    "--project-version",
    "2.0",
    "--license",
    "ISC",
    "--backend",
    "hatchling",
  ];
  await box.ok("init", "--no-git", ...flags, "--python", systemPython().path);
  expect(box.toml("pyproject.toml")).toMatchObject({
    project: {
      name: "My.Lib",
      version: "2.0",
      license: "ISC",
      readme: "README.md",
      "requires-python": `>=${series}`,
    },
    "build-system": { requires: ["hatchling"], "build-backend": "hatchling.build" },
    tool: { pdm: { distribution: true } },
  });
  expect(box.exists(".git")).toBe(false);
  expect((await box.ok("run", "test", { env: { PYTHONPATH: "src" } })).stderr).toContain("Ran 1 test");
  await box.ok("check", "--strict");
});

test("new makes the folder, and the application runs", async () => {
  const box = createSandbox();
  await box.ok("new", "application", "apps/my-app", "-n");
  const options = { cwd: "apps/my-app", env: { PYTHONPATH: "src" } };
  expect((await box.ok("run", "python", "-m", "my_app", "you", options)).stdout.trim()).toBe("Hello, you!");
  await box.ok("check", "--strict", "apps/my-app");
});

test("a project that is there keeps all that it says, and gets no sample code", async () => {
  const text = `# mine
[project]
name = "x"  # short
dynamic = ["version", "description"]
dependencies = ["a"]
requires-python = ">=3.6"

[[project.authors]]
name = "A"

[[project.authors]]
name = "B"

[build-system]
requires = ["maturin"]
build-backend = "maturin"
`;
  const box = createSandbox({
    files: { "pyproject.toml": text, "x/__init__.py": "", ".gitignore": "own\n" },
  });
  await box.ok("init", "-n");
  expect(box.read("pyproject.toml")).toBe(`${text}\n[tool.pdm]\ndistribution = true\n`);
  expect([box.read(".gitignore"), box.exists("src")]).toEqual(["own\n", false]);
  await box.ok("init", "-n", "--overwrite");
  expect(box.read(".gitignore")).toContain(".pdm-python");
});

test("a project inside another joins its workspace", async () => {
  const box = createSandbox({ files: { "pyproject.toml": pyproject() } });
  await box.ok("new", "packages/a");
  expect(box.toml("pyproject.toml")).toMatchObject({
    tool: { pdm: { workspace: { members: ["packages/a"] } } },
  });
  expect(box.toml("packages/a/pyproject.toml")).toMatchObject({ project: { "requires-python": ">=3.8" } });
  expect(listFolder(box.path("packages/a"))).toEqual(["pyproject.toml"]);
});

describe("a template of one's own", () => {
  const files = {
    "template/pyproject.toml": `# kept\n[project]\nname = "sample"\nversion = "9"\n\n[project.scripts]\nsample = "sample.cli:main"\n
[tool.pdm.scripts]\npost_init = "python -c 'print(6 * 7)'"\n`,
    "template/sample/cli.py": "import sample\nsamples = 1\n",
    "template/logo.png": Buffer.from([0xff, 0, 0x80]),
    "template/run.sh": "",
  };

  test("takes the project's name, and its post_init runs unless it is skipped", async () => {
    const box = createSandbox({ files });
    expect((await box.ok("new", "./template", "my-app")).stdout.trim()).toBe("42");
    expect(box.read("my-app/pyproject.toml")).toMatch(/^# kept\n.*my-app = "my_app.cli:main"/s);
    expect(box.read("my-app/my_app/cli.py")).toBe("import my_app\nsamples = 1\n");
    expect(readFileSync(box.path("my-app/logo.png"))).toEqual(files["template/logo.png"]);
    expect((await box.ok("new", "-k", "post_init", "./template", "other")).stdout).toBe("");
  });

  test.skipIf(IS_WINDOWS)(
    "comes from a branch, with its modes but without links that lead outside",
    async () => {
      const box = createSandbox({ files: { ...files, ...GIT_USER } });
      chmodSync(box.path("template/run.sh"), 0o755);
      symlinkSync(box.path("../home/.gitconfig"), box.path("template/outside"));
      for (const words of [
        "init",
        "commit --allow-empty -m a",
        "checkout -b next",
        "add .",
        "commit -m b",
        "checkout -",
      ]) {
        succeeded(await box.run("git", ...words.split(" "), { cwd: "template" }));
      }
      const { stderr } = await box.ok(
        "new",
        "--no-git",
        `${pathToFileURL(box.path("template"))}@next`,
        "app",
      );
      expect(stderr).toContain("outside is left out");
      expect(statSync(box.path("app/run.sh")).mode & 0o100).toBe(0o100);
      expect([box.exists("app/outside"), box.exists("app/.git")]).toEqual([false, false]);
    },
  );
});

test.each([
  [["libary"], 'did you mean "library"?'],
  [["./gone"], "there is no template ./gone"],
  [["."], "has no pyproject.toml"],
  [["--name", "a b"], "is not a project name"],
  [["--project-version", "one"], "is not a version"],
  [["--python", "3.999"], "3.999"],
])("new %j fails and leaves nothing", async (args, message) => {
  const box = createSandbox();
  const { code, stderr } = await box.tpdm("new", ...args, "a/b");
  expect([code !== 0, listFolder(box.project)]).toEqual([true, []]);
  expect(stderr).toContain(message);
});

test.skipIf(IS_WINDOWS)("another generator gets the template and the flags after it", async () => {
  const box = createSandbox({ files: { "../bin/copier": '#!/bin/sh\necho "$@"\n' } });
  chmodSync(box.path("../bin/copier"), 0o755);
  const env = { PATH: box.path("../bin") + delimiter + box.env.PATH };
  const { stdout } = await box.ok("init", "--copier", "gh:a/b", "--data", "x=1", { env });
  expect(stdout).toBe(`copy gh:a/b ${box.project} --data x=1\n`);
});

describe.skipIf(IS_WINDOWS)("on a terminal", () => {
  const DOWN = "\x1b[B";
  async function converse(box: Sandbox, dialogue: readonly (readonly [string, string])[]): Promise<number> {
    const command = [...TPDM_COMMAND, "init", "--python", systemPython().path];
    const outcome = await box.run(systemPython().path, "-c", onTerminal, ...command, {
      input: JSON.stringify(dialogue),
    });
    return JSON.parse(succeeded(outcome).stdout).code;
  }

  test("the answers make the project, a bad one is asked again, and an import is offered", async () => {
    const box = createSandbox({ files: { "requirements.txt": "a>=1" } });
    const code = await converse(box, [
      ["Kind of project", `${DOWN}\r`],
      ["Project name", "demo-\r"],
      ["is not a project name", "2\r"],
      ["Version", "\r"],
      ["Description", "A demo\r"],
      ["Build backend", `${DOWN}\r`],
      ["Licence", "ISC\r"],
      ["Author's name", "Jo\r"],
      ["e-mail", "\r"],
      ["Python versions", "*\r"],
      ["git repository", "n"],
      ["another tool", "\r"],
    ]);
    expect([code, box.exists(".git"), box.exists("src/demo_2/__init__.py")]).toEqual([0, false, true]);
    expect(box.toml("pyproject.toml")).toMatchObject({
      project: {
        name: "demo-2",
        description: "A demo",
        license: "ISC",
        authors: [{ name: "Jo" }],
        dependencies: ["a>=1"],
      },
      "build-system": { "build-backend": "setuptools.build_meta" },
    });
  });

  test("Ctrl-C leaves nothing", async () => {
    const box = createSandbox();
    expect(
      await converse(box, [
        ["Kind of project", "\r"],
        ["Project name", "\x03"],
      ]),
    ).toBe(130);
    expect(listFolder(box.project)).toEqual([]);
  });
});
