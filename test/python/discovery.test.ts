import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { openContext } from "../../src/engine/context.js";
import { ensureEnvironment } from "../../src/engine/environments/environment.js";
import { findPythons } from "../../src/engine/environments/interpreters.js";
import { buildName, buildOf } from "../../src/python/request.js";
import { IS_WINDOWS } from "../../src/support/environment.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../helpers/sandbox.js";
import { installFakePython, machineWith } from "./fake-python.js";

vi.mock("node:child_process", { spy: true });

async function found(box: Sandbox, wanted?: string): Promise<string[]> {
  const names: string[] = [];
  for await (const python of findPythons(await openContext({ cwd: box.project, env: box.env }), wanted)) {
    names.push(buildName(buildOf(python)).replace("cpython@", ""));
  }
  return names;
}

/** It fails when it is run, so a test that passes has only read it. */
function addShim(box: Sandbox, tool: "pyenv" | "asdf", name: string): void {
  const folder = join(box.home, `.${tool}`, "shims");
  mkdirSync(folder, { recursive: true });
  const mark = tool === "pyenv" ? "export PYENV_ROOT=x" : "# asdf-plugin: python";
  writeFileSync(join(folder, name), `#!/bin/sh\n${mark}\nexit 1\n`, { mode: 0o755 });
  box.env.PATH = `${folder}:${box.env.PATH}`;
}

describe.skipIf(IS_WINDOWS)("with stand-ins, which need a POSIX shell", () => {
  test("the Python on PATH comes first, then the newest, and unusual ones last", async () => {
    const box = machineWith(["3.9.1", "3.10.2", "3.10.11", "3.14.0rc1", "3.13.1t", "pypy@3.11.1"]);
    installFakePython(box.home, "3.8.1");
    expect(await found(box)).toEqual([
      "3.8.1",
      "3.10.11",
      "3.10.2",
      "3.9.1",
      "3.14.0rc1",
      "3.13.1t",
      "pypy@3.11.1",
    ]);
    expect(await found(box, "3.10")).toEqual(["3.10.11", "3.10.2"]);
    expect(await found(box, "pypy@3")).toEqual(["pypy@3.11.1"]);
  });

  test("each tool's folder is searched, unless python.providers leaves it out", async () => {
    const box = machineWith(["3.8.1"]);
    installFakePython(join(box.home, ".asdf/installs/python/a"), "3.9.1");
    installFakePython(join(box.home, ".local/share/mise/installs/python/3.10.1"), "3.10.1");
    installFakePython(join(box.home, ".local/share/uv/python/cpython-3.11.1-linux"), "3.11.1");
    installFakePython(join(box.home, ".local/share/pdm/python/cpython@3.12.1"), "3.12.1");
    installFakePython(join(box.home, ".local/share/pdm/python/.cpython@3.13.1.partial"), "3.13.1");
    expect(await found(box)).toEqual(["3.12.1", "3.11.1", "3.10.1", "3.9.1", "3.8.1"]);
    box.write("pdm.toml", '[python]\nproviders = ["uv", "pyenv"]\nuse_pyenv = false\n');
    expect(await found(box)).toEqual(["3.11.1"]);
  });

  test("a broken Python is passed over", async () => {
    const box = machineWith(["3.9.1"]);
    writeFileSync(installFakePython(box.home, "3.8.1"), "\0not a program");
    symlinkSync("/nowhere", join(box.home, "bin/python"));
    expect(await found(box)).toEqual(["3.9.1"]);
  });

  test("a pyenv shim follows its variable, the nearest file, then the global one", async () => {
    const box = machineWith(["3.8.1", "3.9.2", "3.9.10", "3.10.1", "3.11.1"]);
    addShim(box, "pyenv", "python3");
    box.write(join(box.home, ".pyenv/version"), "3.8.1\n");
    expect(await found(box, "python3")).toEqual(["3.8.1"]);
    box.write("../.python-version", "# ours\r\n3.9\r\n3.11.1\r\n");
    expect(await found(box, "python3")).toEqual(["3.9.10"]);
    box.env.PYENV_VERSION = "3.7:3.10.1";
    expect(await found(box, "python3")).toEqual(["3.10.1"]);
    box.env.PYENV_VERSION = "system";
    installFakePython(box.home, "3.7.1");
    expect(await found(box, "python3")).toEqual(["3.7.1"]);
  });

  test("a shim that leads nowhere still stands for its version", async () => {
    const box = machineWith(["3.9.2"]);
    addShim(box, "pyenv", "python3.9");
    expect(await found(box, "python3.9")).toEqual(["3.9.2"]);
  });

  test("an asdf shim follows .tool-versions", async () => {
    const box = machineWith([]);
    for (const version of ["3.9.1", "3.12.1"])
      installFakePython(join(box.home, ".asdf/installs/python", version), version);
    addShim(box, "asdf", "python3");
    box.write(".tool-versions", "nodejs 20.1.0\npython 3.9.1 # ours\n");
    expect(await found(box)).toEqual(["3.9.1", "3.12.1"]);
  });
});

test("with a warm cache, finding a Python and making a venv start no process", async () => {
  const box = createSandbox({ files: { "pyproject.toml": pyproject() } });
  box.env.PATH = dirname(systemPython().path);
  const processesToEnsure = async (): Promise<number> => {
    box.remove(".venv");
    vi.mocked(execFile).mockClear();
    await ensureEnvironment(await openContext({ cwd: box.project, env: box.env }));
    return vi.mocked(execFile).mock.calls.length;
  };
  expect([await processesToEnsure(), await processesToEnsure()]).toEqual([1, 0]);
  expect(await box.python("import sys; print(sys.prefix)")).toBe(box.path(".venv"));
});
