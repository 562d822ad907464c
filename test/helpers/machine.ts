/** What the tests and the benchmark take from the machine that they run on. */
import { execFileSync } from "node:child_process";
import { delimiter, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { IS_WINDOWS, searchPath, type Variables } from "../../src/support/environment.js";

export const REPOSITORY: string = fileURLToPath(new URL("../..", import.meta.url));
export const TPDM_BIN: string = join(REPOSITORY, "bin", "tpdm.cjs");

/** The executable that `npm run dist` built, if the tests are to run on it instead of on the npm package. */
export const EXECUTABLE: string | undefined =
  (process.env.TPDM_EXECUTABLE && resolve(process.env.TPDM_EXECUTABLE)) || undefined;

/** The words that start the tpdm under test. */
export const TPDM_COMMAND: readonly [string, ...string[]] = EXECUTABLE
  ? [EXECUTABLE]
  : [process.execPath, TPDM_BIN];

export interface SystemPython {
  readonly path: string;
  /** Such as "3.12.1". */
  readonly version: string;
  /** Such as "3.12". */
  readonly series: string;
}

let python: SystemPython | undefined;

/** The interpreter behind `python3`, and not a shim or a venv that stands in front of it. */
export function systemPython(): SystemPython {
  if (python) return python;
  const script =
    "import sys; print(getattr(sys, '_base_executable', sys.executable)); print('%d.%d.%d' % sys.version_info[:3])";
  const output = execFileSync(IS_WINDOWS ? "python" : "python3", ["-Sc", script], { encoding: "utf8" });
  const [path = "", version = ""] = output.trim().split(/\r?\n/);
  python = { path, version, series: version.replace(/\.\d+$/, "") };
  return python;
}

export function venvProgram(venv: string, name: string): string {
  return IS_WINDOWS ? join(venv, "Scripts", `${name}.exe`) : join(venv, "bin", name);
}

function inherit(pattern: RegExp): Variables {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => pattern.test(name)));
}

/** The proxies and certificates that this machine needs to reach PyPI. */
export function networkVariables(): Variables {
  return inherit(/^(NODE_EXTRA_CA_CERTS|SSL_CERT_(FILE|DIR)|(REQUESTS|CURL)_CA_BUNDLE|PIP_CERT|\w+_PROXY)$/i);
}

/** An environment in which no tool sees the user's settings, caches or active venv. */
export function isolatedVariables(home: string): Variables {
  const folders = searchPath(process.env).filter((folder) => !/[/\\]shims$/.test(folder));
  return {
    ...inherit(/^(SYSTEMROOT|COMSPEC|PATHEXT|TEMP|TMP|TMPDIR|LD_LIBRARY_PATH|USER|LOGNAME)$/i),
    PATH: [dirname(systemPython().path), ...folders].join(delimiter),
    LANG: "C.UTF-8",
    HOME: home,
    ...(IS_WINDOWS && {
      USERPROFILE: home,
      LOCALAPPDATA: join(home, "local"),
      APPDATA: join(home, "roaming"),
    }),
    XDG_CACHE_HOME: join(home, ".cache"),
    XDG_CONFIG_HOME: join(home, ".config"),
    XDG_DATA_HOME: join(home, ".local", "share"),
    XDG_STATE_HOME: join(home, ".local", "state"),
    XDG_CONFIG_DIRS: join(home, "site-config"),
    GIT_CONFIG_NOSYSTEM: "1",
    TPDM_CODE_CACHE: join(REPOSITORY, ".cache", "code"),
  };
}
