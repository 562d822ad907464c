/** Parses a request for a Python, such as `3.12`, `3.13t`, `pypy@3.10`, `3.9-32` or `>=3.10,<3.13`. */
import { admits, parseSpecifier, type Specifier, tryParseSpecifier } from "../standards/specifier.js";
import { parseVersion } from "../standards/version.js";
import { isDisjoint } from "../support/range-set.js";
import { type Interpreter, pythonVersion } from "./interpreter.js";

export interface PythonRequest {
  readonly text: string;
  readonly versions: Specifier;
  /** Such as `rc1`, if that very pre-release is asked for. */
  readonly prerelease?: string | undefined;
  readonly implementation?: string | undefined;
  /** Undefined admits both kinds. */
  readonly freeThreaded?: boolean | undefined;
  readonly is64Bit?: boolean | undefined;
}

/** What a request is matched against: an interpreter, or one that could be downloaded. */
export interface PythonBuild {
  readonly implementation: string;
  readonly version: string;
  readonly freeThreaded: boolean;
  readonly is64Bit: boolean;
}

const REQUEST =
  /^(?:(?<name>cpython|python|pypy|graalpy)[@-]?|(?<other>[a-z]+)@)?(?:(?<release>\d+(?:\.\d+){0,2})(?<pre>(?:a|b|rc)\d+)?(?<t>t)?(?:-(?<bits>32|64))?)?$/;

/** Undefined for anything else, such as a path. */
export function parsePythonRequest(text: string): PythonRequest | undefined {
  if (/^[<>=!~]/.test(text)) {
    const versions = tryParseSpecifier(text);
    return versions && { text, versions };
  }
  const { name, other, release, pre, t, bits } = REQUEST.exec(text.toLowerCase())?.groups ?? {};
  if (!name && !release) return undefined;
  return {
    text,
    versions: parseSpecifier(release ? `==${release}.*` : ""),
    prerelease: pre,
    implementation: name === "python" ? undefined : (name ?? other),
    freeThreaded: release ? t !== undefined : undefined,
    is64Bit: bits ? bits === "64" : undefined,
  };
}

/** Whether any version could meet both. */
export function overlaps(request: PythonRequest, required: Specifier): boolean {
  return !isDisjoint(request.versions.range, required.range);
}

export function buildOf(interpreter: Interpreter): PythonBuild {
  return { ...interpreter, version: pythonVersion(interpreter) };
}

/** As PDM names an installation: `cpython@3.13.1t`. */
export function buildName({ implementation, version, freeThreaded }: PythonBuild): string {
  return `${implementation}@${version}${freeThreaded ? "t" : ""}`;
}

export function satisfies(build: PythonBuild, request: PythonRequest): boolean {
  const agrees = (key: "implementation" | "freeThreaded" | "is64Bit"): boolean =>
    request[key] === undefined || request[key] === build[key];
  return (
    agrees("implementation") &&
    agrees("freeThreaded") &&
    agrees("is64Bit") &&
    build.version.endsWith(request.prerelease ?? "") &&
    admits(request.versions, parseVersion(build.version.replace(/[a-z].*/, "")))
  );
}

/** Whether it is an ordinary Python, which is what a user means who gives no further detail. */
export function isOrdinary({ implementation, version, freeThreaded }: PythonBuild): boolean {
  return implementation === "cpython" && !freeThreaded && /^[\d.]+$/.test(version);
}
