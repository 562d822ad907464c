/** The packages of the project's environment, with what their metadata says. */

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import {
  eggLinkTarget,
  type InstalledDistribution,
  readDirectUrl,
  readInfoFile,
  readInstalled,
  readInstalledHeaders,
} from "../../installer/installed.js";
import { sortGroups } from "../../project/groups.js";
import { workspaceGroups } from "../../project/member-groups.js";
import { workspaceRequirements } from "../../project/workspace-requirements.js";
import { type Link, parseLink } from "../../standards/link.js";
import { coreMetadata, type Headers } from "../../standards/metadata.js";
import type { PackageName } from "../../standards/name.js";
import { parseRecord } from "../../standards/record.js";
import type { Context } from "../context.js";
import { findEnvironment } from "../environments/environment.js";

export interface PackageInfo {
  readonly name: PackageName;
  /** As its author spells it. */
  readonly spelling: string;
  readonly version: string;
  readonly headers: Headers;
  /** Requirement lines, with tests of `extra` for those that an extra adds. */
  readonly requires: readonly string[];
  /** Absent for a package from an index. A path is absolute, and a repository's `ref` is its commit. */
  readonly link: Link | undefined;
  readonly editable: boolean;
  /** Absent for a package that is only locked. */
  readonly distribution: InstalledDistribution | undefined;
}

export type PackageSet = ReadonlyMap<PackageName, PackageInfo>;

/** Undefined if the project has no environment. Looking never creates one. */
export async function readInstalledPackages(context: Context): Promise<PackageSet | undefined> {
  const environment = await findEnvironment(context);
  return (
    environment && new Map(readInstalled(environment.scheme).map((found) => [found.name, describe(found)]))
  );
}

function describe(distribution: InstalledDistribution): PackageInfo {
  const headers = readInstalledHeaders(distribution);
  const { name, version, requiresDist } = coreMetadata(headers);
  return {
    name: distribution.name,
    spelling: name || distribution.name,
    version: version || distribution.version,
    headers,
    requires:
      requiresDist.length > 0 || distribution.kind === "dist-info"
        ? requiresDist
        : eggRequirements(distribution),
    ...originOf(distribution),
    distribution,
  };
}

function originOf(distribution: InstalledDistribution): Pick<PackageInfo, "link" | "editable"> {
  if (distribution.kind === "egg-link")
    return { link: parseLink(pathToFileURL(eggLinkTarget(distribution)).href), editable: true };
  const direct = readDirectUrl(distribution);
  if (!direct) return { link: undefined, editable: false };
  const { url, subdirectory, vcs_info: vcs, dir_info: folder } = direct;
  const link = parseLink(vcs ? `${vcs.vcs}+${url}` : url);
  return {
    link: { ...link, subdirectory, ...(link.kind === "vcs" && { ref: vcs?.commit_id }) },
    editable: folder?.editable === true,
  };
}

/** `requires.txt` has a section `[extra:marker]` for each condition. */
function eggRequirements(distribution: InstalledDistribution): string[] {
  let condition = "";
  return (readInfoFile(distribution, "requires.txt") ?? "").split(/\r?\n/).flatMap((line) => {
    const section = /^\[([^:]*):?(.*)\]$/.exec(line.trim());
    if (!section) return line.trim() ? [condition ? `${line} ; ${condition}` : line] : [];
    const [, extra, marker] = section;
    condition = [marker && `(${marker})`, extra && `extra == "${extra}"`].filter(Boolean).join(" and ");
    return [];
  });
}

/** As its `RECORD` lists them, relative to site-packages. */
export function installedFiles({ distribution }: PackageInfo): string[] {
  return parseRecord((distribution && readInfoFile(distribution, "RECORD")) ?? "").map((row) => row.path);
}

/** The folder or file that a package was installed from, as `pdm list` shows it. */
export function locationOf({ link, editable }: PackageInfo): string {
  return link?.kind === "path" ? `${editable ? "-e " : ""}${resolve(link.path)}` : "";
}

export function headerOf({ fields }: Headers, name: string): string | undefined {
  return fields.get(name)?.[0] || undefined;
}

/** A short name for the licence. Many packages put its whole text in the field, and name it in a classifier. */
export function licenseOf(headers: Headers): string {
  const stated = headerOf(headers, "license");
  const classified = (headers.fields.get("classifier") ?? [])
    .filter((classifier) => classifier.startsWith("License"))
    .map((classifier) => classifier.replace(/^.*::\s*/, ""));
  const isName = stated !== undefined && stated.length <= 50 && !stated.includes("\n");
  return headerOf(headers, "license-expression") ?? (isName ? stated : classified.join("|"));
}

/** The groups that ask for each package themselves. */
export function directGroups({ workspace }: Context): Map<PackageName, string[]> {
  const found = new Map<PackageName, string[]>();
  const names = [...workspaceGroups(workspace).keys()];
  for (const {
    requirement: { name },
    groups,
  } of workspaceRequirements(workspace, names))
    if (name) found.set(name, sortGroups([...(found.get(name) ?? []), ...groups]));
  return found;
}

/** Patterns have `*` and `?`, and match names in any spelling. With none, every name matches. */
export function createNameFilter(patterns: readonly string[]): (name: string) => boolean {
  const sources = patterns.map((pattern) =>
    pattern
      .replace(/[^a-z\d*?]+/gi, "-")
      .replaceAll("?", ".")
      .replace(/\*+/g, ".*"),
  );
  const expression = new RegExp(`^(?:${sources.join("|")})$`, "i");
  return (name) => patterns.length === 0 || expression.test(name);
}
