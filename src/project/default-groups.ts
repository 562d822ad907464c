/** Reads `default-groups` under `[tool.tpdm]`: the groups that are installed when a command names none. */
import { normalizeName } from "../standards/name.js";
import { memoize } from "../support/async.js";
import type { Reporter } from "../support/events.js";
import { groupScope } from "./member-groups.js";
import type { Project } from "./project.js";
import type { Member, Workspace } from "./workspace.js";

/** A project that chooses what to install needs no narrower lockfile, so its first one holds every group. */
export function locksEveryGroup(project: Project): boolean {
  return project.document.at("tool", "tpdm", "default-groups").exists;
}

/**
 * Gives the default groups of the root or of a member, by the names that it has for them; undefined if none are set.
 * A member without the key follows the root's. The main dependencies are always installed, and are not listed.
 */
export function defaultInstallGroups(
  workspace: Workspace,
  reporter: Reporter,
): (owner: Member) => string[] | undefined {
  const listedBy = memoize((project: Project) => {
    const field = project.document.at("tool", "tpdm", "default-groups");
    if (!field.exists) return false;
    const { match } = groupScope(project === workspace.root ? workspace : { root: project, members: [] });
    return field.items().flatMap((item) => {
      const name = normalizeName(item.requiredString());
      const found = match(name);
      const { message } = item.error(`names "${name}", which is not a group of this project`);
      if (found.length === 0) reporter({ kind: "warning", message });
      return found;
    });
  });
  const shared = listedBy(workspace.root);
  return ({ project }) =>
    (listedBy(project) || shared || undefined)
      ?.filter(({ owner }) => owner.project === project)
      .map(({ ownName }) => ownName);
}
