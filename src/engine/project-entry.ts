/** Describes the project itself as a locked package, so that it can be installed like any other. */
import { bareEntry, type LockedPackage } from "../lockfile/lock.js";
import { isDistribution, projectName } from "../project/project.js";
import type { Context } from "./context.js";

/** The project as a sync installs it; undefined if it is not a distribution. */
export function projectEntry({ workspace: { root }, isGlobal }: Context): LockedPackage | undefined {
  const name = !isGlobal && isDistribution(root) && projectName(root);
  if (!name) return undefined;
  const version = root.document.at("project", "version").string() ?? "";
  return { ...bareEntry(name, version), link: { kind: "path", path: "." }, editable: true };
}
