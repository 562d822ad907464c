/**
 * Points a package at a directory, a file or a repository without touching `[project]`. The other tool and the
 * build backend then read the requirements that they read before, and no local path reaches a published package.
 */
import type { Link } from "../standards/link.js";
import { formatRequirement, requirementOn } from "../standards/requirement.js";

/** The development group for the lines that an override cannot express: editable ones, and those with a marker. */
export const LINKED_GROUP = "linked";

/** The value for `[tool.pdm.resolution.overrides]`. */
export function overrideFor(link: Link): string {
  return formatRequirement({ ...requirementOn(""), name: undefined, spelling: undefined, link });
}
