/**
 * PDM's `lock_inputs`: what decides a lock, recorded in place of the content hash. Version ranges are left
 * out, so that a range can change while the pin still meets it. Anything with a URL is recorded as a digest.
 *
 * PDM compares the table with its own as text, so each value here is spelt exactly as PDM spells it.
 */
import { posix, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { pythonJson } from "../project/content-hash.js";
import { DEFAULT_GROUP, declaredGroups, type Group, readRequirement } from "../project/groups.js";
import {
  isDistribution,
  loadProject,
  type Project,
  pdmSettings,
  projectName,
  requiresPython,
  rootUrl,
} from "../project/project.js";
import { memberRequirements, type Workspace } from "../project/workspace.js";
import { isAbsolutePath, type Link, urlFileName } from "../standards/link.js";
import { formatMarkerAsPdm } from "../standards/marker/pdm-format.js";
import { normalizeName, withExtras } from "../standards/name.js";
import { formatRequirement, type RequirementLine } from "../standards/requirement.js";
import { ANY_VERSION, formatSpecifier } from "../standards/specifier.js";
import { isFile, isFolder } from "../support/files.js";
import { hashFile, sha256 } from "../support/hash.js";
import { isTable, type TomlTable, type TomlValue } from "../support/toml.js";
import { compareText } from "../support/words.js";

interface Declared {
  readonly requirement: RequirementLine;
  /** The `file:` URL as it was written. A bare path has none. */
  readonly fileUrl: string | undefined;
  /** Whether the line has `#egg=`. */
  readonly hasEgg?: boolean;
}

const DECIDING_FIELDS = ["dependencies", "optional-dependencies", "requires-python", "version"];

export function lockInputs(workspace: Workspace): TomlTable {
  const { root, members } = workspace;
  const managed = [root.root, ...members.map(({ project }) => project.root)];
  const groups = groupLines(root);
  const identity = ({ name, extras }: RequirementLine): string => withExtras(name ?? "", extras);
  const declared = [...groups.values()].flat().map((line) => identity(named(root, line.requirement)));
  for (const requirement of memberRequirements(workspace)) {
    const path = requirement.link?.kind === "path" ? posix.normalize(requirement.link.path) : "";
    const fileUrl = `${rootUrl(root)}/${encodeURI(path)}`;
    if (!declared.includes(requirement.name)) groups.get(DEFAULT_GROUP)?.push({ requirement, fileUrl });
  }
  return {
    project: projectInputs(root, groups, managed),
    ...(members.length > 0 && {
      workspace: Object.fromEntries(
        members.map(({ path, project }) => [path, packageInputs(project, managed)]),
      ),
    }),
  };
}

/** The project in a folder that a requirement names, if it has a `[project]` table. */
export function localProject(from: Project, link: Link | undefined): Project | undefined {
  const folder = link?.kind === "path" ? resolve(from.root, link.path) : undefined;
  const project = folder && isFolder(folder) ? loadProject(folder, from.root) : undefined;
  return project?.document.at("project").exists ? project : undefined;
}

function projectInputs(
  project: Project,
  groups: ReadonlyMap<string, readonly Declared[]>,
  managed: readonly string[],
  ownPackage: TomlTable = {},
): TomlTable {
  const local = new Map<string, TomlTable>();
  for (const line of [...groups.values()].flat()) {
    const { link } = line.requirement;
    const path = link?.kind === "path" ? resolve(project.root, link.path) : undefined;
    if (!path || managed.includes(path)) continue;
    const key = lineInput(project, line);
    if (isFile(path)) local.set(key, { "file-sha256": hashFile(path) });
    else if (isFolder(path)) {
      const other = localProject(project, link);
      local.set(key, other ? packageInputs(other, [...managed, path]) : { volatile: true });
    }
  }
  const { lock_inputs: _, ...resolution } = pdmSettings(project).at("resolution").table();
  return {
    groups: sortedTable(
      [...groups].map(([name, lines]) => [name, lines.map((line) => lineInput(project, line)).sort()]),
    ),
    "requires-python": formatSpecifier(requiresPython(project)),
    resolution: withoutUrls(resolution),
    sources: pdmSettings(project)
      .at("source")
      .items()
      .map((source) => sourceInput(source.table())),
    ...ownPackage,
    ...(local.size > 0 && { local: sortedTable([...local]) }),
  };
}

function packageInputs(project: Project, managed: readonly string[]): TomlTable {
  const metadata = project.document.at("project");
  const dynamic = metadata.at("dynamic").strings().sort();
  return projectInputs(project, groupLines(project), managed, {
    package: {
      "build-system": withoutUrls(project.document.at("build-system").table()),
      distribution: isDistribution(project),
      dynamic,
      name: metadata.at("name").string() ?? "",
      version: metadata.at("version").string() ?? "",
    },
    ...(dynamic.some((field) => DECIDING_FIELDS.includes(field)) && { volatile: true }),
  });
}

/** Each group's own lines, and those of the groups that it names. PDM follows such references one step only. */
function groupLines(project: Project): Map<string, Declared[]> {
  const read = (group: Group): { lines: Declared[]; references: Set<string> } => {
    const lines: Declared[] = [];
    const references = new Set<string>();
    for (const item of group.arrays.flatMap((array) => array.items())) {
      if (isTable(item.value)) {
        references.add(normalizeName(item.at("include-group").requiredString()));
        continue;
      }
      const requirement = readRequirement(item);
      const { name, link, marker, specifier, extras, editable } = requirement;
      if (name && name === projectName(project) && !link && !marker && specifier.clauses.length === 0) {
        for (const extra of extras) references.add(normalizeName(extra));
      } else if (!editable || group.kind === "dev") {
        const fileUrl = /(?:file:|\{root:uri\})[^\s#;[]*/i.exec(item.requiredString())?.[0];
        lines.push({ requirement, fileUrl, hasEgg: /[#&]egg=/.test(item.requiredString()) });
      }
    }
    return { lines, references };
  };
  const own = new Map([...declaredGroups(project)].map(([name, group]) => [name, read(group)]));
  return new Map(
    [...own].map(([name, { lines, references }]) => [
      name,
      [...lines, ...[...references].flatMap((other) => own.get(other)?.lines ?? [])],
    ]),
  );
}

/** PDM names a folder by the project in it, and an archive by its file. */
function named(project: Project, line: RequirementLine): RequirementLine {
  const { link } = line;
  const archive = link && link.kind !== "vcs" ? urlFileName(link.kind === "url" ? link.url : link.path) : "";
  const spelling =
    localProject(project, link)?.document.at("project", "name").string() ??
    line.spelling ??
    /^(.+)-[^-]+\.(?:tar\.gz|zip)$/.exec(archive.toLowerCase())?.[1];
  return spelling ? { ...line, spelling, name: normalizeName(spelling) } : line;
}

function lineInput(project: Project, { requirement, fileUrl, hasEgg }: Declared): string {
  const line = hasEgg ? requirement : named(project, requirement);
  const { link } = line;
  if (!link) return formatRequirement({ ...line, specifier: ANY_VERSION });
  const digest = (text: string): string => `url-sha256:${sha256(text)}`;
  if (link.kind !== "path")
    return digest(
      formatRequirement({ ...line, link: link.kind === "url" ? { ...link, hash: undefined } : link }),
    );
  const url = fileUrl ?? (isAbsolutePath(link.path) ? pathToFileURL(link.path).href : undefined);
  if (url)
    return digest(
      formatRequirement({ ...line, link: { kind: "url", url, subdirectory: link.subdirectory } }),
    );
  const path = posix.normalize(link.path).replace(/\/$/, "");
  return digest(
    pythonJson({
      editable: line.editable,
      extras: line.extras,
      marker: line.marker ? formatMarkerAsPdm(line.marker) : "",
      name: line.spelling?.replace(/[-_.]+/g, "-") ?? "",
      path: path === "." || path.startsWith("../") ? path : `./${path}`,
      subdirectory: link.subdirectory ?? "",
    }),
  );
}

function sourceInput({ username: _user, password: _password, ...source }: TomlTable): TomlValue {
  const pairs = Object.entries(source).map(([key, value]) => {
    if (key === "url" && value) return [key, `sha256:${sha256(String(value))}`];
    return [key, /^(in|ex)clude_packages$/.test(key) && Array.isArray(value) ? value.toSorted() : value];
  });
  return withoutUrls(Object.fromEntries(pairs));
}

function withoutUrls(value: TomlValue): TomlValue {
  if (Array.isArray(value)) return value.map(withoutUrls);
  if (isTable(value))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withoutUrls(item ?? "")]));
  // As Python's `isoformat` writes it.
  if (value instanceof Date)
    return value
      .toISOString()
      .replace(/\.(\d{3})/, (whole, digits) => (digits === "000" ? "" : `${whole}000`))
      .replace(/Z$/, "+00:00");
  return typeof value === "string" && /[a-z][a-z0-9+.-]*:\/\//i.test(value)
    ? `sha256:${sha256(value)}`
    : value;
}

function sortedTable(pairs: readonly (readonly [string, TomlValue])[]): TomlTable {
  return Object.fromEntries(pairs.toSorted(([a], [b]) => compareText(a, b)));
}
