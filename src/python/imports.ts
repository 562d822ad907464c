/** Asks Python's own parser what some source files import. No file is run. */
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { capture, lastLines } from "../support/process.js";
import script from "./list_imports.py?raw";

export interface Import {
  readonly module: string;
  /** What `from module import ...` takes. Each name may be a module too. */
  readonly names: readonly string[];
  /**
   * An `optional` import may fail without harm. A `conditional` one runs only on some machines, or as the
   * fallback for another import. Only type checkers follow a `typing` one.
   */
  readonly guard: "none" | "conditional" | "optional" | "typing";
  readonly line: number;
  readonly column: number;
}

export interface FileImports {
  readonly imports: readonly Import[];
  /** Strings that may name a module, as in Django's settings. */
  readonly mentions: readonly string[];
  /** The command lines that the file starts. */
  readonly commands: readonly string[];
  /** Why the file could not be parsed. */
  readonly error?: { readonly message: string; readonly line: number };
}

export interface ImportReport {
  /** The top-level modules of the standard library. */
  readonly standard: ReadonlySet<string>;
  /** One report for each path, in order. */
  readonly files: readonly FileImports[];
}

/** A project supports more than the Python that parses it, and these are standard only on some others. */
const STANDARD_ELSEWHERE = `__main__ test annotationlib compression graphlib tomllib zoneinfo aifc asynchat
  asyncore audioop cgi cgitb chunk crypt distutils imghdr imp lib2to3 mailcap msilib nis nntplib ossaudiodev
  pipes smtpd sndhdr spwd sunau telnetlib uu xdrlib _winapi msvcrt nt winreg winsound fcntl grp posix pwd
  resource termios`.split(/\s+/);

export async function listImports(
  python: string,
  paths: readonly string[],
  { env, signal }: { readonly env: Variables; readonly signal: AbortSignal | undefined },
): Promise<ImportReport> {
  const input = JSON.stringify(paths);
  const { exitCode, stdout, output } = await capture(python, ["-I", "-S", "-c", script], {
    env,
    signal,
    input,
  });
  if (exitCode !== 0) {
    throw new TpdmError("bad-interpreter", `${python} failed to list the project's imports`, {
      detail: lastLines(output, 10),
    });
  }
  const { standard, files } = JSON.parse(lastLines(stdout, 1)) as {
    standard: string[];
    files: FileImports[];
  };
  return { standard: new Set([...standard, ...STANDARD_ELSEWHERE]), files };
}
