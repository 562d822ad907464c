/** What `list` shows: the installed or locked packages of some groups. */

import { basename, join } from "node:path";
import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import {
  directGroups,
  headerOf,
  installedFiles,
  licenseOf,
  locationOf,
  type PackageInfo,
  type PackageSet,
  readInstalledPackages,
} from "../../engine/packages/installed-packages.js";
import { buildPackageGraph, describeRange, type PackageNode } from "../../engine/packages/package-graph.js";
import { appliedPatch } from "../../installer/applied-patch.js";
import { compareVersionTexts } from "../../lockfile/pins.js";
import { unknownGroup } from "../../project/groups.js";
import { groupScope, isMemberGroup, isPackageGroup, workspaceGroups } from "../../project/member-groups.js";
import { declaredPatches, findPatch } from "../../project/patches.js";
import { isDistribution, projectName, requireProjectFile } from "../../project/project.js";
import { declaredRequirements, workspaceRequirements } from "../../project/workspace-requirements.js";
import { evaluateMarker } from "../../standards/marker/expression.js";
import { normalizeName, withExtras } from "../../standards/name.js";
import { formatRequirement, hasName, requirementOn } from "../../standards/requirement.js";
import { isFile, isInside, readIfExists } from "../../support/files.js";
import { withoutCredentials } from "../../support/redact.js";
import { compareText } from "../../support/words.js";

export const LIST_FIELDS = [
  "name",
  "version",
  "groups",
  "licenses",
  "homepage",
  "location",
  "patch",
] as const;
export type ListField = (typeof LIST_FIELDS)[number];

/** Stands among the groups for the packages that only other packages need. */
export const INDIRECT = ":sub";

export interface ListOptions {
  /** Groups, `:sub`, or `*`. */
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** Members of the workspace to list, with what they need. */
  readonly packages?: readonly string[] | undefined;
  /** Lists what the lock would install here, in place of what is installed. */
  readonly locked: boolean;
  /** With `locked`: what to fetch if the lock does not have it. Licences are among the metadata. */
  readonly needs: "names" | "lines" | "metadata";
}

export interface Listing {
  readonly inventory: PackageSet;
  readonly nodes: readonly PackageNode[];
  /** The range that the project asks of a node, by its key. */
  readonly wanted: ReadonlyMap<string, string>;
}

export interface ListRecord {
  readonly item: PackageInfo;
  readonly values: Readonly<Record<ListField, string | null>>;
}

export async function listInstalled(context: Context): Promise<PackageSet> {
  const inventory = await readInstalledPackages(context);
  if (inventory) return inventory;
  requireProjectFile(context.project);
  const message =
    "The project has no environment yet; `tpdm install` makes one, and --resolve lists the lock";
  context.reporter({ kind: "notice", message });
  return new Map();
}

export async function listPackages(context: Context, options: ListOptions): Promise<Listing> {
  const { workspace } = context;
  const selected = selectedGroups(context, options);
  const groups = selected.filter((group) => group !== INDIRECT);
  const inventory = options.locked
    ? await (await import("../../engine/packages/locked-packages.js")).readLockedPackages(
        context,
        groups,
        options.needs,
      )
    : await listInstalled(context);
  if (inventory.size === 0) return { inventory, nodes: [], wanted: new Map() };

  const { markers } = await projectInterpreter(context);
  const linesOf = (names: readonly string[]) =>
    (names.some(isPackageGroup) ? declaredRequirements : workspaceRequirements)(workspace, names)
      .map(({ requirement }) => requirement)
      .filter(hasName);
  const starts =
    options.include.length + options.exclude.length + (options.packages?.length ?? 0) === 0 ||
    (options.locked && options.needs !== "lines" && selected.includes(INDIRECT))
      ? [...inventory.keys()].map((name) => ({ name, extras: [] }))
      : linesOf(groups).filter(({ name }) => inventory.has(name));
  const wanted = new Map(
    linesOf([...workspaceGroups(workspace).keys()])
      .filter((line) => evaluateMarker(line.marker, markers))
      .map((line) => [withExtras(line.name, line.extras), describeRange(line)]),
  );
  if (isDistribution(workspace.root)) wanted.set(projectName(workspace.root) ?? "", "This project");
  return {
    inventory,
    wanted,
    nodes: buildPackageGraph(inventory, markers, starts, selected.includes(INDIRECT)),
  };
}

/** `:sub` is selected unless it is excluded, and a group that is both included and excluded is included. */
function selectedGroups({ workspace }: Context, options: ListOptions): string[] {
  const scope = groupScope(workspace, options.packages);
  const all = [...scope.main, ...scope.optional.map(({ name }) => name), INDIRECT];
  // A sync takes the extras of members only when asked to, and so does a list of what it would install.
  const isUsual = (name: string): boolean =>
    !(options.locked && isMemberGroup(name) && scope.all.get(name)?.kind === "extra");
  const expand = (names: readonly string[]): string[] =>
    names.flatMap((name) => {
      if (name === "*") return all;
      if (normalizeName(name) === INDIRECT) return INDIRECT;
      const found = scope.match(name);
      if (found.length === 0) throw unknownGroup(name, scope.all);
      return found.flatMap((group) => (group.kind === "default" ? scope.main : group.name));
    });
  const [include, exclude] = [expand(options.include), expand(options.exclude)];
  return [...new Set([...all, ...include])].filter(
    (name) =>
      include.includes(name) ||
      (!exclude.includes(name) && ((include.length === 0 && isUsual(name)) || name === INDIRECT)),
  );
}

export function listRecords(
  context: Context,
  { inventory, nodes }: Listing,
  order: readonly ListField[],
): ListRecord[] {
  const groups = directGroups(context);
  const listed = new Set(nodes.map((node) => node.name));
  const records = [...inventory.values()]
    .filter((item) => listed.has(item.name))
    .map((item) => ({
      item,
      values: {
        name: item.spelling,
        version: item.version,
        groups: groups.get(item.name)?.join("|") ?? INDIRECT,
        licenses: licenseOf(item.headers),
        homepage: headerOf(item.headers, "home-page") ?? null,
        location: locationOf(item),
        patch: patchOf(context, item),
      },
    }));
  const compareBy = (field: ListField, a: ListRecord, b: ListRecord): number =>
    (field === "version" ? compareVersionTexts : compareText)(
      a.values[field]?.toLowerCase() ?? "",
      b.values[field]?.toLowerCase() ?? "",
    );
  const fields: ListField[] = [...order, "name"];
  return records.sort((a, b) => fields.reduce((verdict, field) => verdict || compareBy(field, a, b), 0));
}

/** The patch that an installed package has, or that a locked one will get. */
export function patchOf({ workspace }: Context, item: PackageInfo): string | null {
  const { distribution } = item;
  return (
    (distribution ? appliedPatch(distribution) : findPatch(declaredPatches(workspace), item))?.path ?? null
  );
}

/** As a requirements file would pin them. */
export function freezeLines(items: readonly PackageInfo[]): string[] {
  return items
    .map(({ spelling, version, link, editable }) => {
      const line = withoutCredentials(formatRequirement({ ...requirementOn(spelling), link, editable }));
      return link ? line : `${line}==${version}`;
    })
    .sort((a, b) => compareText(a.toLowerCase(), b.toLowerCase()));
}

/** The installed files that look like licences or notices. */
export function legalFiles(item: PackageInfo): { path: string; text: string }[] {
  const site = item.distribution?.site ?? "";
  return installedFiles(item)
    .filter((path) => /^(LICEN[SC]E|COPYING|NOTICE)/.test(basename(path)))
    .filter((path) => isInside(site, join(site, path)) && isFile(join(site, path)))
    .map((path) => ({ path, text: readIfExists(join(site, path))?.toString() ?? "" }));
}
