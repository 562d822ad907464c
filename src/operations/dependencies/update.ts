/** Moves locked packages to newer versions, and with `unconstrained` rewrites their constraints. */

import { withoutConflicts } from "../../engine/conflicting-groups.js";
import type { Context } from "../../engine/context.js";
import { defaultGroups } from "../../engine/lock/resolve-lock.js";
import { groupsToLock } from "../../engine/member-selection.js";
import { groupsInLock } from "../../engine/read-lockfile.js";
import type { Lock } from "../../lockfile/lock.js";
import { type ListedRequirement, listedRequirements } from "../../project/dependency-edit.js";
import { DEFAULT_GROUP, declaredGroups, groupRequirements } from "../../project/groups.js";
import { lockedGroupName } from "../../project/member-groups.js";
import { requireProjectFile } from "../../project/project.js";
import { type GroupSelection, selectGroups } from "../../project/selection.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import { parseRequirement } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import { silent } from "../../support/events.js";
import { saveVersions, unconstrain } from "./add.js";
import { applyDependencyEdit, type DependencyEdit, type EditOptions } from "./apply-edit.js";
import { readPreviousLock } from "./lock.js";
import { notListed } from "./remove.js";
import type { SaveStrategy } from "./save-strategy.js";
import { type Outcome, withSession } from "./session.js";
import { serviceOptions } from "./step-options.js";

export interface UpdateOptions extends EditOptions, GroupSelection {
  /** Moves only what the project lists, whatever the strategy. */
  readonly top?: boolean | undefined;
  /** Ignores the constraints of what is updated, and writes new ones. */
  readonly unconstrained?: boolean | undefined;
  readonly save?: SaveStrategy | undefined;
  /** In place of names: the packages to update, whichever of the selected groups need them. */
  readonly only?: readonly PackageName[] | undefined;
}

/** Without names, it updates what the selected groups list. */
export async function updatePackages(
  context: Context,
  names: readonly string[],
  options: UpdateOptions = {},
): Promise<Outcome> {
  requireProjectFile(context.project);
  const usage = (message: string): TpdmError => new TpdmError("usage", message, { exitCode: 2 });
  if (names.length > 0 && (options.top || options.noDefault || (options.groups?.length ?? 0) > 1)) {
    throw usage("package names cannot be combined with --top, --no-default or several groups");
  }
  if (names.length === 0 && !options.only && options.prerelease !== undefined)
    throw usage("--pre and --stable need package names");
  if (options.save && !options.unconstrained)
    context.reporter({
      kind: "warning",
      message: "a --save flag changes the project only together with --unconstrained",
    });

  // Asking for newer versions means asking the sources now, not the cache from minutes ago.
  return withSession(
    context,
    { ...serviceOptions(options), revalidate: true, dryRun: options.dryRun },
    async (session) => {
      await session.fire("pre_lock");
      return applyDependencyEdit(session, await planUpdate(session.context, names, options), options);
    },
  );
}

async function planUpdate(
  context: Context,
  names: readonly string[],
  options: UpdateOptions,
): Promise<DependencyEdit> {
  const { project, workspace, reporter } = context;
  const start = await readPreviousLock(context);
  const groups = start.previous
    ? groupsInLock(context, start.previous, options)
    : selectGroups(workspace, options, undefined, reporter);
  const own = [...declaredGroups(project).keys()].filter((group) =>
    groups.includes(lockedGroupName(workspace, project, group)),
  );
  const { tracked, listed } =
    names.length > 0
      ? named(context, names, start.previous, options)
      : {
          tracked: options.only ?? directNames(context, groups),
          listed: own
            .flatMap((group) => listedRequirements(project, group))
            .filter(({ requirement }) => options.only?.some((name) => name === requirement.name) ?? true),
        };

  const edited = options.unconstrained ? unconstrain(project, listed) : project;

  const finish = options.unconstrained
    ? (lock: Lock) =>
        saveVersions(project, listed, lock, options.save ?? context.config.get("strategy.save"), true)
    : undefined;
  return {
    tracked,
    update: options.top ? "reuse" : options.update,
    start,
    edited,
    finish,
    lockGroups: start.previous ? defaultGroups(context, start.previous) : groupsToLock(context, options),
    // An update moves every side, and the sync then keeps to the side that is installed.
    syncGroups: start.previous
      ? withoutConflicts(
          { ...context, reporter: silent },
          start.previous,
          groups,
          options.groups?.includes(":all") ? {} : options,
        )
      : groups,
  };
}

/** At the root of a workspace, what its members list counts too. */
function directNames({ project, workspace }: Context, groups: readonly string[]): PackageName[] {
  const members = project === workspace.root ? workspace.members.map((member) => member.project) : [];
  const all = [project, ...members].flatMap((each) =>
    groupRequirements(
      each,
      [...declaredGroups(each).keys()].filter((group) =>
        groups.includes(lockedGroupName(workspace, each, group)),
      ),
    ),
  );
  return all.flatMap(({ requirement }) => requirement.name ?? []);
}

/** A name must be in the chosen group, or be a package that only others require. */
function named(
  context: Context,
  texts: readonly string[],
  lock: Lock | undefined,
  options: Pick<GroupSelection, "groups" | "dev">,
): { tracked: PackageName[]; listed: ListedRequirement[] } {
  const { project } = context;
  const [asked] = options.groups ?? [];
  const all = [...declaredGroups(project).keys()];
  const group = normalizeName(asked ?? (options.dev ? "dev" : DEFAULT_GROUP));
  const inGroup = (asked === ":all" ? all : [group]).flatMap((each) => listedRequirements(project, each));
  const tracked = texts.map((text) => {
    const line = parseRequirement(text);
    if (line.specifier.clauses.length > 0 || line.link) {
      throw new TpdmError(
        "usage",
        `\`tpdm update\` takes package names, but "${text}" is a full requirement`,
        {
          hint: `to change the requirement, run \`tpdm add "${text}"\``,
          exitCode: 2,
        },
      );
    }
    const lists = (items: readonly ListedRequirement[]): boolean =>
      items.some(({ requirement }) => requirement.name === line.name);
    const isIndirect =
      lock?.packages.some(({ name }) => name === line.name) &&
      !all.some((each) => lists(listedRequirements(project, each)));
    if (!lists(inGroup) && !isIndirect) throw notListed(project, group, text, line);
    return line.name;
  });
  return {
    tracked,
    listed: inGroup.filter(({ requirement }) => tracked.some((name) => name === requirement.name)),
  };
}
