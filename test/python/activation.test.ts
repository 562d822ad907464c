import { join } from "node:path";
import { expect, test } from "vitest";
import { activationCommand, type Shell } from "../../src/python/activation/scripts.js";
import { probeInterpreter } from "../../src/python/interpreter.js";
import { createVenv } from "../../src/python/venv.js";
import { findProgram, IS_WINDOWS } from "../../src/support/environment.js";
import { createSandbox, succeeded, systemPython } from "../helpers/sandbox.js";

const AWKWARD = IS_WINDOWS ? "it's a $x & é" : `it's a "$(touch hit)" \`x\` \\ ! é @PROMPT@`;
const SHOW =
  'import os, sys\nprint(sys.prefix, os.environ.get("VIRTUAL_ENV"), os.environ["PATH"].count("é"), sep="|")\n';
const box = createSandbox({ files: { "show.py": SHOW } });
const base = await probeInterpreter(systemPython().path, { env: box.env, cacheFolder: box.home });
const venv = createVenv(join(box.root, AWKWARD), base, { prompt: "demo $(touch hit)" });

const RUNNERS: readonly (readonly [program: string, Shell, ...flags: string[]])[] = [
  ["bash", "bash", "-eu"],
  ["dash", "bash", "-eu"],
  ["zsh", "zsh", "-feu"],
  ["fish", "fish", "--no-config"],
  ["tcsh", "csh", "-fe"],
  ["nu", "nu", "--no-config-file"],
  ["pwsh", "powershell", "-NoProfile", "-File"],
];

for (const [program, shell, ...flags] of RUNNERS) {
  const isAbsent = !findProgram(program, box.env) || (IS_WINDOWS && program !== "pwsh");
  test.skipIf(isAbsent)(
    `${program}, if installed, activates twice over and then leaves no trace`,
    async () => {
      const load = activationCommand(venv, shell)?.replace(/^source/, program === "dash" ? "." : "source");
      // PowerShell runs no file without this ending, and the others do not mind it.
      const script = `${program}.ps1`;
      box.write(script, [load, load, "python show.py", "deactivate", "python show.py", ""].join("\n"));
      const { stdout, stderr } = succeeded(await box.run(program, ...flags, script));
      expect(stdout.trim().split(/\r?\n/)).toEqual([`${venv.root}|${venv.root}|1`, `${base.prefix}|None|0`]);
      expect([stderr, box.exists("hit")]).toEqual(["", false]);
    },
  );
}

test.skipIf(IS_WINDOWS)("the prompt names the venv, and holds nothing that a shell would run", async () => {
  const script = `PS1='> '; ${activationCommand(venv, "bash")}; echo "$PS1"; deactivate; echo "$PS1"`;
  expect((await box.run("bash", "-c", script)).stdout).toBe("(demo _(touch hit)) > \n> \n");
});

test("activate_this.py puts the venv's packages first in a running Python", async () => {
  const script = "import runpy, sys; runpy.run_path(sys.argv[1]); print(sys.path[0])";
  const { stdout } = await box.run(
    base.executable,
    "-c",
    script,
    join(venv.scheme.scripts, "activate_this.py"),
  );
  expect(stdout.trim()).toBe(venv.scheme.purelib);
});
