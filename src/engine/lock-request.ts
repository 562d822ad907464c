/** Defines the one input of a resolution, and reads it from a project or builds it for work that has none. */

import { DEFAULT_GROUP, groupRequirements, sortGroups } from "../project/groups.js";
import { isMemberGroup } from "../project/member-groups.js";
import { absentProject, requiresPython } from "../project/project.js";
import type { ResolutionRules } from "../project/resolution.js";
import { readResolutionRules } from "../project/resolution.js";
import type { Source } from "../project/sources.js";
import { projectSources } from "../project/sources.js";
import type { Workspace } from "../project/workspace.js";
import { workspaceRequirements } from "../project/workspace-requirements.js";
import type { RootRequirement } from "../resolver/request.js";
import type { RequirementLine } from "../standards/requirement.js";
import type { Specifier } from "../standards/specifier.js";
import { ANY_VERSION } from "../standards/specifier.js";
import type { TomlReader } from "../support/toml-reader.js";
import type { Context } from "./context.js";

export interface LockRequest {
  /** The groups that the lockfile will hold. */
  readonly groups: readonly string[];
  readonly requirements: readonly RootRequirement[];
  /** The Pythons to cover. Without a clause, they are the present Python and later ones. */
  readonly python: Specifier;
  readonly sources: readonly Source[];
  readonly rules: ResolutionRules;
  /** The workspace that the request was read from. The lockfile then records its content hash. */
  readonly workspace?: Workspace | undefined;
}

/** What the project asks for in some groups. A group that another includes is locked with it. */
export function projectRequest(context: Context, chosen: readonly string[]): LockRequest {
  const { workspace, config, env } = context;
  const project = workspace.root;
  const included = groupRequirements(
    project,
    chosen.filter((name) => !isMemberGroup(name)),
  ).flatMap((each) => (each.isConditional ? [] : each.groups));
  const groups = sortGroups([...chosen, ...included]);
  return {
    groups,
    requirements: workspaceRequirements(workspace, groups),
    python: requiresPython(project),
    sources: projectSources(project, config),
    rules: readResolutionRules(project, env),
    workspace,
  };
}

/**
 * A request for plain requirement lines, such as those of a script or a tool. `document` is a TOML document
 * whose `[tool.pdm]` supplies sources and resolution settings. Without it, only the user's settings count.
 */
export function standaloneRequest(
  { config, env, cwd }: Context,
  lines: readonly RequirementLine[],
  {
    python = ANY_VERSION,
    document = absentProject(cwd).document,
    requirer,
  }: { python?: Specifier; document?: TomlReader; requirer?: string } = {},
): LockRequest {
  return withRequirements(
    {
      groups: [],
      requirements: [],
      python,
      sources: projectSources({ document }, config),
      rules: readResolutionRules({ document }, env),
    },
    lines,
    requirer,
  );
}

/** The request with further lines in its default group. An explanation of a failure says that `requirer` asks for them. */
export function withRequirements(
  request: LockRequest,
  lines: readonly RequirementLine[],
  requirer?: string,
): LockRequest {
  return {
    ...request,
    groups: sortGroups([DEFAULT_GROUP, ...request.groups]),
    requirements: [
      ...request.requirements,
      ...lines.map((requirement) => ({ requirement, groups: [DEFAULT_GROUP], requirer })),
    ],
  };
}

/**
 * A context with no project, in which services, interpreters and installs follow the request. Relative paths
 * start from `root`.
 */
export function contextFor(context: Context, root: string, request: LockRequest | undefined): Context {
  const project = absentProject(root);
  const workspace = { root: project, members: [] };
  return { ...context, project, workspace, request, isGlobal: false, lockfile: undefined, venv: undefined };
}
