/** Adds requirements to a group of the project, and writes a constraint for each that has none. */

import { isAbsolute, relative, resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { defaultGroups } from "../../engine/lock/resolve-lock.js";
import { rulesOf } from "../../engine/package-settings.js";
import type { GetServices } from "../../engine/service-types.js";
import type { Lock } from "../../lockfile/lock.js";
import { memberGroupsToKeep } from "../../lockfile/member-record.js";
import { locksEveryGroup } from "../../project/default-groups.js";
import {
  addRequirements,
  type ListedRequirement,
  listedRequirements,
  replaceListed,
} from "../../project/dependency-edit.js";
import { DEFAULT_GROUP } from "../../project/groups.js";
import { lockedGroupName } from "../../project/member-groups.js";
import { type Project, projectName, requireProjectFile } from "../../project/project.js";
import { toMarker } from "../../standards/marker/convert.js";
import { isValidName, normalizeName } from "../../standards/name.js";
import { parseRequirementLine, type RequirementLine } from "../../standards/requirement.js";
import { ANY_VERSION } from "../../standards/specifier.js";
import { expandHome } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { isFile, toPosix } from "../../support/files.js";
import { applyDependencyEdit, type EditOptions, editProjectOnly } from "./apply-edit.js";
import { readPreviousLock } from "./lock.js";
import { type SaveStrategy, specifierToSave } from "./save-strategy.js";
import { type Outcome, withSession } from "./session.js";

export interface GroupChoice {
  /** By default the main dependencies, or with `dev` the group `dev`. */
  readonly group?: string | undefined;
  readonly dev?: boolean | undefined;
}

export interface AddOptions extends EditOptions, GroupChoice {
  readonly editables?: readonly string[] | undefined;
  readonly save?: SaveStrategy | undefined;
  /** Drops the constraints of the whole group, and writes new ones. */
  readonly unconstrained?: boolean | undefined;
}

export function chosenGroup({ group, dev }: GroupChoice): string {
  if (group !== undefined && !isValidName(group))
    throw new TpdmError("usage", `"${group}" is not a valid name for a group`, { exitCode: 2 });
  return group ?? (dev ? "dev" : DEFAULT_GROUP);
}

export async function addPackages(
  given: Context,
  lines: readonly string[],
  options: AddOptions = {},
): Promise<Outcome> {
  requireProjectFile(given.project);
  const spelling = chosenGroup(options);
  const group = normalizeName(spelling);
  // A flag that asks for a constraint on the resolved version needs a resolution, whatever else is skipped.
  const resolves =
    !(options.frozen && options.noSync) ||
    options.unconstrained ||
    (options.save ?? "wildcard") !== "wildcard";
  return withSession(given, options, async (session) => {
    if (resolves) await session.fire("pre_lock");
    const { context, services } = session;
    const { project } = context;
    const typed = [...(options.editables ?? []).map((line) => `-e ${line}`), ...lines];
    const requirements = await Promise.all(
      typed.map((line) => understand(context, services, line, resolves)),
    );
    const constrained = addRequirements(project, spelling, options.dev ?? false, requirements);
    if (!resolves) return editProjectOnly(session, constrained);
    const start = await readPreviousLock(context);
    const edited = options.unconstrained
      ? unconstrain(constrained, listedRequirements(constrained, group))
      : constrained;

    const tracked = requirements.flatMap(({ name }) => name ?? []);
    const save = options.save ?? context.config.get("strategy.save");
    const open = listedRequirements(constrained, group).filter(
      ({ requirement }) =>
        options.unconstrained ||
        requirements.some(
          ({ name, marker }) =>
            name === requirement.name && toMarker(marker) === toMarker(requirement.marker),
        ),
    );
    const own = lockedGroupName(context.workspace, project, group);
    const edit = {
      start,
      edited,
      tracked,
      update: options.update,
      finish: (lock: Lock) => saveVersions(constrained, open, lock, save, options.unconstrained),
      lockGroups: [
        ...(start.previous || locksEveryGroup(context.workspace.root)
          ? defaultGroups(context, start.previous)
          : [DEFAULT_GROUP, ...memberGroupsToKeep(context.workspace, undefined)]),
        own,
      ],
      syncGroups: [own],
    };
    return applyDependencyEdit(session, edit, options);
  });
}

export function unconstrain(project: Project, listed: readonly ListedRequirement[]): Project {
  const bound = listed.filter(({ requirement }) => requirement.specifier.clauses.length > 0);
  return replaceListed(
    project,
    bound.map(({ path, requirement }) => ({ path, requirement: { ...requirement, specifier: ANY_VERSION } })),
  );
}

/**
 * Writes a constraint for each of `listed` that has none, or with `replaces` for all of them. A line whose
 * package is not in the lock, as for another platform, keeps the constraint that it has.
 */
export function saveVersions(
  project: Project,
  listed: readonly ListedRequirement[],
  lock: Lock,
  save: SaveStrategy,
  replaces = false,
): Project {
  const saved = listed.flatMap(({ path, requirement }) => {
    const specifier =
      requirement.link || (!replaces && requirement.specifier.clauses.length > 0)
        ? undefined
        : specifierToSave(requirement, lock, save);
    return specifier && specifier !== requirement.specifier
      ? [{ path, requirement: { ...requirement, specifier } }]
      : [];
  });
  return replaceListed(project, saved);
}

/** A path on the command line starts from the current folder, and one in the file from the project. */
export function parseTyped({ cwd, env, project }: Context, text: string): RequirementLine {
  const isLocalFile = /^[^./]\S*\.(whl|zip|tar\.gz)$/.test(text) && isFile(resolve(cwd, text));
  const line = parseRequirementLine(isLocalFile && !isAbsolute(text) ? `./${text}` : text);
  if (line.link?.kind !== "path" || /PROJECT_ROOT|\{root:uri\}/.test(text)) return line;
  const path = expandHome(line.link.path, env);
  return {
    ...line,
    link: {
      ...line.link,
      path: toPosix(isAbsolute(path) ? path : relative(project.root, resolve(cwd, path)) || "."),
    },
  };
}

/**
 * Reads the name of a bare path or URL from the package, since a project file must have it. With `checksEgg` it
 * does so too where the name comes from `#egg=`, which is often a guess.
 */
export async function understand(
  context: Context,
  services: GetServices,
  text: string,
  checksEgg = true,
): Promise<RequirementLine> {
  const { project } = context;
  const line = parseTyped(context, text);
  if (!line.link && line.extras.length === 0 && line.name === projectName(project)) {
    throw new TpdmError("usage", `${line.name} is this project, which cannot require itself`, {
      hint: "to use the package of that name, rename the project",
    });
  }
  if (!line.link) return line;
  if (line.name) {
    // Declared metadata is there so that locking needs no build.
    const isDeclared = rulesOf(context).declaredMetadata.some(({ name }) => name === line.name);
    if (!checksEgg || !/[#&]egg=/.test(text) || isDeclared) return line;
  }
  const link =
    line.link.kind === "path" ? { ...line.link, path: resolve(project.root, line.link.path) } : line.link;
  const { metadata } = await reportStage(context.reporter, "Reading the package's name", async () =>
    (await services()).metadata.ofLink(link, line.name),
  );
  const name = normalizeName(metadata.name);
  return name === line.name ? line : { ...line, name, spelling: metadata.name };
}
