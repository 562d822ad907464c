/** Lists the dependencies that a project declares, each with its place in `pyproject.toml`. */
import { declaredGroups, type Group, readRequirement } from "../../../project/groups.js";
import { type Project, projectName } from "../../../project/project.js";
import type { Workspace } from "../../../project/workspace.js";
import { hasName, type Requirement } from "../../../standards/requirement.js";
import { isTable } from "../../../support/toml.js";
import type { TomlReader } from "../../../support/toml-reader.js";

export interface Declaration {
  readonly requirement: Requirement;
  readonly group: Group;
  /** Absent for a dependency that the project gets from its workspace, which is never called unused. */
  readonly item: TomlReader | undefined;
}

/** A member is developed in the root's environment, so the root's development groups count as its own. */
export function readDeclarations(project: Project, { root }: Workspace): Declaration[] {
  const inherited = project === root ? [] : ownDeclarations(root).filter(({ group }) => group.kind === "dev");
  return [...ownDeclarations(project), ...inherited.map((found) => ({ ...found, item: undefined }))];
}

function ownDeclarations(project: Project): Declaration[] {
  return [...declaredGroups(project).values()].flatMap((group) =>
    group.arrays
      .flatMap((array) => array.items())
      .filter((item) => !isTable(item.value))
      .flatMap((item) => {
        const requirement = readRequirement(item);
        return hasName(requirement) && requirement.name !== projectName(project)
          ? [{ requirement, group, item }]
          : [];
      }),
  );
}

/** Projects from before dependency groups keep their tools in extras with names like these. */
export function isDevelopmentGroup({ kind, name }: Group): boolean {
  return (
    kind === "dev" ||
    (kind === "extra" && /^(dev(el(op(ment)?)?)?|test(s|ing)?|docs?|lint(ing)?|typing)$/.test(name))
  );
}
