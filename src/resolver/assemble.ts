/** Merges the solutions for each region of each target into the entries of one lock. */

import { clausesExpression, type Edge, inherit, type Reach } from "../lockfile/inherit.js";
import { entryName, type LockedFile, type LockedPackage } from "../lockfile/lock.js";
import { markerFromText, toMarker } from "../standards/marker/convert.js";
import {
  ALWAYS,
  and,
  anyOf,
  implies,
  type Marker,
  NEVER,
  or,
  overlaps,
  where,
} from "../standards/marker/diagram.js";
import {
  joinMarkers,
  type MarkerExpression,
  parseMarker,
  reduceMarker,
} from "../standards/marker/expression.js";
import { formatMarkerAsPdm, type Wording } from "../standards/marker/pdm-format.js";
import { PYTHON_VARIABLE, pythonsOf } from "../standards/marker/python-range.js";
import { describeMarker, toExpression } from "../standards/marker/simplify.js";
import { withExtras } from "../standards/name.js";
import { formatRequirement, requirementOn } from "../standards/requirement.js";
import { parseSpecifier } from "../standards/specifier.js";
import { withoutLocal } from "../standards/version.js";
import { remember, settleAll } from "../support/async.js";
import { compareText } from "../support/words.js";
import type { Dependency } from "./dependencies.js";
import { type EntryParts, toEntry } from "./locked-entry.js";
import { mergeTargets } from "./pdm-targets.js";
import { type Need, type Visit, walkAsPdm } from "./pdm-walk.js";
import type { RootDependency, Selected } from "./region-solver.js";
import type { ResolveRequest, ResolverTools, Target } from "./request.js";

export interface RegionSolution {
  readonly target: Target;
  /** The part of the target that it serves, as the conjunction of the splits that led to it. */
  readonly part: Marker;
  readonly roots: readonly RootDependency[];
  readonly selected: ReadonlyMap<string, Selected>;
}

interface Merged extends EntryParts {
  /** `name[extras]` */
  readonly name: string;
  readonly targetIndex: number;
  /** The environments that need it. This is exact within the targets. */
  marker: Marker;
  /** PDM's marker for each target: false where the package is not needed, undefined where PDM has no answer. */
  readonly asPdm: (Wording | undefined)[];
  /** How each solution came to need it, with the label of that solution's target. */
  readonly routes: { readonly reach: Reach; readonly label: Marker }[];
}

export async function assemble(
  solutions: readonly RegionSolution[],
  request: ResolveRequest,
  tools: ResolverTools,
): Promise<LockedPackage[]> {
  const merged = new Map<string, Merged>();
  const pinsLocalLabel = new Set<string>();
  for (const solution of solutions) {
    const { target, part, selected } = solution;
    const targetIndex = request.targets.indexOf(target);
    const reached = reachIn(solution);
    for (const [name, { needs, marker, groups }] of walk(solution)) {
      const node = selected.get(name);
      const reach = node && reached.get(node);
      if (!node || !reach) continue;
      const { candidate } = node;
      if (needs.some(namesLocalLabel)) pinsLocalLabel.add(candidate.name);
      const link = candidate.origin.kind === "link" && candidate.origin.link;
      const entry = remember(
        merged,
        JSON.stringify([name, candidate.version.key, link, candidate.source]),
        (): Merged => ({
          name,
          selected: node,
          targetIndex,
          needs,
          marker: NEVER,
          asPdm: request.targets.map(() => false),
          routes: [],
          groups: new Set(),
          files: new Map(),
          furtherLines: new Map(),
        }),
      );
      entry.marker = or(entry.marker, and(reach.marker, and(part, target.label)));
      entry.routes.push({ reach, label: target.label });
      for (const group of reach.groups) entry.groups.add(group);
      if (targetIndex !== entry.targetIndex) noteFurtherLines(entry, node, target);
      const order = request.layout?.isSorted === false ? request.layout.targets[targetIndex] : undefined;
      const files = order
        ? candidate.files.toSorted((a, b) => order.compareFiles(a.name, b.name))
        : candidate.files;
      addFiles(entry.files, files);
      if (entry.asPdm[targetIndex] === false) entry.asPdm[targetIndex] = marker;
      // PDM's groups take no account of markers along the way.
      if (part === ALWAYS) for (const group of groups) entry.groups.add(group);
    }
  }

  const everywhere = anyOf(solutions.map(({ target, part }) => and(target.region, part)));
  const oldMarkers = new Map(
    (request.previous ?? []).map((entry) => [`${entryName(entry)} ${entry.version}`, entry.marker ?? ""]),
  );
  const ordered = [...merged.values()];
  // PDM has no order for a split, and the order in which its parts were solved depends on the earlier lockfile.
  const isSplit = new Set(ordered.map((each) => `${each.name} ${each.targetIndex}`)).size < ordered.length;
  if (isSplit || request.layout?.isSorted !== false) {
    ordered.sort(
      (a, b) =>
        compareText(a.name, b.name) ||
        a.targetIndex - b.targetIndex ||
        compareText(a.selected.candidate.version.key, b.selected.candidate.version.key),
    );
  }
  const versions = new Map<string, number>();
  for (const { name } of ordered) versions.set(name, (versions.get(name) ?? 0) + 1);
  // If a package has several entries or a pinned source, only the local label tells its builds apart.
  for (const { selected } of ordered) {
    const { name, source } = selected.candidate;
    if (source || versions.get(name) !== 1) pinsLocalLabel.add(name);
  }
  return settleAll(
    ordered.map(async (entry) => {
      const locked = await toEntry(entry, pinsLocalLabel.has(entry.selected.candidate.name), request, tools);
      const old = oldMarkers.get(`${entryName(locked)} ${locked.version}`);
      const isAlone = versions.get(entry.name) === 1;
      return { ...locked, marker: wordMarker(entry, { old, isAlone, everywhere }, request) || undefined };
    }),
  );
}

function reachIn({ target, part, roots, selected }: RegionSolution): Map<Selected, Reach> {
  const region = and(target.region, part);
  const edges = ({ requirement, marker }: Dependency): Edge<Selected>[] => {
    const { name, extras } = requirement;
    if (!overlaps(marker, region)) return [];
    const ends = [selected.get(name), extras.length > 0 ? selected.get(withExtras(name, extras)) : undefined];
    return ends.filter((to) => to !== undefined).map((to) => ({ to, marker: requirement.marker }));
  };
  const outgoing = new Map<Selected, Edge<Selected>[]>();
  return inherit(
    roots.flatMap((root) => edges(root).map((edge) => ({ ...edge, groups: root.groups }))),
    (node) => remember(outgoing, node, () => node.description.dependencies.flatMap(edges)),
    region,
  );
}

function walk({ target, part, roots, selected }: RegionSolution): Map<string, Visit> {
  const region = and(target.region, part);
  const needs = (dependencies: readonly (Dependency & Pick<Need, "groups">)[], parent?: string): Need[] =>
    dependencies
      .filter(({ marker }) => overlaps(marker, region))
      .map(({ requirement, groups }) => ({
        key: withExtras(requirement.name, requirement.extras),
        requirement,
        groups,
        parent,
      }));
  const needsOf = (parent: string): Need[] => {
    const node = selected.get(parent);
    if (!node) return [];
    const { candidate, extras, description } = node;
    const own = needs(description.dependencies, parent);
    if (extras.length === 0) return own;
    const requirement = {
      ...requirementOn(candidate.name),
      specifier: parseSpecifier(`==${withoutLocal(candidate.version).text}`),
    };
    return [{ key: candidate.name, requirement, parent }, ...own];
  };
  // A group's own requirements come before those of the groups that it includes.
  const tops = [...new Set(roots.map(({ groups }) => groups[0]))];
  const ordered = roots.toSorted(
    (a, b) => tops.indexOf(a.groups[0]) - tops.indexOf(b.groups[0]) || a.groups.length - b.groups.length,
  );
  const known = new Map<string, Need[]>();
  return walkAsPdm(needs(ordered), (key) => remember(known, key, () => needsOf(key)));
}

function namesLocalLabel({ requirement }: Need): boolean {
  return requirement.specifier.clauses.some(({ version }) => version.includes("+"));
}

function addFiles(known: Merged["files"], files: readonly LockedFile[]): void {
  for (let i = 0; i < files.length; i++) {
    const file = files[i] as LockedFile;
    const isRival = (known.get(file.name) ?? file).hash !== file.hash;
    known.set(isRival ? `${file.name} ${file.hash}` : file.name, file);
  }
}

/** Spellings of a marker that keep the authors' words. One is used only if it is exact. */
function authorsWordings({ reach, label }: Merged["routes"][number]): (MarkerExpression | undefined)[] {
  const own = clausesExpression(reach.clauses);
  // PDM adds a target's Pythons to each marker, and leaves its platform out where it can.
  const pythons = toExpression(where(PYTHON_VARIABLE, pythonsOf(label)));
  return pythons ? [own ? joinMarkers("and", [own, pythons]) : pythons, own] : [own];
}

function noteFurtherLines(
  { selected, furtherLines }: Merged,
  { description }: Selected,
  { label }: Target,
): void {
  const only = toExpression(label);
  for (const line of description.declared) {
    if (selected.description.declared.some(({ name }) => name === line.name)) continue;
    const marker = line.marker && only ? joinMarkers("and", [line.marker, only]) : (line.marker ?? only);
    furtherLines.set(formatRequirement({ ...line, marker }), { ...line, marker });
  }
}

/** Picks the first exact spelling of the marker: PDM's, the old lockfile's, the authors', or else a new one. */
function wordMarker(
  { marker, asPdm, routes }: Merged,
  { old, isAlone, everywhere }: { old: string | undefined; isAlone: boolean; everywhere: Marker },
  { targets, layout }: ResolveRequest,
): string | undefined {
  const isExact = (other: Marker): boolean => and(other, everywhere) === and(marker, everywhere);
  const theirs = asPdm.every((wording) => wording !== undefined) && mergeTargets(asPdm, targets, layout);
  if (theirs && (isExact(theirs.marker) || agreesInTargets(theirs.text, marker, targets))) return theirs.text;
  // Across targets, PDM's marker can be wider than necessary. If the old lockfile has it, PDM would write it again.
  if (
    theirs &&
    theirs.text === old &&
    isAlone &&
    targets.length > 1 &&
    implies(and(marker, everywhere), theirs.marker)
  )
    return old;
  if (old && isExact(markerFromText(old))) return old;
  if (targets.length > 1 && isExact(ALWAYS)) return undefined;
  const wordings = routes.flatMap(authorsWordings);
  const index = wordings.findIndex((wording) => isExact(toMarker(wording)));
  if (index < 0) return describeMarker(marker, anyOf(targets.map(({ region }) => region)));
  const wording = wordings[index];
  return wording && formatMarkerAsPdm(wording);
}

/** The diagrams cannot see that `"linux" in sys_platform` is settled by a target's platform. */
function agreesInTargets(text: string, marker: Marker, targets: readonly Target[]): boolean {
  const exact = text.includes(" in ") && toExpression(marker);
  if (!exact) return false;
  return targets.every(({ known, region }) => {
    const [theirs, ours] = [parseMarker(text), exact].map((each) =>
      and(toMarker(reduceMarker(each, known)), region),
    );
    return theirs === ours;
  });
}
