/** Stand-ins for Pythons of any version, since a machine may have only one. They can only describe themselves. */
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Interpreter } from "../../src/python/interpreter.js";
import probe from "../../src/python/probe.py?raw";
import { lazy } from "../../src/support/async.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../helpers/sandbox.js";

const realFacts = lazy(
  (): Interpreter => JSON.parse(String(execFileSync(systemPython().path, ["-I", "-c", probe]))),
);

/** `kind` is as in `cpython@3.13.1t`, where the implementation may be left out. */
export function fakePythonScript(kind: string): string {
  const [, implementation = "cpython", version = "", free] = /^(?:(\w+)@)?(.+?)(t)?$/.exec(kind) ?? [];
  const python = version.split(".").slice(0, 2).map(Number);
  const markers = { ...realFacts().markers, python_full_version: version, python_version: python.join(".") };
  const own = {
    executable: "%s",
    baseExecutable: "%s",
    implementation,
    python,
    freeThreaded: !!free,
    markers,
  };
  const format = JSON.stringify({ ...realFacts(), ...own })
    .replace(/%(?!s")/g, "%%")
    .replaceAll("'", "");
  return `#!/bin/sh\nbase=$0\ncase $0 in */bin/python) [ -L "$0" ] && base=$(command -p readlink "$0");; esac\nprintf '${format}\\n' "$0" "$base"\n`;
}

/** Returns its program, which is `bin/python3` in `folder`. */
export function installFakePython(folder: string, kind: string): string {
  const path = join(folder, "bin", "python3");
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, fakePythonScript(kind), { mode: 0o755 });
  return path;
}

export function pyenvFolder(box: Sandbox, kind: string): string {
  return join(box.home, ".pyenv", "versions", kind);
}

/** A project on a machine whose only Pythons are these, installed by pyenv. */
export function machineWith(
  kinds: readonly string[],
  project: Record<string, unknown> = {},
  rest = "",
): Sandbox {
  const box = createSandbox({ files: { "pyproject.toml": pyproject(project, rest) } });
  for (const kind of kinds) installFakePython(pyenvFolder(box, kind), kind);
  box.env.PATH = join(box.home, "bin");
  box.write(
    join(box.home, "site-config/pdm/config.toml"),
    'python.providers = "venv,path,asdf,pyenv,mise,rye,uv"\n',
  );
  return box;
}

/** The version of the Python that the project uses, or would. */
export async function chosenVersion(box: Sandbox, env: Sandbox["env"] = {}): Promise<string> {
  return JSON.parse((await box.ok("info", "--env", { env })).stdout).python_full_version;
}
