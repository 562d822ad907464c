/** Turns the `requires` of `[tool.tpdm.build.PACKAGE]` into what a build environment is resolved from, or must have. */
import type { SourceTree } from "../../build/builder.js";
import { readInstalled } from "../../installer/installed.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { meetsRange } from "../../lockfile/pins.js";
import type { ExtraRequirement } from "../../project/build-settings.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { askInstallation } from "../../python/installation.js";
import type { Interpreter } from "../../python/interpreter.js";
import { evaluateMarker } from "../../standards/marker/expression.js";
import { leadingName } from "../../standards/name.js";
import { type Requirement, requirementOn } from "../../standards/requirement.js";
import { ANY_VERSION, parseSpecifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import type { BuildRules } from "../build-rules.js";
import type { Context } from "../context.js";
import { ensureEnvironment } from "../environments/environment.js";

export interface ExtraNeeds {
  readonly lines: readonly Requirement[];
  /** They hold each `match-runtime` package to its locked release, whatever the package's own build asks for. */
  readonly overrides: readonly Requirement[];
  /** The locked entries of those packages and of all that they need, so that the build gets the same files. */
  readonly pins: readonly LockedPackage[];
}

export function extraNeeds(rules: BuildRules, { name }: SourceTree, interpreter: Interpreter): ExtraNeeds {
  const extras = extrasFor(rules, name, interpreter);
  const matched = extras
    .filter(({ matchesRuntime }) => matchesRuntime)
    .map(({ requirement }) => requirement.name);
  const { packages, isFinal } =
    matched.length > 0 ? rules.runtime(interpreter) : { packages: [], isFinal: false };
  const pins = new Set(packages.filter((entry) => matched.includes(entry.name)));
  const missing = matched.find((wanted) => !packages.some((entry) => entry.name === wanted));
  if (missing && isFinal) {
    throw new TpdmError(
      "build-failed",
      `match-runtime needs ${missing}, which is not among the packages to install`,
      {
        hint: `add it with \`tpdm add ${missing}\` or select its group, or take match-runtime out of [tool.tpdm.build.${name}]`,
      },
    );
  }
  const overrides = [...pins].map(({ name: pinned, version, link }) => ({
    ...requirementOn(pinned),
    link,
    specifier: link ? ANY_VERSION : parseSpecifier(`==${version}`),
  }));
  for (const entry of pins) {
    const needed: unknown[] = entry.dependencies?.map(leadingName) ?? [];
    for (const other of packages) if (needed.includes(other.name)) pins.add(other);
  }
  return {
    lines: extras.map(({ requirement }) => requirement),
    overrides,
    pins: [...pins].map((entry) => ({ ...entry, marker: undefined, editable: false })),
  };
}

/** Without isolation nothing is installed for a build, so the environment must already have the extra requirements. */
export async function environmentForBuild(
  context: Context,
  rules: BuildRules,
  { name, subject }: SourceTree,
): Promise<PythonEnvironment> {
  const environment = await ensureEnvironment(context);
  const extras = extrasFor(rules, name, environment.interpreter);
  if (extras.length === 0) return environment;
  const sites = [environment.scheme.purelib, ...(await askInstallation(environment, context.env)).sites];
  const installed = sites.flatMap((site) => readInstalled({ purelib: site, platlib: site }));
  for (const { text, requirement } of extras) {
    const found = installed.find((each) => each.name === requirement.name);
    if (found && meetsRange(found.version, requirement.specifier)) continue;
    throw new TpdmError(
      "build-failed",
      `cannot build ${subject} without isolation: the environment lacks ${text}`,
      {
        hint: `install it first with \`tpdm add --dev ${requirement.name}\`, or set isolation = true under [tool.tpdm.build.${name}]`,
      },
    );
  }
  return environment;
}

function extrasFor(
  rules: BuildRules,
  name: string | undefined,
  { markers }: Interpreter,
): ExtraRequirement[] {
  const requires = rules.settingsOf(name)?.requires ?? [];
  return requires.filter(({ requirement: { marker } }) => !marker || evaluateMarker(marker, markers));
}
