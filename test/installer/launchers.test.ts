import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { windowsLauncher } from "../../src/installer/launchers.js";
import type { Interpreter } from "../../src/python/interpreter.js";
import { zip } from "../helpers/packages.js";
import { systemPython, temporaryFolder } from "../helpers/sandbox.js";

const SCRIPTS = "C:\\Users\\Zoë 100%\\.venv\\Scripts";
const STUBS = ["t32", "t64", "t64-arm", "w32", "w64", "w64-arm"];

async function windowsPython(arch: string, hasPip = true): Promise<Interpreter> {
  const prefix = temporaryFolder();
  const bundled = join(prefix, "Lib", "ensurepip", "_bundled");
  mkdirSync(bundled, { recursive: true });
  const files = Object.fromEntries(STUBS.map((name) => [`pip/_vendor/distlib/${name}.exe`, `MZ ${name}`]));
  if (hasPip) writeFileSync(join(bundled, "pip-24.0-py3-none-any.whl"), await zip(files));
  return { prefix, executable: `${SCRIPTS}\\python.exe`, platform: { os: "windows", arch } } as Interpreter;
}

test.each([
  ["x86_64", false, "t64", "python.exe"],
  ["x86_64", true, "w64", "pythonw.exe"],
  ["aarch64", false, "t64-arm", "python.exe"],
  ["x86", false, "t32", "python.exe"],
])(
  "on %s, with a window: %s, a launcher is %s, a line for %s and a zip",
  async (arch, isGui, stub, python) => {
    const [launcher] = await windowsLauncher("tool", "print('hello')", isGui, await windowsPython(arch));
    const { fileName = "", content = Buffer.alloc(0) } = launcher ?? {};
    // The program finds its line by counting back from the zip's end record, so the offsets must not include it.
    const end = content.length - 22;
    const start = end - content.readUInt32LE(end + 12) - content.readUInt32LE(end + 16);
    expect([fileName, content.toString("utf8", 0, start)]).toEqual([
      "tool.exe",
      `MZ ${stub}#!"${SCRIPTS}\\${python}"\n`,
    ]);

    // It then hands its own path to Python.
    const path = join(temporaryFolder(), fileName);
    writeFileSync(path, content);
    expect(execFileSync(systemPython().path, [path], { encoding: "utf8" }).trim()).toBe("hello");
  },
);

test("a Python without pip gets a batch file", async () => {
  const files = await windowsLauncher("tool", "pass", false, await windowsPython("x86_64", false));
  expect(files.map(({ fileName, content }) => [fileName, content.toString()])).toEqual([
    ["tool-script.py", "pass"],
    ["tool.cmd", `@"${SCRIPTS.replace("%", "%%")}\\python.exe" "%~dp0tool-script.py" %*\r\n`],
  ]);
});
