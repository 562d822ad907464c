/** Turns a backend's output into an error that says what to do. */
import { TpdmError } from "../support/errors.js";
import { lastLines } from "../support/process.js";

export interface FailedBuild {
  readonly name: string | undefined;
  readonly subject: string;
  readonly isIsolated: boolean;
}

type Advise = (match: RegExpExecArray, build: FailedBuild) => string;

/** Modules whose distribution has another name. */
const DISTRIBUTIONS: Readonly<Record<string, string>> = {
  Cython: "cython",
  distutils: "setuptools",
  skbuild: "scikit-build",
  yaml: "pyyaml",
};
/** An extension that is compiled against one of these works only with the same release. */
const NEEDS_SAME_RELEASE = ["torch", "tensorflow", "jaxlib"];

const CAUSES: readonly (readonly [RegExp, Advise])[] = [
  [
    /Python\.h'?:? (No such file|file not found)/,
    () => "Python's header files are missing; install its development package, such as python3-dev",
  ],
  [
    /(?:fatal error: '?|Cannot open include file: ')longintrepr\.h/,
    () => "this release is too old for Python 3.11 and later; use a newer release, or an older Python",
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
  [/No module named 'setuptools\.command\.test'/, () => holdBack("setuptools", 72)],
  [/Invalid dash-separated key|Invalid uppercase key/, () => holdBack("setuptools", 78)],
  [/use_2to3 is invalid/, () => holdBack("setuptools", 58)],
  [
    /error in \S+ setup command: '(extras_require|install_requires|python_requires|tests_require)'/,
    () => holdBack("setuptools", 66),
  ],
  [/AttributeError: .*cython_sources/, () => holdBack("cython", 3)],
  [/No module named '(\w+)/, ([, module = ""], build) => adviseOnModule(module, build)],
  [
    /\b([A-Z][A-Z0-9_]{2,})'? environment variable (?:is not set|must be set)|os\.environ\[.*\n(?:.*\n){1,8}?KeyError: '(\w+)'/,
    (match, build) =>
      `the build needs an environment variable; set env = { ${match[1] ?? match[2]} = "..." } under ${tableOf(build)}`,
  ],
  [
    /Killed signal terminated program|virtual memory exhausted|\bKilled$/m,
    (_, build) =>
      `the compiler ran out of memory; run fewer compiler jobs at once, for example with env = { MAX_JOBS = "2" } under ${tableOf(build)}`,
  ],
];

function holdBack(tool: string, major: number): string {
  return `the package needs an older ${tool}; set build-constraints = ["${tool}<${major}"] under [tool.pdm.resolution]`;
}

function adviseOnModule(module: string, build: FailedBuild): string {
  // setuptools stopped shipping it in release 82.
  const distribution =
    module === "pkg_resources"
      ? "setuptools<82"
      : Object.hasOwn(DISTRIBUTIONS, module)
        ? DISTRIBUTIONS[module]
        : module;
  if (!build.isIsolated)
    return `the build imports ${module}, which the environment lacks; add it with \`tpdm add --dev "${distribution}"\`, or set isolation = true under ${tableOf(build)}`;
  const item = NEEDS_SAME_RELEASE.includes(module)
    ? `{ requirement = "${module}", match-runtime = true }`
    : `"${distribution}"`;
  return `the build imports ${module} without requiring it; set requires = [${item}] under ${tableOf(build)}, or install it and pass --no-isolation`;
}

function tableOf({ name = "PACKAGE" }: FailedBuild): string {
  return `[tool.tpdm.build.${name}]`;
}

export function buildFailure(build: FailedBuild, problem: string, output: string): TpdmError {
  const hints = CAUSES.flatMap(([pattern, advise]) => {
    const match = pattern.exec(output);
    return match ? [advise(match, build)] : [];
  });
  return new TpdmError("build-failed", `cannot build ${build.subject}: ${problem}`, {
    detail: lastLines(output, 20),
    hint:
      hints[0] ??
      (output
        ? `-v shows all that the build printed; requires, env and config-settings under ${tableOf(build)} change how it is built`
        : undefined),
  });
}
