/** Reads what the tables of uv and Poetry say about requirements, so that locking does not ignore it silently. */
import { declaredGroups, groupRequirements } from "../project/groups.js";
import { type Project, projectName } from "../project/project.js";
import { leadingName, normalizeName, type PackageName } from "../standards/name.js";
import { isTable, valueAt } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { uvIndexes, uvSettings, uvSources, uvTable } from "./uv/settings.js";
import { uvMembers } from "./uv/workspace.js";

/** An entry in a table of uv or Poetry that takes a package from somewhere other than the default index. */
export interface Tie {
  /** Undefined for an index that is searched first for every name. */
  readonly name: PackageName | undefined;
  /** Undefined for a directory, a file or a repository. */
  readonly index: { readonly name: string | undefined; readonly url: string | undefined } | undefined;
  /** It holds only under a marker or for one group. */
  readonly isConditional: boolean;
  readonly field: TomlReader;
}

/** The keys of uv that change a resolution, each with the key of `[tool.pdm.resolution]` that takes it over. */
const UV_COUNTERPARTS: Readonly<Record<string, readonly string[]>> = {
  "override-dependencies": ["overrides", "excludes", "packages"],
  "exclude-dependencies": ["excludes", "packages"],
  "constraint-dependencies": ["constraints"],
  "build-constraint-dependencies": ["build-constraints"],
  "dependency-metadata": ["metadata"],
  "exclude-newer": ["exclude-newer"],
  conflicts: ["conflicts"],
};

/** The ties of single names. `root` is the directory of the project that is being locked. */
export async function namedTies(project: Project, root: string, cwd: string): Promise<Tie[]> {
  const indexes = uvIndexes(project, root);
  const sources = uvSources(project, root).map(({ name, origin, marker, group, field }): Tie => {
    const index =
      origin.kind === "index"
        ? { name: origin.index, url: indexes.find((each) => each.name === origin.index)?.url }
        : undefined;
    return { name, index, isConditional: marker !== undefined || group !== undefined, field };
  });
  const members = (await uvMembers(project, cwd)).members.flatMap((member): Tie[] => {
    const name = projectName(member.project);
    return name
      ? [{ name, index: undefined, isConditional: false, field: uvTable(project).at("workspace") }]
      : [];
  });
  return [...sources, ...members, ...poetryTies(project)];
}

/** The indexes that the other tool would search before the default one, for any name. */
export function generalTies(project: Project): Tie[] {
  const uv = uvIndexes(project, project.root).filter(({ isExplicit }) => !isExplicit);
  const poetry = poetrySources(project)
    .filter((table) => ["primary", "default"].includes(poetryPriority(table)) && table.at("url").exists)
    .map((field) => ({ name: field.at("name").string(), url: field.at("url").string(), field }));
  return [...uv, ...poetry].map(({ name, url, field }) => ({
    name: undefined,
    index: { name, url },
    isConditional: false,
    field,
  }));
}

export function poetryPriority(source: TomlReader): string {
  return source.at("priority").string() ?? (source.at("secondary").boolean() ? "secondary" : "primary");
}

function poetrySources(project: Project): TomlReader[] {
  return project.document.at("tool", "poetry", "source").items();
}

function poetryTables(project: Project): TomlReader[] {
  const poetry = project.document.at("tool", "poetry");
  const groups = poetry.at("group").entries();
  return [
    poetry.at("dependencies"),
    poetry.at("dev-dependencies"),
    ...groups.map(([, group]) => group.at("dependencies")),
  ];
}

function poetryTies(project: Project): Tie[] {
  return poetryTables(project)
    .flatMap((table) => table.entries())
    .flatMap(([key, entry]) =>
      (Array.isArray(entry.value) ? entry.items() : [entry]).flatMap((field): Tie[] => {
        if (!isTable(field.value)) return [];
        const tie = { name: normalizeName(key), isConditional: Array.isArray(entry.value), field };
        if (["path", "git", "url", "file"].some((kind) => field.at(kind).exists))
          return [{ ...tie, index: undefined }];
        const source = field.at("source").string();
        if (source === undefined || source.toLowerCase() === "pypi") return [];
        const table = poetrySources(project).find((each) => each.at("name").value === source);
        return [{ ...tie, index: { name: source, url: table?.at("url").string() } }];
      }),
    );
}

/** The lists of requirements and the resolution settings that only the other tool would act on. `root` holds tpdm's own. */
export function unreadFields(project: Project, root: Project): TomlReader[] {
  const settings = uvSettings(project);
  if (settings.size === 0 && !project.document.at("tool", "poetry").exists) return [];
  const declared = new Set<string | undefined>([
    "python",
    projectName(project),
    ...groupRequirements(project, [...declaredGroups(project).keys()]).map(
      ({ requirement }) => requirement.name,
    ),
  ]);
  const isLost = (name: string): boolean => !declared.has(leadingName(name));
  // Beside a list in [project], Poetry itself reads its main table only for the sources.
  const hasOwnList = project.document.at("project", "dependencies").items().length > 0;
  const poetry = poetryTables(project)
    .slice(Number(hasOwnList))
    .filter((table) =>
      table.entries().some(([name, entry]) => isLost(name) && !valueAt(entry.value, ["optional"])),
    );
  const resolution = root.document.at("tool", "pdm", "resolution");
  const uv = [...settings].flatMap(([key, field]) => {
    if (key === "dev-dependencies") return field.strings().some(isLost) ? field : [];
    const counterparts = Object.hasOwn(UV_COUNTERPARTS, key) ? UV_COUNTERPARTS[key] : undefined;
    const isEmpty = field.value === false || (Array.isArray(field.value) && field.value.length === 0);
    return !counterparts || isEmpty || counterparts.some((own) => resolution.at(own).exists) ? [] : field;
  });
  return [...poetry, ...uv];
}
