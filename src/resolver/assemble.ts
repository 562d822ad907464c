/** Merges the solutions for each region of each target into the entries of one lock. */
import { posix } from "node:path";
import { clausesExpression, type Edge, inherit, type Reach } from "../lockfile/inherit.js";
import { entryName, type LockedFile, type LockedPackage } from "../lockfile/lock.js";
import { sortGroups } from "../project/groups.js";
import { isAbsolutePath, type Link } from "../standards/link.js";
import { markerFromText, toMarker } from "../standards/marker/convert.js";
import { ALWAYS, and, anyOf, type Marker, NEVER, or, overlaps, where } from "../standards/marker/diagram.js";
import { joinMarkers, type MarkerExpression } from "../standards/marker/expression.js";
import { formatMarkerAsPdm } from "../standards/marker/pdm-format.js";
import { PYTHON_VARIABLE, pythonsOf } from "../standards/marker/python-range.js";
import { describeMarker, toExpression } from "../standards/marker/simplify.js";
import { withExtras } from "../standards/name.js";
import { formatRequirement, requirementOn } from "../standards/requirement.js";
import { parseSpecifier } from "../standards/specifier.js";
import { withoutLocal } from "../standards/version.js";
import { withoutCredentials } from "../support/redact.js";
import { remember, settleAll } from "../support/tasks.js";
import { compareText } from "../support/words.js";
import type { Dependency } from "./dependencies.js";
import type { RootDependency, Selected } from "./region-solver.js";
import type { ResolveRequest, ResolverTools, Target } from "./request.js";

export interface RegionSolution {
  readonly target: Target;
  /** The part of the target that it serves, as the conjunction of the splits that led to it. */
  readonly part: Marker;
  readonly roots: readonly RootDependency[];
  readonly selected: ReadonlyMap<string, Selected>;
}

interface Merged {
  readonly selected: Selected;
  readonly targetIndex: number;
  /** The name as the first requirement for these extras spells it. */
  readonly spelling: string;
  /** Exact within the targets. */
  marker: Marker;
  /** Ways to write it that keep the authors' words, if they turn out to be exact. */
  readonly wordings: (MarkerExpression | undefined)[];
  readonly groups: Set<string>;
  readonly files: Map<string, LockedFile>;
}

export async function assemble(
  solutions: readonly RegionSolution[],
  request: ResolveRequest,
  tools: ResolverTools,
): Promise<LockedPackage[]> {
  const merged = new Map<string, Merged>();
  const pinsLocalLabel = new Set<string>();
  const spellings = new Map<string, string>();
  for (const { target, part, roots, selected } of solutions) {
    const region = and(target.region, part);
    const edges = ({ requirement, marker }: Dependency): Edge<Selected>[] => {
      const { name, extras, specifier } = requirement;
      if (!overlaps(marker, region)) return [];
      if (specifier.clauses.some(({ version }) => version.includes("+"))) pinsLocalLabel.add(name);
      remember(spellings, withExtras(name, extras), () => requirement.spelling);
      const ends = [...new Set([name, withExtras(name, extras)])].flatMap((key) => selected.get(key) ?? []);
      return ends.map((to) => ({ to, marker: requirement.marker }));
    };
    const rootEdges = roots.flatMap((root) => edges(root).map((edge) => ({ ...edge, groups: root.groups })));
    const outgoing = new Map<Selected, Edge<Selected>[]>();
    const reached = inherit(
      rootEdges,
      (node) => remember(outgoing, node, () => node.description.dependencies.flatMap(edges)),
      region,
    );
    for (const [node, reach] of reached) {
      const { candidate, extras } = node;
      const key = JSON.stringify([
        candidate.name,
        extras,
        candidate.version.key,
        candidate.origin.kind === "link" && candidate.origin.link,
      ]);
      const targetIndex = request.targets.indexOf(target);
      const entry = remember(
        merged,
        key,
        (): Merged => ({
          selected: node,
          targetIndex,
          spelling: spellings.get(withExtras(candidate.name, extras)) ?? candidate.name,
          marker: NEVER,
          wordings: [],
          groups: new Set(),
          files: new Map(),
        }),
      );
      absorb(entry, node, reach, and(part, target.label), target.label);
    }
  }

  const everywhere = anyOf(solutions.map(({ target, part }) => and(target.region, part)));
  const oldMarkers = new Map(
    (request.previous ?? []).map((entry) => [`${entryName(entry)} ${entry.version}`, entry.marker]),
  );
  const ordered = [...merged.values()].sort((a, b) => {
    const [first, second] = [a.selected, b.selected].map(({ candidate, extras }) =>
      withExtras(candidate.name, extras),
    );
    return (
      compareText(first ?? "", second ?? "") ||
      a.targetIndex - b.targetIndex ||
      compareText(a.selected.candidate.version.key, b.selected.candidate.version.key)
    );
  });
  return settleAll(
    ordered.map(async (entry) => {
      const locked = await toEntry(entry, pinsLocalLabel.has(entry.selected.candidate.name), request, tools);
      const old = oldMarkers.get(`${entryName(locked)} ${locked.version}`);
      return { ...locked, marker: wordMarker(entry, old, everywhere, request.targets) };
    }),
  );
}

function absorb(entry: Merged, { candidate }: Selected, reach: Reach, place: Marker, label: Marker): void {
  entry.marker = or(entry.marker, and(reach.marker, place));
  const own = clausesExpression(reach.clauses);
  // PDM adds a target's Pythons to each marker, and leaves its platform out where it can.
  const pythons = toExpression(where(PYTHON_VARIABLE, pythonsOf(label)));
  if (pythons) entry.wordings.push(own ? joinMarkers("and", [own, pythons]) : pythons);
  entry.wordings.push(own);
  for (const group of reach.groups) entry.groups.add(group);
  for (const file of candidate.files) entry.files.set(`${file.name} ${file.hash}`, file);
}

/** The first wording that is exact: the old lock's, so that it does not churn, then the authors', then a new one. */
function wordMarker(
  { marker, wordings }: Merged,
  old: string | undefined,
  everywhere: Marker,
  targets: readonly Target[],
): string | undefined {
  const isExact = (other: Marker): boolean => and(other, everywhere) === and(marker, everywhere);
  if (old && isExact(markerFromText(old))) return old;
  if (targets.length > 1 && isExact(ALWAYS)) return undefined;
  const index = wordings.findIndex((wording) => isExact(toMarker(wording)));
  if (index < 0) return describeMarker(marker, anyOf(targets.map(({ region }) => region)));
  const wording = wordings[index];
  return wording && formatMarkerAsPdm(wording);
}

async function toEntry(
  { selected, spelling, groups, files }: Merged,
  keepsLocalLabel: boolean,
  request: ResolveRequest,
  tools: ResolverTools,
): Promise<Omit<LockedPackage, "marker">> {
  const { candidate, extras, description } = selected;
  const { name, origin } = candidate;
  const version = (keepsLocalLabel ? candidate.version : withoutLocal(candidate.version)).text;
  const warn = (message: string): void =>
    tools.reporter({ kind: "warning", message: `${name} ${version} ${message}` });
  if (candidate.yanked !== undefined) warn(`is yanked${candidate.yanked && `: ${candidate.yanked}`}`);
  for (const extra of description.unknownExtras) warn(`has no extra "${extra}"`);

  const linked = origin.kind === "link" ? origin : undefined;
  const lines = description.declared.map((line) =>
    withoutCredentials(formatRequirement(line, request.rootUrl)),
  );
  if (extras.length > 0) {
    const pinned = linked
      ? { link: storedLink(linked.link), editable: linked.editable }
      : { specifier: parseSpecifier(`==${version}`) };
    lines.push(formatRequirement({ ...requirementOn(spelling), ...pinned }, request.rootUrl));
  }
  const hashed = [...files.values()].map(
    async ({ name: fileName, url = "", hash }): Promise<LockedFile> => ({
      name: fileName,
      hash: hash || (await tools.supply.archive({ name: fileName, url, hash })).hash,
      url: url ? withoutCredentials(url) : undefined,
    }),
  );
  return {
    name,
    version,
    extras,
    requiresPython: description.requiresPython.replace(/^\d$/, (major) => `>=${major},<${Number(major) + 1}`),
    summary: description.summary,
    link: linked && storedLink(linked.link),
    editable: linked?.editable ?? false,
    revision: linked?.found.revision,
    groups: sortGroups(groups),
    dependencies: description.lockedLines ?? lines.sort(),
    files: (await settleAll(hashed)).sort(
      (a, b) => compareText(a.name, b.name) || compareText(a.hash, b.hash),
    ),
  };
}

function storedLink(link: Link): Link {
  if (link.kind !== "path") return { ...link, url: withoutCredentials(link.url) };
  const path = posix.normalize(link.path).replace(/(?<=.)\/$/, "");
  return { ...link, path: isAbsolutePath(path) || /^\.\.?(\/|$)/.test(path) ? path : `./${path}` };
}
