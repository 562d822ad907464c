/** Describes another machine's interpreter from its name alone, in order to choose the files that it needs. */
import { IMPLEMENTATIONS, targetValues } from "../../lockfile/target.js";
import { type Interpreter, pythonVersion } from "../../python/interpreter.js";
import { parsePlatform } from "../../standards/platform.js";
import { TpdmError } from "../../support/errors.js";

export interface NamedRuntime {
  /** `3.12`, `3.12.4` or `3.13t`. */
  readonly python?: string | undefined;
  readonly platform?: string | undefined;
  readonly implementation?: "cpython" | "pypy" | undefined;
}

/** What is not named stays as `real` has it. The result's paths are still those of `real`. */
export function targetInterpreter(real: Interpreter, named: NamedRuntime): Interpreter {
  const { implementation = real.implementation } = named;
  const platform = named.platform && fromWheelTag(named.platform);
  const system = platform === undefined ? undefined : parsePlatform(platform);
  const elsewhere = {
    ...real,
    platform: system ?? real.platform,
    markers: {
      ...real.markers,
      ...(system && { platform_release: "", platform_version: "" }),
      ...targetValues({ requiresPython: "", platform }),
    },
  };
  if (named.python === undefined && implementation === real.implementation) return elsewhere;

  const text = named.python ?? /^[\d.]+/.exec(pythonVersion(real))?.[0] ?? "";
  const [, minor, micro = "0", suffix = ""] = /^3\.(\d{1,2})(?:\.(\d{1,3}))?(t)?$/.exec(text) ?? [];
  if (minor === undefined)
    throw new TpdmError("usage", `"${text}" is not one version of Python, such as 3.12, 3.12.4 or 3.13t`, {
      exitCode: 2,
    });
  const full = `3.${minor}.${micro}`;
  return {
    ...elsewhere,
    implementation,
    python: [3, Number(minor)],
    freeThreaded: suffix === "t",
    abis: [
      implementation === "pypy" ? `pypy3${minor}_pp73` : `cp3${minor}${Number(minor) < 8 ? "m" : suffix}`,
    ],
    markers: {
      ...elsewhere.markers,
      python_version: `3.${minor}`,
      python_full_version: full,
      implementation_name: implementation,
      implementation_version: full,
      platform_python_implementation: IMPLEMENTATIONS[implementation] ?? implementation,
    },
  };
}

const OLD_MANYLINUX: Readonly<Record<string, string>> = { "1": "2_5", "2010": "2_12", "2014": "2_17" };

/** pip's `--platform` takes a wheel's platform tag, and that is what the guides of hosting services give. */
function fromWheelTag(name: string): string {
  return name
    .replace(/^manylinux(1|2010|2014)_/, (_, age: string) => `manylinux_${OLD_MANYLINUX[age]}_`)
    .replace(/^linux_/, "manylinux_2_17_")
    .replace(/^macosx_/, "macos_")
    .replace(/^win32$/, "windows_x86")
    .replace(/^win_/, "windows_");
}
