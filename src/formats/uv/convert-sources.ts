/** Gathers the sources of a uv workspace, and converts those that are directories, files or repositories. */
import { declaredGroups } from "../../project/groups.js";
import { type Project, projectName } from "../../project/project.js";
import type { Workspace } from "../../project/workspace.js";
import { PROJECT_ROOT_URL } from "../../standards/link.js";
import type { PackageName } from "../../standards/name.js";
import { type RequirementLine, requirementOn } from "../../standards/requirement.js";
import { rebaseLink } from "../imported.js";
import { LINKED_GROUP, overrideFor } from "../link-overrides.js";
import { mergeRequirements } from "../merge-imported.js";
import type { Warn } from "./convert-settings.js";
import { groupsThatTake, namedGroup } from "./group-names.js";
import { type UvSource, uvSources } from "./settings.js";

/** The sources of all the projects, each once. That of an index has the workspace's name for its group. */
export function workspaceTies(workspace: Workspace, owners: readonly Project[], warn: Warn): UvSource[] {
  const { root, members } = workspace;
  const unique = new Map<string, UvSource>();
  for (const tie of owners.flatMap((project) => uvSources(project, root.root))) {
    const { name, origin, project, field, marker } = tie;
    if (name === projectName(root)) continue;
    if (origin.kind === "workspace" && field.at("editable").value === false)
      warn(
        field.at("editable"),
        "is not converted; `tpdm sync --no-editable` installs copies of all members",
      );
    const own = origin.kind === "workspace" ? undefined : namedGroup(project, field);
    if (own && project !== root && !members.some((member) => member.project === project)) {
      warn(field, "is not converted, since a source can be limited only to a group of the workspace");
      continue;
    }
    for (const group of own && origin.kind === "index" ? groupsThatTake(workspace, project, own) : [own]) {
      const key = JSON.stringify([
        name,
        group,
        marker,
        own && origin.kind === "link" ? project.root : undefined,
      ]);
      const known = unique.get(key);
      if (!known) unique.set(key, { ...tie, group });
      else if (placeOf(known) !== placeOf(tie))
        warn(field, `is not converted, since ${known.field.source.place} gives ${name} another source`);
    }
  }
  return [...unique.values()];
}

function placeOf({ origin }: UvSource): string {
  return origin.kind === "link" ? overrideFor(origin.link) : JSON.stringify(origin);
}

export interface ConvertedLinks {
  readonly overrides: Readonly<Record<string, string>>;
  /** Returns the text of a project with the requirement lines that it gains. */
  addLines(project: Project, text: string): string;
}

/** A link that always holds becomes an override. A condition or `editable` needs a requirement line. */
export function convertLinks(
  root: Project,
  ties: readonly UvSource[],
  required: ReadonlySet<PackageName | undefined>,
  warn: Warn,
): ConvertedLinks {
  const overrides: Record<string, string> = {};
  const additions: { owner: Project; group: string; line: RequirementLine }[] = [];
  for (const { name, origin, marker, group, field, project } of ties) {
    if (origin.kind !== "link") continue;
    if (field.at("package").value === false)
      warn(field.at("package"), "is not converted, since nothing corresponds to it");
    const isPlain = !marker && !group;
    if (isPlain) overrides[name] = overrideFor(origin.link);
    if (!required.has(name) || (isPlain && !origin.editable)) continue;
    const isExtra = field.at("extra").exists;
    if (isExtra && origin.editable)
      warn(field.at("editable"), "is not converted, since an extra cannot hold an editable requirement");
    if (isExtra && project.document.at("build-system").exists)
      warn(field, "becomes a URL in that extra, which the build backend must allow and which PyPI refuses");
    const owner = group ? project : root;
    const link = rebaseLink(origin.link, root.root, owner.root);
    const line = { ...requirementOn(name), link, editable: origin.editable && !isExtra, marker };
    additions.push({ owner, group: group ?? LINKED_GROUP, line });
  }
  const addLines = (project: Project, original: string): string => {
    const own = additions.filter(({ owner }) => owner === project);
    let text = original;
    for (const name of new Set(own.map(({ group }) => group))) {
      const declared = declaredGroups(project).get(name);
      const extra = declared?.kind === "extra" ? declared.arrays[0]?.path : undefined;
      const lines = own.flatMap(({ group, line }) => (group === name ? line : []));
      text = mergeRequirements(
        text,
        extra ?? ["tool", "pdm", "dev-dependencies", name],
        lines,
        PROJECT_ROOT_URL,
      );
    }
    return text;
  };
  return { overrides, addLines };
}
