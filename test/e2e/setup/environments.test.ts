import { lstatSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { venvProgram } from "../../helpers/machine.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../../helpers/sandbox.js";
import { chosenVersion, installFakePython, machineWith, pyenvFolder } from "../../python/fake-python.js";

const project = (rest = ""): Sandbox => createSandbox({ files: { "pyproject.toml": pyproject({}, rest) } });
const prefix = "import sys; print(sys.prefix)";

describe.skipIf(IS_WINDOWS).concurrent("among several Pythons, whose stand-ins need a POSIX shell", () => {
  test("each way of choosing beats the one before", async () => {
    const box = machineWith(["3.8.1", "3.9.1", "3.10.1", "3.11.1", "3.12.1", "3.13.1", "3.14.1", "3.15.1"]);
    expect(await chosenVersion(box)).toBe("3.15.1");
    box.write(".python-version", "\ufeff3.8\r\n");
    expect(await chosenVersion(box)).toBe("3.8.1");
    await box.ok("venv", "create", "--name", "central", "3.9");
    expect(await chosenVersion(box)).toBe("3.9.1");
    await box.ok("venv", "create", "3.10");
    expect(await chosenVersion(box)).toBe("3.10.1");
    await box.ok("venv", "create", "--name", "active", "3.11");
    box.env.VIRTUAL_ENV = (await box.ok("venv", "--path", "active")).stdout.trim();
    expect(await chosenVersion(box)).toBe("3.11.1");
    expect(await chosenVersion(box, { PDM_IGNORE_ACTIVE_VENV: "1" })).toBe("3.10.1");
    box.write(".pdm-python", `${pyenvFolder(box, "3.12.1")}/bin/python3\n`);
    expect(await chosenVersion(box)).toBe("3.12.1");
    expect(await chosenVersion(box, { PDM_IGNORE_SAVED_PYTHON: "1" })).toBe("3.11.1");
    box.env.PDM_PYTHON = `${pyenvFolder(box, "3.13.1")}/bin/python3`;
    expect(await chosenVersion(box)).toBe("3.13.1");
    expect(await chosenVersion(box, { PDM_IN_VENV: "central" })).toBe("3.9.1");
  });

  test("a venv outside requires-python is replaced, and the user is told why", async () => {
    const box = machineWith(["3.8.1", "3.12.1"], { "requires-python": ">=3.10" });
    await box.ok("venv", "create", "3.8");
    expect((await box.ok("info", "--python")).stderr).toBe(
      'Replacing .venv, whose Python 3.8.1 is outside requires-python ">=3.10"\nCreated .venv with Python 3.12.1\n',
    );
  });

  test("a venv whose Python was uninstalled is listed as broken, and made again", async () => {
    const box = machineWith(["3.9.1", "3.12.1"]);
    await box.ok("use", "--no-version-file", "3.12");
    box.remove(pyenvFolder(box, "3.12.1"));
    expect((await box.ok("venv", "list")).stdout).toBe(`*  in-project: ${box.path(".venv")} (broken)\n`);
    expect((await box.ok("info", "--python")).stderr).toContain("whose Python is missing or broken");
    expect(await chosenVersion(box)).toBe("3.9.1");
  });

  test("a version that is absent or not allowed is named, with its source", async () => {
    const box = machineWith(["3.9.1"], { "requires-python": ">=3.9.1" });
    box.write(".python-version", "3.12\n");
    expect((await box.tpdm("info")).stderr).toMatch(
      /is 3.12, as .python-version asks.*found 3.9.1.*python install 3.12/s,
    );
    expect((await box.ok("info", { env: { PDM_PYTHON_VERSION: "3.8" } })).stderr).toContain(
      "PDM_PYTHON_VERSION is ignored",
    );
    expect((await box.tpdm("use", "3.8")).stderr).toContain(
      'Python 3.8 is outside requires-python ">=3.9.1"',
    );
    expect(await chosenVersion(box, { PDM_USE_PYTHON_VERSION: "0" })).toBe("3.9.1");
  });

  test("an active conda environment is used, but never conda's base", async () => {
    const box = machineWith(["3.12.1"]);
    const conda = join(box.home, "conda");
    symlinkSync(installFakePython(conda, "3.10.1"), join(conda, "bin/python"));
    mkdirSync(join(conda, "conda-meta"));
    expect(await chosenVersion(box, { CONDA_PREFIX: conda, CONDA_DEFAULT_ENV: "work" })).toBe("3.10.1");
    expect(await chosenVersion(box, { CONDA_PREFIX: conda, CONDA_DEFAULT_ENV: "base" })).toBe("3.12.1");
  });

  test("use keeps a venv of the same Python, replaces any other, and saves the choice", async () => {
    const box = machineWith(["3.9.1", "3.12.1"]);
    await box.ok("use", "3.9");
    box.write(".venv/package", "");
    await box.ok("use", pyenvFolder(box, "3.9.1"));
    expect([box.exists(".venv/package"), box.read(".python-version")]).toEqual([true, "3.9\n"]);
    expect((await box.ok("use", "-f", "3.12")).stderr).toContain("Replacing .venv, which has Python 3.9.1");
    expect([box.exists(".venv/package"), box.read(".pdm-python")]).toEqual([
      false,
      box.path(".venv/bin/python"),
    ]);
  });

  test("use points the scripts in __pypackages__ at the new Python", async () => {
    const box = machineWith(["3.9.1", "3.9.2"]);
    box.env.PDM_USE_VENV = "0";
    const script = (version: string): string => `#!${pyenvFolder(box, version)}/bin/python3\nmain()\n`;
    await box.ok("use", "3.9.1");
    box.write("__pypackages__/3.9/bin/tool", script("3.9.1"));
    await box.ok("use", "3.9.2");
    expect(box.read("__pypackages__/3.9/bin/tool")).toBe(script("3.9.2"));
  });

  test("conda is run with the version and the further arguments", async () => {
    const box = machineWith([]);
    const python = installFakePython(join(box.home, "source"), "3.10.1");
    const script = `#!/bin/sh\nPATH=/bin:/usr/bin\necho "$@" > args\nmkdir "$4/conda-meta" "$4/bin"\ncp '${python}' "$4/bin/python"\n`;
    installFakePython(box.home, "3.8.1");
    writeFileSync(join(box.home, "bin/conda"), script, { mode: 0o755 });
    await box.ok("venv", "create", "--with", "conda", "--with-pip", "3.10", "numpy");
    expect(box.read("args")).toBe(`create --yes --prefix ${box.path(".venv")} python=3.10 pip numpy\n`);
    expect((await box.ok("venv", "activate")).stdout).toMatch(/^conda activate .*\.venv/);
    expect((await box.tpdm("venv", "create", "--force", ".venv")).stderr).toContain("its own Python");
  });
});

describe.concurrent("with the real Python", () => {
  test("eight runs at once make one venv", async () => {
    const box = project();
    const runs = await Promise.all(Array.from({ length: 8 }, () => box.ok("run", "python", "-c", prefix)));
    expect(runs.map(({ stdout }) => stdout.trim())).toEqual(Array(8).fill(box.path(".venv")));
    expect(runs.filter(({ stderr }) => stderr.includes("Created"))).toHaveLength(1);
    expect(readdirSync(box.path(".venv")).filter((name) => name.startsWith(".tpdm"))).toEqual([]);
  });

  test("after a kill at any step of replacing a venv, the next run has a whole one", async () => {
    const box = project();
    box.write(
      "kill.cjs",
      `const fs = require("node:fs"); let left = Number(process.env.STEPS);
for (const name of ["mkdirSync", "writeFileSync", "symlinkSync", "renameSync", "rmSync", "copyFileSync"]) {
  const real = fs[name];
  fs[name] = (...args) => (args.slice(0, 2).some((path) => String(path).startsWith(${JSON.stringify(box.path(".venv"))})) && left-- === 0
    ? process.kill(process.pid, "SIGKILL") : real(...args));
}`,
    );
    await box.ok("info", "--python");
    const listing = (): string[] =>
      ["", IS_WINDOWS ? "Scripts" : "bin"].flatMap((folder) => readdirSync(box.path(".venv", folder)));
    const whole = listing();
    let steps = 0;
    for (; ; steps += 2) {
      const env = { STEPS: String(steps), NODE_OPTIONS: "--require ./kill.cjs" };
      if ((await box.onNode("venv", "create", "--force", { env })).code === 0) break;
      expect((await box.ok("info", "--python")).stdout.trim()).toBe(venvProgram(box.path(".venv"), "python"));
      expect(listing().filter((name) => !name.startsWith(".tpdm-lock"))).toEqual(whole);
    }
    expect(steps).toBeGreaterThan(20);
  });

  test.each([
    ["a folder of other things", { ".venv/notes.txt": "mine" }],
    ["a file", { ".venv": "mine" }],
    ["a venv that is also a project", { ".venv/pyproject.toml": "mine", ".venv/pyvenv.cfg": "mine" }],
  ])("%s at .venv is never deleted", async (_, files) => {
    const box = project();
    box.write(files);
    for (const words of [
      ["info", "--python"],
      ["venv", "create", "--force"],
    ]) {
      expect((await box.tpdm(...words)).stderr).toContain("so tpdm does not delete it");
    }
    for (const path of Object.keys(files)) expect(box.read(path)).toBe("mine");
  });

  test.skipIf(IS_WINDOWS)(
    "a link at .venv stays a link, and one at .pdm-python is not written through",
    async () => {
      const box = project();
      box.write("../precious", "mine");
      symlinkSync("../elsewhere", box.path(".venv"));
      symlinkSync("../precious", box.path(".pdm-python"));
      await box.ok("info", "--python");
      await box.ok("venv", "create", "--force");
      expect(lstatSync(box.path(".venv")).isSymbolicLink()).toBe(true);
      expect([box.exists("../elsewhere/pyvenv.cfg"), box.read("../precious")]).toEqual([true, "mine"]);
    },
  );

  test("venvs are named, chosen, removed and purged", async () => {
    const box = project("[tool.pdm.scripts]\npost_use = \"python -c 'import sys; print(sys.prefix)'\"\n");
    await box.ok("venv", "create", "-n", "a");
    await box.ok("venv", "create", { env: { PDM_VENV_IN_PROJECT: "false" } });
    expect((await box.tpdm("venv", "create", "-n", "a")).stderr).toContain("add --force");
    expect((await box.tpdm("venv", "create", "-n", "../a")).stderr).toContain("cannot name");
    expect((await box.tpdm("venv", "create", "--python", "3.9")).code).toBe(2);
    const root = (await box.ok("venv", "--path", "a")).stdout.trim();
    expect((await box.ok("use", "--venv", "a")).stdout.trim()).toBe(root);
    expect((await box.ok("venv", "list")).stdout.replace(/: .*/g, "")).toBe(
      `-  ${systemPython().series}\n*  a\n`,
    );
    expect((await box.ok("venv", "activate", "--shell", "fish")).stdout).toContain("activate.fish");

    await box.ok("venv", "remove", "-y", "a");
    expect([box.exists(root), box.exists(".pdm-python")]).toEqual([false, false]);
    box.write(join(root, "../documents/notes.txt"), "mine");
    expect((await box.tpdm("venv", "purge")).code).toBe(2);
    await box.ok("venv", "purge", "--force");
    expect(readdirSync(join(root, ".."))).toEqual(["documents"]);
  });

  test.each(["create --python 3", "--path in-project list"])("venv %s is refused", async (line) => {
    const { code, stderr } = await project().tpdm("venv", ...line.split(" "));
    expect([code, stderr]).toEqual([
      2,
      expect.stringContaining("--path and --python can be used only with `tpdm venv` itself"),
    ]);
  });

  test("--with-pip gives a pip that belongs to the venv", async (context) => {
    const box = project();
    context.skip(
      (await box.run(systemPython().path, "-m", "ensurepip", "--version")).code !== 0,
      "no ensurepip",
    );
    await box.ok("venv", "create", "--with-pip");
    expect((await box.run(venvProgram(box.path(".venv"), "pip"), "--version")).stdout).toContain(
      box.path(".venv"),
    );
  });

  test("without venvs, packages and their .pth files come from __pypackages__", async () => {
    const box = project();
    box.env.PDM_USE_VENV = "false";
    const folder = box.path("__pypackages__", systemPython().series);
    expect((await box.ok("info", "--packages")).stdout.trim()).toBe(folder);
    box.write({ [join(folder, "lib/edit.pth")]: box.path("src"), "src/linked.py": "print('linked')" });
    const script = "import linked, sys; print(any(path.endswith('-packages') for path in sys.path))";
    expect((await box.ok("run", "python", "-c", script)).stdout).toMatch(/^linked\s+False/);
    expect((await box.ok("run", "-s", "python", "-c", script)).stdout).toMatch(/^linked\s+True/);
    expect(box.exists(".venv")).toBe(false);
  });

  test("the global project uses the Python's own packages, or the user's", async () => {
    const box = project();
    const ask = async (code: string): Promise<string> =>
      (await box.run(systemPython().path, "-c", code)).stdout;
    expect((await box.ok("info", "-g", "--packages")).stdout).toBe(
      await ask("import sysconfig; print(sysconfig.get_path('purelib'))"),
    );
    await box.ok("config", "global_project.user_site", "true");
    expect((await box.ok("info", "-g", "--packages")).stdout).toBe(
      await ask("import site; print(site.getusersitepackages())"),
    );
  });

  test("a member of a workspace uses the root's environment and settings", async () => {
    const box = project('[tool.pdm.workspace]\nmembers = ["member"]\n');
    box.write({
      "member/pyproject.toml": pyproject({ name: "member" }),
      "member/pdm.toml": "python.use_venv = false\n",
    });
    expect((await box.ok("run", "python", "-c", prefix, { cwd: "member" })).stdout.trim()).toBe(
      box.path(".venv"),
    );
    expect([box.exists(".pdm-python"), box.exists("member/.pdm-python")]).toEqual([true, false]);
  });
});
