/** Implements the library's `loadProject`. */
import { lockPath } from "../engine/read-lockfile.js";
import { projectTasks } from "../engine/run/run.js";
import { declaredGroups, groupRequirements, sortGroups } from "../project/groups.js";
import { projectName, requireProjectFile, requiresPython } from "../project/project.js";
import { projectSources } from "../project/sources.js";
import { publicTasks } from "../scripts/listing.js";
import { describeTask } from "../scripts/task.js";
import { formatRequirement } from "../standards/requirement.js";
import { formatSpecifier } from "../standards/specifier.js";
import { redact } from "../support/redact.js";
import { inProject } from "./call.js";
import type { ProjectOptions } from "./options.js";

/** Paths are absolute, names are in normal form, and credentials in addresses are hidden. */
export interface Project {
  readonly root: string;
  readonly name: string | undefined;
  /** Undefined if it is dynamic. */
  readonly version: string | undefined;
  /** Empty if any Python will do. */
  readonly requiresPython: string;
  /** `default` first. Included groups and the project's own extras are expanded. */
  readonly groups: readonly {
    readonly name: string;
    readonly kind: "default" | "extra" | "dev";
    readonly requirements: readonly string[];
  }[];
  readonly tasks: readonly { readonly name: string; readonly help: string }[];
  /** In order of priority, with those of the user's settings. */
  readonly sources: readonly {
    readonly name: string;
    readonly url: string;
    readonly type: "index" | "find_links";
  }[];
  /** Where the lockfile is, or would be. */
  readonly lockfile: string;
  /** The project whose lock and environment this one uses, and the directories of that one's members. */
  readonly workspace: { readonly root: string; readonly members: readonly string[] };
}

/** Reads `pyproject.toml` and the settings. It needs no Python and no network. */
export function loadProject(options: ProjectOptions = {}): Promise<Project> {
  return inProject(options, (context): Project => {
    const { project, workspace, config } = context;
    requireProjectFile(project);
    const groups = declaredGroups(project);
    return {
      root: project.root,
      name: projectName(project),
      version: project.document.at("project", "version").string(),
      requiresPython: formatSpecifier(requiresPython(project)),
      groups: sortGroups(groups.keys()).map((name) => ({
        name,
        kind: groups.get(name)?.kind ?? "default",
        requirements: groupRequirements(project, [name]).map(({ requirement }) =>
          redact(formatRequirement(requirement)),
        ),
      })),
      tasks: publicTasks(projectTasks(context)).map((task) => ({
        name: task.name,
        help: redact(describeTask(task)),
      })),
      sources: projectSources(workspace.root, config).map(({ name, url, type }) => ({
        name,
        url: redact(url),
        type,
      })),
      lockfile: lockPath(context),
      workspace: { root: workspace.root.root, members: workspace.members.map((each) => each.project.root) },
    };
  });
}
