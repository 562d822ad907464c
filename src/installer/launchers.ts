/** Writes the programs that start a package's entry points, and the first lines of its other scripts. */
import { basename, join } from "node:path";
import type { Interpreter } from "../python/interpreter.js";
import { type EntryPoint, parseObjectReference } from "../standards/entry-points.js";
import { TpdmError } from "../support/errors.js";
import { listFolder } from "../support/files.js";

export interface Launcher {
  readonly fileName: string;
  readonly content: Buffer;
}

/** Linux reads at most this many bytes of a shebang line. */
const LONGEST_SHEBANG = 127;

/** The lines that make a script run under `python`, whatever its path is like. */
export function shebang(python: string, options = ""): string {
  // A bare name is looked up on PATH. `env` can do that only if no option follows.
  const isBare = basename(python) === python;
  if (isBare && !options) return `#!/usr/bin/env ${python}\n`;
  const direct = `#!${python}${options}`;
  if (!isBare && Buffer.byteLength(direct) <= LONGEST_SHEBANG && !/\s/.test(python)) return `${direct}\n`;
  // The shell reads this as a command, and Python as a string. Double quotes keep a third single quote from ending it.
  const quoted = `'${python.replace(/['\\]/g, (char) => `'"\\${char}"'`.replace("\\'", "'"))}'`;
  return `#!/bin/sh\n'''exec' ${quoted}${options} "$0" "$@"\n' '''\n`;
}

/**
 * The first lines for a script that a package wrote itself. A string there would displace the script's docstring
 * and break its `__future__` imports, so the shell's line is a comment to Python: it begins with a form feed and
 * a `#`. The shell takes that for the path of a command, which fails, and goes on to `exec`.
 */
export function scriptShebang(python: string, options: string, body: Buffer): string {
  const usual = shebang(python, options);
  if (!usual.startsWith("#!/bin/sh\n") || /[\r\n]/.test(python)) return usual;
  // Python looks for an encoding only in the first two lines, and the script's own is about to become the third.
  const coding = /^[ \t\f]*#.*?(coding[:=][ \t]*[\w.-]+)/.exec(body.toString("latin1", 0, 200))?.[1];
  const quoted = `'${python.replaceAll("'", `'"'"'`)}'`;
  return `#!/bin/sh\n\f#/ 2>/dev/null || exec ${quoted}${options} "$0" "$@"${coding ? ` # ${coding}` : ""}\n`;
}

const SHELL_HEAD =
  /^#!\/bin\/sh\n(?:'''exec'|(\f#\/) 2>\/dev\/null \|\| exec) ((?:'[^']*'|"[^"]*"|[^\s'"])+)(.*?) "\$0" "\$@".*\n(?:' '''\n)?/;

/** Returns the script with its interpreter changed by `replace`, or undefined if `replace` gives none. */
export function retargetScript(
  script: Buffer,
  replace: (python: string) => string | undefined,
): Buffer | undefined {
  const text = script.toString("latin1");
  const decode = (part: string): string => Buffer.from(part, "latin1").toString();
  const windows =
    (text.startsWith("MZ") || /^#!"?[a-z]:/i.test(text)) && /#!"?([a-z]:\\[^"\r\n]*\.exe)"?/i.exec(text);
  if (windows) {
    const python = replace(decode(windows[1] as string));
    const [start, end] = [windows.index, windows.index + windows[0].length];
    return python
      ? Buffer.concat([script.subarray(0, start), Buffer.from(`#!"${python}"`), script.subarray(end)])
      : undefined;
  }
  const [head, isComment, word = "", options = ""] =
    SHELL_HEAD.exec(text) ?? /^#!()(\S+)(.*)\n/.exec(text) ?? [];
  const python = head && replace(decode(word.replace(/'([^']*)'|"([^"]*)"/g, "$1$2")));
  if (!python) return undefined;
  const body = script.subarray(head.length);
  const isLauncher = !isComment && /^(#.*\n)?import (re|sys)\n/.test(text.slice(head.length));
  const newHead = isLauncher ? shebang(python, options) : scriptShebang(python, options, body);
  return Buffer.concat([Buffer.from(newHead), body]);
}

export function launcherSource({ name, value }: EntryPoint, wheel: string): string {
  const reference = parseObjectReference(value);
  if (!reference?.attribute) {
    throw new TpdmError(
      "bad-archive",
      `${wheel} is not a valid wheel: its script "${name}" does not name a function as module:function`,
    );
  }
  return [
    "import sys",
    `from ${reference.module} import ${reference.attribute.split(".")[0]}`,
    'if __name__ == "__main__":',
    '    if sys.argv[0].endswith(".exe"):',
    "        sys.argv[0] = sys.argv[0][:-4]",
    `    sys.exit(${reference.attribute}())`,
    "",
  ].join("\n");
}

/**
 * On Windows a launcher is a small program, a `#!` line and a zipped script, one after the other. The
 * program is the one that pip uses, which every Python installation carries in its bundled pip.
 */
export async function windowsLauncher(
  name: string,
  source: string | Buffer,
  isGui: boolean,
  interpreter: Interpreter,
): Promise<Launcher[]> {
  const python = isGui
    ? interpreter.executable.replace(/python\.exe$/i, "pythonw.exe")
    : interpreter.executable;
  const stub = await findStub(interpreter, isGui);
  if (!stub) {
    const batch = `@"${python.replaceAll("%", "%%")}" "%~dp0${name}-script.py" %*\r\n`;
    return [
      { fileName: `${name}-script.py`, content: Buffer.from(source) },
      { fileName: `${name}.cmd`, content: Buffer.from(batch) },
    ];
  }
  const zip = new (await import("yazl")).default.ZipFile();
  zip.addBuffer(Buffer.from(source), "__main__.py", { compress: false, mtime: new Date(1980, 1, 1) });
  zip.end();
  const parts = [stub, Buffer.from(`#!"${python}"\n`)];
  for await (const chunk of zip.outputStream) parts.push(chunk as Buffer);
  return [{ fileName: `${name}.exe`, content: Buffer.concat(parts) }];
}

async function findStub({ prefix, platform }: Interpreter, isGui: boolean): Promise<Buffer | undefined> {
  const bundled = join(prefix, "Lib", "ensurepip", "_bundled");
  const pip = listFolder(bundled).find((name) => /^pip-.*\.whl$/.test(name));
  if (!pip) return undefined;
  const path = `pip/_vendor/distlib/${isGui ? "w" : "t"}${{ x86_64: "64", aarch64: "64-arm" }[platform.arch] ?? "32"}.exe`;
  const { withZip } = await import("../store/zip.js");
  return withZip(
    join(bundled, pip),
    pip,
    (zip) => zip.entries.filter(({ name }) => name === path).map((entry) => zip.read(entry))[0],
  );
}
