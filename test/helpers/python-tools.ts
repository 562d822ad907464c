/** Pinned tools from PyPI, installed once into venvs in the user's cache folder. */
import { execFile } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { userFolder } from "../../src/support/environment.js";
import { withFileLock } from "../../src/support/file-lock.js";
import { removeTree } from "../../src/support/files.js";
import { sha256 } from "../../src/support/hash.js";
import { systemPython, venvProgram } from "./machine.js";

export const DEVELOPMENT_CACHE: string = userFolder("cache", "tpdm-development", process.env);

const PEERS = [
  "pdm==2.29.4",
  "hishel<2",
  "uv==0.13.15",
  "packaging==26.4",
  "python-dotenv==1.2.4",
  "pip",
  "build",
];

/** Gives the path of a program in the venv. */
export type Tools = (program: string) => string;

/** PDM, uv, pip, and a Python that has `packaging`, `dotenv` and `build`. */
export function installPeers(): Promise<Tools> {
  return installVenv(PEERS, (python) => [python, "-m", "pip", "install", "-q", ...PEERS]);
}

/** Further tools, in a venv of their own: `(await installTools("poetry==2.1.3"))("poetry")`. */
export async function installTools(...requirements: string[]): Promise<Tools> {
  const uv = (await installPeers())("uv");
  const flags = ["-q", "--system-certs", "--compile-bytecode"];
  return installVenv(requirements, (python) => [
    uv,
    "pip",
    "install",
    ...flags,
    "-p",
    python,
    ...requirements,
  ]);
}

async function installVenv(
  requirements: readonly string[],
  installer: (python: string) => [string, ...string[]],
): Promise<Tools> {
  const base = systemPython();
  const venv = join(DEVELOPMENT_CACHE, "tools", sha256(JSON.stringify([base, requirements])).slice(0, 16));
  const stamp = join(venv, "complete");
  const run = promisify(execFile);
  if (!existsSync(stamp)) {
    await withFileLock(`${venv}.lock`, { subject: venv, reporter: () => {} }, async () => {
      if (existsSync(stamp)) return;
      removeTree(venv);
      await run(base.path, ["-m", "venv", ...(requirements === PEERS ? [] : ["--without-pip"]), venv]);
      const [program, ...args] = installer(venvProgram(venv, "python"));
      await run(program, args);
      writeFileSync(stamp, requirements.join("\n"));
    });
  }
  return (program) => venvProgram(venv, program);
}
