/** Decides which targets a new lock has. */
import type { Lock, LockTarget } from "../../lockfile/lock.js";
import {
  createFileFilter,
  createFileOrder,
  formatPythonRange,
  IMPLEMENTATIONS,
  isSameTarget,
  pythonsExpression,
  targetMarker,
  targetPythons,
  targetValues,
  valuesMarker,
} from "../../lockfile/target.js";
import type { Layout, Target } from "../../resolver/request.js";
import { markerFromText } from "../../standards/marker/convert.js";
import { ALWAYS, and, anyOf, implies, NEVER } from "../../standards/marker/diagram.js";
import { pythonMarker } from "../../standards/marker/python-range.js";
import { formatPlatform, parsePlatform } from "../../standards/platform.js";
import { formatSpecifier, parseSpecifier, type Specifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import { listOf } from "../../support/words.js";
import type { Context } from "../context.js";
import { projectInterpreter } from "../environments/environment.js";
import type { TargetOptions } from "./lock-options.js";

export async function chooseTargets(
  context: Context,
  declared: Specifier,
  previous: Lock | undefined,
  options: TargetOptions,
): Promise<{ targets: LockTarget[]; forResolver: Target[]; layout: Omit<Layout, "isSorted"> }> {
  const pythons = await declaredPythons(context, declared, previous, options);
  const narrow = (target: LockTarget): LockTarget => ({
    ...target,
    requiresPython: formatPythonRange(parseSpecifier(target.requiresPython), pythons),
  });
  const isPossible = (target: LockTarget): boolean => targetPythons(target) !== NEVER;

  const old =
    previous && declared.clauses.length > 0 && followsProject(previous)
      ? previous.targets.map((target) => ({ ...target, requiresPython: "" }))
      : (previous?.targets ?? []);
  let targets = old.map(narrow).filter(isPossible);
  const asked = askedTarget(options);
  if (asked) {
    const target = narrow(asked);
    if (!isPossible(target))
      throw new TpdmError(
        "usage",
        `--python "${options.python}" has nothing in common with requires-python "${formatSpecifier(pythons)}"`,
      );
    targets = options.append ? [...targets, target] : [target];
  } else if (
    targets.length > 0 &&
    !options.append &&
    !implies(pythonMarker(pythons), anyOf(targets.map(targetPythons))) &&
    pythons.clauses.length > 0
  ) {
    const covered = listOf([...new Set(targets.map((target) => target.requiresPython))]);
    context.reporter({
      kind: "notice",
      message: `The lockfile stays limited to Python ${covered}; --python changes that`,
    });
  } else if (options.append)
    throw new TpdmError("usage", "--append needs --python, --platform or --implementation", { exitCode: 2 });
  if (targets.length === 0) targets = [narrow({ requiresPython: "" })];
  if (!targets.every(isPossible))
    throw context.workspace.root.document
      .at("project", "requires-python")
      .error("allows no version of Python");
  targets = targets.filter((target, i) => targets.findIndex((other) => isSameTarget(target, other)) === i);

  const forResolver = targets.map((target) => ({
    region: targetMarker(target),
    known: targetValues(target),
    label: and(
      implies(pythonMarker(pythons), targetPythons(target)) ? ALWAYS : targetPythons(target),
      targets.length > 1 ? valuesMarker(targetValues(target)) : ALWAYS,
    ),
    // A new target must not reuse the file lists of other targets. A target that only narrows with the project may.
    trustsPrevious: (!asked || options.append) && wasCovered(target, previous),
    acceptsFile: createFileFilter(target),
  }));
  const projectPythons = pythonMarker(pythons);
  const forLayout = targets.map((target) => ({
    pythons: implies(projectPythons, targetPythons(target))
      ? undefined
      : pythonsExpression(target.requiresPython),
    compareFiles: createFileOrder(target),
  }));
  return { targets, forResolver, layout: { projectPythons, targets: forLayout } };
}

/** A lock from before targets has the files for every Python, and for every platform if it is cross-platform. */
function wasCovered(target: LockTarget, previous: Lock | undefined): boolean {
  if (!previous?.targets.length) return previous?.strategies.includes("cross_platform") ?? false;
  return previous.targets.some(
    (old) =>
      isSameTarget({ ...old, requiresPython: target.requiresPython }, target) &&
      implies(targetPythons(target), targetPythons(old)),
  );
}

/** Without `requires-python`, the lockfile would have to support every Python ever released. */
async function declaredPythons(
  context: Context,
  declared: Specifier,
  previous: Lock | undefined,
  { python }: TargetOptions,
): Promise<Specifier> {
  if (declared.clauses.length > 0 || python) return declared;
  const [only, ...more] = previous?.targets ?? [];
  if (only?.requiresPython)
    return more.some((other) => other.requiresPython !== only.requiresPython)
      ? declared
      : parseSpecifier(only.requiresPython);
  const range = `>=${(await projectInterpreter(context)).python.join(".")}`;
  if (!context.isGlobal && !context.request)
    context.reporter({
      kind: "warning",
      message: `the project has no requires-python, so it is locked for Python ${range}`,
    });
  return parseSpecifier(range);
}

/**
 * Whether the lock's targets just repeat the project's range, and so should move with it. A range that
 * was asked for with `--python` shows in the marker of every entry.
 */
function followsProject({ targets, packages }: Lock): boolean {
  const pythons = targets[0] && targetPythons(targets[0]);
  if (!pythons || targets.some((target) => targetPythons(target) !== pythons)) return false;
  return (
    packages.length === 0 ||
    packages.some(({ groups, marker }) => groups && !implies(markerFromText(marker), pythons))
  );
}

function askedTarget({ python, platform, implementation }: TargetOptions): LockTarget | undefined {
  if (!python && !platform && !implementation) return undefined;
  if (implementation && !Object.hasOwn(IMPLEMENTATIONS, implementation)) {
    throw new TpdmError(
      "usage",
      `--implementation takes ${listOf(Object.keys(IMPLEMENTATIONS), "or")}, not "${implementation}"`,
      { exitCode: 2 },
    );
  }
  return {
    requiresPython: python?.replace(/^(?=\d)/, ">=") ?? "",
    platform: platform && formatPlatform(parsePlatform(platform)),
    implementation,
  };
}
