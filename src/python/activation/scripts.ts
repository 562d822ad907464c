/** Writes a venv's activation scripts, and the commands that load them. */
import { basename, join, relative } from "node:path";
import { IS_WINDOWS } from "../../support/environment.js";
import { isFile, toPosix } from "../../support/files.js";
import type { PythonEnvironment } from "../environment.js";
import bat from "./activate.bat?raw";
import csh from "./activate.csh?raw";
import fish from "./activate.fish?raw";
import nu from "./activate.nu?raw";
import ps1 from "./activate.ps1?raw";
import sh from "./activate.sh?raw";
import activateThis from "./activate_this.py?raw";
import deactivateBat from "./deactivate.bat?raw";

export const SHELLS = ["bash", "zsh", "fish", "csh", "nu", "powershell", "cmd"] as const;
export type Shell = (typeof SHELLS)[number];

interface Dialect {
  /** The first is written; other tools spell it the other ways. */
  readonly files: readonly [string, ...string[]];
  readonly template: string;
  readonly load: string;
  /** Makes one word of any text. */
  quote(text: string): string;
}

const quotePosix = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
const POSIX: Dialect = { files: ["activate"], template: sh, load: "source ", quote: quotePosix };

const DIALECTS: Readonly<Record<Shell, Dialect>> = {
  bash: POSIX,
  zsh: POSIX,
  fish: {
    files: ["activate.fish"],
    template: fish,
    load: "source ",
    quote: (text) => `'${text.replace(/['\\]/g, "\\$&")}'`,
  },
  csh: {
    files: ["activate.csh"],
    template: csh,
    load: "source ",
    quote: (text) => quotePosix(text).replace(/[!\n]/g, "\\$&"),
  },
  nu: { files: ["activate.nu"], template: nu, load: "overlay use ", quote: (text) => JSON.stringify(text) },
  powershell: {
    files: ["activate.ps1", "Activate.ps1"],
    template: ps1,
    load: ". ",
    // Curly quotes end a string too.
    quote: (text) => `'${text.replace(/['\u2018-\u201b]/g, "$&$&")}'`,
  },
  cmd: { files: ["activate.bat"], template: bat, load: "", quote: (text) => `"${text}"` },
};

/** By their names in the venv's directory of scripts. */
export function activationScripts({ root, scheme }: PythonEnvironment, prompt: string): Map<string, string> {
  // Shells expand their prompt each time they show it, which no quoting here could prevent.
  const label = prompt.replace(/[^\p{L}\p{N} .,:=+@()[\]_-]/gu, "_");
  const values = { ROOT: root, PROMPT: label, SCRIPTS: basename(scheme.scripts) };
  const scripts = new Map<string, string>();
  for (const shell of SHELLS) {
    const { files, template, quote } = DIALECTS[shell];
    if (shell === "cmd" || scripts.has(files[0])) continue;
    const text = template.replace(/@(ROOT|PROMPT|SCRIPTS)@/g, (_, key: keyof typeof values) =>
      quote(values[key]),
    );
    scripts.set(files[0], text);
  }
  scripts.set(
    "activate_this.py",
    activateThis.replace("@PACKAGES@", toPosix(relative(root, scheme.purelib))),
  );
  if (IS_WINDOWS) {
    scripts.set("activate.bat", bat.replace("@PROMPT@", label).replaceAll("\n", "\r\n"));
    scripts.set("deactivate.bat", deactivateBat.replaceAll("\n", "\r\n"));
  }
  return scripts;
}

/** What to type into the shell. Undefined if the venv has no script for it. */
export function activationCommand(
  { kind, root, scheme }: PythonEnvironment,
  shell: Shell,
): string | undefined {
  const { files, load, quote } = DIALECTS[shell];
  const word = (path: string): string => (/^[\w/.:-]+$/.test(path) ? path : quote(path));
  if (kind !== "venv") return `conda activate ${word(root)}`;
  const script = files.map((name) => join(scheme.scripts, name)).find(isFile);
  return script && load + word(script);
}
