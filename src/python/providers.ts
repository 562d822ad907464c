/** Lists the places where Pythons get installed. It starts no interpreter. */
import { basename, join } from "node:path";
import {
  expandHome,
  findProgram,
  homeFolder,
  IS_WINDOWS,
  searchPath,
  type Variables,
} from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { listFolder } from "../support/files.js";
import { capture } from "../support/process.js";
import { pythonIn } from "./environment.js";

export interface ProviderOptions {
  readonly env: Variables;
  /** Where `python install` puts interpreters. */
  readonly installRoot?: string | undefined;
}

type Provider = (options: ProviderOptions) => string[] | Promise<string[]>;

const PROGRAM = IS_WINDOWS ? /^(python|pypy)(3(\.\d+t?)?)?\.exe$/i : /^(python|pypy|graalpy)(3(\.\d+t?)?)?$/;

/** By their names in `python.providers`. */
export const PROVIDERS: Readonly<Record<string, Provider>> = {
  // What a shim leads to is found through its own tool's directory.
  path: ({ env }) =>
    searchPath(env)
      .filter((folder) => basename(folder) !== "shims")
      .flatMap((folder) =>
        readable(folder).flatMap((name) => (PROGRAM.test(name) ? join(folder, name) : [])),
      ),
  asdf: ({ env }) =>
    installations(join(expandHome(env.ASDF_DATA_DIR || "~/.asdf", env), "installs", "python")),
  pyenv: ({ env }) => installations(join(pyenvRoot(env), "versions")),
  mise: ({ env }) =>
    installations(join(env.MISE_DATA_DIR || dataFolder("mise", env.LOCALAPPDATA, env), "installs", "python")),
  // PDM files its own installations under this name.
  rye: ({ env, installRoot }) =>
    [installRoot ?? [], expandHome(env.RYE_PY_ROOT || "~/.rye/py", env)].flat().flatMap(installations),
  uv: ({ env }) =>
    installations(env.UV_PYTHON_INSTALL_DIR || join(dataFolder("uv", env.APPDATA, env), "python")),
  winreg: ({ env }) => (IS_WINDOWS ? registeredPythons(env) : []),
  macos: () => installations("/Library/Frameworks/Python.framework/Versions"),
};

export function pyenvRoot(env: Variables): string {
  return expandHome(env.PYENV_ROOT || (IS_WINDOWS ? "~/.pyenv/pyenv-win" : "~/.pyenv"), env);
}

/** The program of each installation in a directory of them. Hidden ones are still being unpacked. */
export function installations(folder: string): string[] {
  return readable(folder).flatMap((name) => (!name.startsWith(".") && pythonIn(join(folder, name))) || []);
}

function dataFolder(tool: string, onWindows: string | undefined, env: Variables): string {
  return join((IS_WINDOWS ? onWindows : env.XDG_DATA_HOME) || join(homeFolder(env), ".local", "share"), tool);
}

/** PATH often names directories of other users. */
function readable(folder: string): string[] {
  try {
    return listFolder(folder);
  } catch (error) {
    if (error instanceof TpdmError) return [];
    throw error;
  }
}

async function registeredPythons(env: Variables): Promise<string[]> {
  if (!findProgram("reg", env)) return [];
  const keys = ["HKCU\\Software", "HKLM\\Software", "HKLM\\Software\\WOW6432Node"];
  const replies = await Promise.all(
    keys.map((key) => capture("reg", ["query", `${key}\\Python`, "/s"], { env })),
  );
  return replies.flatMap(({ stdout }) => parseRegistry(stdout));
}

/** The programs that PEP 514 entries name, from what `reg query /s` prints. */
export function parseRegistry(listing: string): string[] {
  return listing.split(/^(?=HKEY_)/m).flatMap((key) => {
    if (!/^.*\\InstallPath\s*$/im.test(key)) return [];
    const program = /^\s+ExecutablePath\s+REG_SZ\s+(.*\S)/m.exec(key)?.[1];
    // The unnamed value is "(Default)" in the system's language.
    const folder = /^\s+\(.*?\)\s+REG_SZ\s+(.*\S)/m.exec(key)?.[1];
    return program ?? (folder ? `${folder.replace(/\\$/, "")}\\python.exe` : []);
  });
}
