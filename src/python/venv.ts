/** Writes a virtual environment directly, which is many times faster than asking Python to. */
import { copyFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { IS_WINDOWS } from "../support/environment.js";
import { isFile, makeFolders, writeAtomic } from "../support/files.js";
import { activationScripts } from "./activation/scripts.js";
import { type PythonEnvironment, venvEnvironment } from "./environment.js";
import { type Interpreter, pythonIdentifier, pythonVersion } from "./interpreter.js";

export interface VenvOptions {
  readonly prompt?: string | undefined;
  readonly systemSitePackages?: boolean | undefined;
}

/** `root` must not exist, or be empty. `pyvenv.cfg` is written last, so a venv that has it is whole. */
export function createVenv(root: string, base: Interpreter, options: VenvOptions = {}): PythonEnvironment {
  const environment = venvEnvironment(root, base);
  const { scripts, purelib } = environment.scheme;
  makeFolders(purelib);
  makeFolders(scripts);
  writeFileSync(join(root, ".gitignore"), "*\n");
  // Backup tools and build backends skip a directory that has this.
  writeFileSync(join(root, "CACHEDIR.TAG"), "Signature: 8a477f597d28d172789f06886806bc55\n");

  if (IS_WINDOWS) {
    const launchers = join(base.prefix, "Lib", "venv", "scripts", "nt");
    const suffix = base.freeThreaded ? "t" : "";
    for (const [name, launcher] of [
      ["python.exe", `venvlauncher${suffix}.exe`],
      ["pythonw.exe", `venvwlauncher${suffix}.exe`],
    ] as const) {
      copyFileSync(join(launchers, isFile(join(launchers, launcher)) ? launcher : name), join(scripts, name));
    }
  } else {
    symlinkSync(base.baseExecutable, join(scripts, "python"));
    const names = ["python3", `python${base.python.join(".")}`, `python${pythonIdentifier(base)}`];
    if (base.implementation === "pypy") names.push("pypy", "pypy3");
    for (const name of new Set(names)) symlinkSync("python", join(scripts, name));
    if (base.is64Bit && process.platform !== "darwin") symlinkSync("lib", join(root, "lib64"));
  }

  for (const [name, text] of activationScripts(environment, options.prompt || basename(root))) {
    writeFileSync(join(scripts, name), text);
  }

  const settings = [
    `home = ${dirname(base.baseExecutable)}`,
    `implementation = ${base.markers.platform_python_implementation}`,
    `version = ${pythonVersion(base)}`,
    `version_info = ${pythonVersion(base)}`,
    `executable = ${base.baseExecutable}`,
    `include-system-site-packages = ${options.systemSitePackages ?? false}`,
    ...(options.prompt ? [`prompt = ${options.prompt.replace(/\s+/g, " ")}`] : []),
    `tpdm = ${TPDM_VERSION}`,
  ];
  writeAtomic(join(root, "pyvenv.cfg"), `${settings.join("\n")}\n`);
  return environment;
}
