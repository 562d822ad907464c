/** Writes a virtual environment directly, which is many times faster than asking Python to. */
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { IS_WINDOWS } from "../support/environment.js";
import { isFile, writeAtomic } from "../support/files.js";
import { type PythonEnvironment, venvEnvironment } from "./environment.js";
import { type Interpreter, pythonVersion } from "./interpreter.js";

export interface VenvOptions {
  readonly prompt?: string | undefined;
  readonly systemSitePackages?: boolean | undefined;
}

/** `root` must not exist, or be empty. `pyvenv.cfg` is written last, so a venv that has it is whole. */
export function createVenv(root: string, base: Interpreter, options: VenvOptions = {}): PythonEnvironment {
  const environment = venvEnvironment(root, base);
  const { scripts, purelib } = environment.scheme;
  mkdirSync(purelib, { recursive: true });
  mkdirSync(scripts, { recursive: true });
  writeFileSync(join(root, ".gitignore"), "*\n");

  if (IS_WINDOWS) {
    const launchers = join(base.prefix, "Lib", "venv", "scripts", "nt");
    for (const [name, launcher] of [
      ["python.exe", "venvlauncher.exe"],
      ["pythonw.exe", "venvwlauncher.exe"],
    ] as const) {
      copyFileSync(join(launchers, isFile(join(launchers, launcher)) ? launcher : name), join(scripts, name));
    }
  } else {
    symlinkSync(base.baseExecutable, join(scripts, "python"));
    for (const name of ["python3", `python${base.python.join(".")}`])
      symlinkSync("python", join(scripts, name));
    if (base.is64Bit && process.platform !== "darwin") symlinkSync("lib", join(root, "lib64"));
  }

  const settings = [
    `home = ${dirname(base.baseExecutable)}`,
    `implementation = ${base.markers.platform_python_implementation}`,
    `version = ${pythonVersion(base)}`,
    `include-system-site-packages = ${options.systemSitePackages ?? false}`,
    ...(options.prompt ? [`prompt = ${options.prompt.replace(/\s+/g, " ")}`] : []),
    `tpdm = ${TPDM_VERSION}`,
  ];
  writeAtomic(join(root, "pyvenv.cfg"), `${settings.join("\n")}\n`);
  return environment;
}
