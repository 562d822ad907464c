/** Turns a backend's output into an error that says what to do. */
import { TpdmError } from "../support/errors.js";
import { lastLines } from "../support/process.js";

const CAUSES: readonly (readonly [RegExp, (match: RegExpExecArray) => string])[] = [
  [
    /Python\.h'?:? (No such file|file not found)/,
    () => "Python's header files are missing; install its development package, such as python3-dev",
  ],
  [
    /(?:fatal error: '?|Cannot open include file: ')([\w./+-]+\.h(?:pp)?)/,
    (match) =>
      `the header ${match[1]} is missing; install the development package of the library that has it`,
  ],
  [
    /cannot find -l([\w.+-]+)|library (?:not found for -l|')([\w.+-]+)/,
    (match) => `the library lib${match[1] ?? match[2]} is missing; install its development package`,
  ],
  [
    /Microsoft Visual C\+\+ [\d.]+ or greater is required/,
    () => "a C compiler is missing; install the Microsoft C++ Build Tools",
  ],
  [
    /command '[^']*(cc|clang|\+\+)[^']*' failed: No such file|No such file or directory: '[^']*(cc|clang|\+\+)[^'/]*'|unable to execute '|invalid active developer path/,
    () => "a C compiler is missing; install one, such as gcc or Xcode's command line tools",
  ],
  [
    /can't find Rust compiler|Cargo, the Rust package manager, is not installed/,
    () => "a Rust compiler is missing; install one",
  ],
  [
    /No module named '([\w.]+)'/,
    (match) =>
      `the build imports ${match[1]} without requiring it; install that into the project's environment and pass --no-isolation`,
  ],
];

export function buildFailure(subject: string, problem: string, output: string): TpdmError {
  const hints = CAUSES.flatMap(([pattern, advise]) => {
    const match = pattern.exec(output);
    return match ? [advise(match)] : [];
  });
  return new TpdmError("build-failed", `cannot build ${subject}: ${problem}`, {
    detail: lastLines(output, 20),
    hint: hints[0] ?? (output ? "-v shows all that the build printed" : undefined),
  });
}
