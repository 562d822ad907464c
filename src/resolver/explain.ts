/**
 * Explains why there is no solution. It lists the facts of the proof, from the project's requirements down to the
 * conflict, and merges the versions of a package that have the same requirement.
 */
import { DEFAULT_GROUP } from "../project/groups.js";
import { linkUrl } from "../standards/link.js";
import { withExtras } from "../standards/name.js";
import { formatRequirement } from "../standards/requirement.js";
import { formatSpecifier } from "../standards/specifier.js";
import { remember } from "../support/async.js";
import { compareText, listOf, nearest } from "../support/words.js";
import type { Candidate } from "./candidate.js";
import { positions } from "./catalog.js";
import type { Cause, RequiresCause, UnavailableCause } from "./cause.js";
import { explainRefusals } from "./explain-refusals.js";
import { ResolutionError } from "./resolution-error.js";
import { WELL_KNOWN_NAMES } from "./well-known-names.js";

export interface FailureContext {
  /** The marker of the environments that fail, if that is not all of them. */
  readonly where: string | undefined;
  readonly knownNames: readonly string[];
}

/** If one package's releases require more ranges than this, the explanation merges them into one. */
const MAX_VARIANTS = 3;

export function explainFailure(
  proof: readonly Cause[],
  { where, knownNames }: FailureContext,
): ResolutionError {
  const requires = [...new Set(proof)].filter((cause) => cause.kind === "requires");
  requires.sort((a, b) => compareText(a.dependency.requirement.name, b.dependency.requirement.name));
  const sentences = tellRequirements(requires.filter(({ parent }) => !parent));
  const hints: string[] = [];
  const names = new Set(
    requires.filter(({ parent }) => !parent).map(({ dependency }) => dependency.requirement.name),
  );
  let clash: string | undefined;
  let headline = "the requirements cannot all be met";

  for (const name of names) {
    const demands = requires.filter(({ dependency }) => dependency.requirement.name === name);
    const own = requires.filter(({ parent }) => parent?.name === name);
    const unavailable = proof.filter(
      (cause): cause is UnavailableCause => cause.kind === "unavailable" && cause.name === name,
    );
    const limits = proof.flatMap((cause) => {
      if (cause.kind === "constraint" && cause.requirement.name === name)
        return `A constraint allows only ${formatRequirement(cause.requirement)}.`;
      const origin = cause.kind === "link" && cause.candidate.name === name && cause.candidate.origin;
      return origin && origin.kind === "link"
        ? `${name} comes from ${linkUrl(origin.link)}, which has version ${cause.candidate.version.text}.`
        : [];
    });
    const refused = explainRefusals(
      name,
      unavailable.flatMap(({ refusals }) => refusals),
    );
    const { listing, sources = [] } = unavailable.find((cause) => cause.listing) ?? {};
    const unmet =
      listing &&
      demands.find(
        ({ dependency }) =>
          positions(listing.keys, dependency.requirement.specifier.range, false).next().done,
      );

    if (listing?.keys.length === 0) {
      const place =
        sources.length === 0
          ? "the project's settings exclude it from every source"
          : `it is not in ${sources.length > 1 ? "the sources" : "the source"} ${listOf(sources)}`;
      sentences.push(`There is no package ${name}: ${place}.`);
      if (names.size === 1) headline = `the package ${name} was not found`;
      const near = nearest(name, [...knownNames, ...WELL_KNOWN_NAMES]);
      hints.push(
        near ? `did you mean "${near}"?` : `check the spelling of ${name}, and the project's sources`,
      );
    } else if (listing && unmet) {
      const newest = listing.release(listing.keys.length - 1).version.text;
      sentences.push(
        `No release of ${name} matches ${formatSpecifier(unmet.dependency.requirement.specifier)}; the newest is ${newest}.`,
      );
    }
    sentences.push(...new Set(limits), ...refused.sentences, ...tellRequirements(own));
    hints.push(...refused.hints);
    const voices = new Set(
      demands.map(({ parent, dependency }) => parent?.name ?? formatRequirement(dependency.requirement)),
    );
    const isTangled =
      voices.size + limits.length > 1 || new Set(demands.map(({ parent }) => parent)).size < demands.length;
    if (isTangled && !unmet) clash = name;
    for (const { dependency } of own) names.add(dependency.requirement.name);
  }

  if (clash) sentences.push(`No usable version of ${clash} meets all of these.`);
  const roots = [
    ...new Set(requires.filter(({ parent }) => !parent).map(({ dependency }) => dependency.requirement.name)),
  ];
  if (clash || hints.length === 0) hints.push(`loosen or remove the requirement on ${listOf(roots, "or")}`);
  if (clash && requires.some(({ parent, dependency }) => parent && dependency.requirement.name === clash)) {
    hints.push(`if a bound is too strict, set ${clash} in [tool.pdm.resolution.overrides]`);
  }
  const conflicts = requires.map(({ parent, dependency: { requirement } }) => ({
    dependent: parent && { name: parent.name, version: parent.version.text },
    name: requirement.name,
    requirement: formatRequirement(requirement),
  }));
  return new ResolutionError(
    where ? `${headline} where ${where}` : headline,
    { detail: sentences.join("\n"), hint: [...new Set(hints)].join("\n") },
    conflicts,
    [...new Set(requires.flatMap(({ group }) => group ?? []))],
  );
}

/** The requirements of the project, or of the releases of one package. */
function tellRequirements(causes: readonly RequiresCause[]): string[] {
  const byPair = new Map<string, Map<string, RequiresCause[]>>();
  for (const cause of causes.toSorted((a, b) =>
    compareText(a.parent?.version.key ?? "", b.parent?.version.key ?? ""),
  )) {
    const { requirement, isOverride, requirer } = cause.dependency;
    const text =
      formatRequirement(requirement).replace(/ ?; (.*)/s, " (where $1)") +
      (isOverride ? " (by an override)" : "");
    remember(
      remember(byPair, `${cause.extras} ${cause.group} ${requirer} ${requirement.name}`, () => new Map()),
      text,
      () => [],
    ).push(cause);
  }
  const bySubject = new Map<string, string[]>();
  for (const variants of byPair.values()) {
    const texts = [...variants.keys()];
    const all = [...variants.values()].flat();
    const merged: [string, RequiresCause[]][] =
      texts.length > MAX_VARIANTS && all[0]?.parent
        ? [[`between ${texts[0]} and ${texts.at(-1)}`, all]]
        : [...variants];
    for (const [text, group] of merged) remember(bySubject, subjectOf(group), () => []).push(text);
  }
  return [...bySubject].map(([subject, texts]) => `${subject} ${listOf(texts)}.`);
}

/** "a 1.0 to 1.4 require" */
function subjectOf(causes: readonly RequiresCause[]): string {
  const { parent, extras, group, dependency } = causes[0] as RequiresCause;
  if (dependency.requirer) return `${dependency.requirer} requires`;
  if (!parent)
    return group && group !== DEFAULT_GROUP ? `The group ${group} requires` : "The project requires";
  const releases = [...new Set(causes.map((cause) => cause.parent as Candidate))].sort((a, b) =>
    compareText(a.version.key, b.version.key),
  );
  const runs: Candidate[][] = [];
  for (const release of releases) {
    const last = runs.at(-1);
    if (last && last.at(-1)?.span[1] === release.span[0]) last.push(release);
    else runs.push([release]);
  }
  const shown = (runs.length > MAX_VARIANTS ? [releases] : runs).map((run) =>
    [...new Set([run[0], run.at(-1)])].map((each) => each?.version.text).join(" to "),
  );
  return `${withExtras(parent.name, extras)} ${listOf(shown)} ${releases.length > 1 ? "require" : "requires"}`;
}
