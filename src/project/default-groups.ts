/** Reads `default-groups` under `[tool.tpdm]`: the groups that are installed when a command names none. */
import { normalizeName } from "../standards/name.js";
import type { Reporter } from "../support/events.js";
import { declaredGroups } from "./groups.js";
import type { Project } from "./project.js";

/** A project that chooses what to install needs no narrower lockfile, so its first one holds every group. */
export function locksEveryGroup(project: Project): boolean {
  return project.document.at("tool", "tpdm", "default-groups").exists;
}

/** Undefined if the project does not set it. The main dependencies are always installed, and are not listed. */
export function defaultInstallGroups(project: Project, reporter: Reporter): string[] | undefined {
  const field = project.document.at("tool", "tpdm", "default-groups");
  if (!field.exists) return undefined;
  const declared = declaredGroups(project);
  return field.items().flatMap((item) => {
    const name = normalizeName(item.requiredString());
    if (declared.has(name)) return name;
    reporter({
      kind: "warning",
      message: item.error(`names "${name}", which is not a group of this project`).message,
    });
    return [];
  });
}
