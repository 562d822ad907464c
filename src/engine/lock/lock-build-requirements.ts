/**
 * Locks the build requirements of everything in a lock that may have to be built: the project, linked
 * sources, and each sdist unless a pure wheel serves everywhere.
 *
 * If this machine must build a package, its backend is asked for further requirements, and locking fails if they cannot
 * be resolved. If only another machine would build it, tpdm records as much as it can find out.
 */

import { rankFiles } from "../../installer/choose-file.js";
import { buildsTable, holds, type LockedBuild, readBuilds } from "../../lockfile/builds.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import type { Interpreter } from "../../python/interpreter.js";
import type { ResolveRequest } from "../../resolver/request.js";
import { ResolutionError } from "../../resolver/resolution-error.js";
import { isWheel } from "../../standards/file-name.js";
import { markerFromText } from "../../standards/marker/convert.js";
import { and, type Marker, overlaps } from "../../standards/marker/diagram.js";
import { describeMarker } from "../../standards/marker/simplify.js";
import { createTagRanker } from "../../standards/tags.js";
import { createLimiter, settleAll } from "../../support/async.js";
import { errorCode, errorMessage } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import type { TomlTable } from "../../support/toml.js";
import { count } from "../../support/words.js";
import type { Context } from "../context.js";
import { projectInterpreter } from "../environments/environment.js";
import { hasSource } from "../locked-source.js";
import { projectEntry } from "../project-entry.js";
import { lockName } from "../read-lockfile.js";
import type { Services } from "../service-types.js";
import { blameBuild } from "../services/build-environment.js";
import { readBuildRequirements, resolveBuild, sourceOf } from "./resolve-build-requirements.js";

interface Job {
  readonly entry: LockedPackage;
  readonly isBuiltHere: boolean;
}

interface Scope {
  readonly request: ResolveRequest;
  readonly previous: readonly LockedBuild[];
  readonly interpreter: Interpreter;
}

const AT_ONCE = 4;
/** Problems of a source itself, which no second try would fix. */
const UNBUILDABLE = ["not-a-project", "bad-archive", "invalid-toml", "invalid-value", "invalid-requirement"];

/** The lock's `[tool.tpdm]`, for the packages that `request` resolved to. */
export async function lockBuilds(
  context: Context,
  services: Services,
  request: ResolveRequest,
  resolved: readonly LockedPackage[],
  previousLock: Lock | undefined,
): Promise<TomlTable> {
  const interpreter = await projectInterpreter(context);
  const scope = { request, interpreter, previous: readBuilds(previousLock, lockName(context)) ?? [] };
  const rank = createTagRanker(interpreter);
  const jobFor = (entry: LockedPackage, wheels: boolean): Job => ({
    entry,
    isBuiltHere:
      holds(entry, interpreter.markers) &&
      rankFiles(entry.files, { rank, wheels, sdists: false }).length === 0,
  });
  const { noBinary, onlyBinary } = request.policy;
  const self = projectEntry(context);
  let jobs = [...(self ? [self] : []), ...resolved.filter(({ name }) => name !== self?.name)]
    .filter((entry) => entry.link || noBinary(entry.name) || !(onlyBinary(entry.name) || hasPureWheel(entry)))
    .map((entry) => jobFor(entry, !noBinary(entry.name)));

  const builds: LockedBuild[] = [];
  const seen = new Set<string>();
  const isNew = ({ entry }: Job): boolean => seen.size < seen.add(`${entry.name} ${entry.version}`).size;
  const limit = createLimiter(AT_ONCE);
  const work = async (): Promise<void> => {
    while (jobs.length > 0) {
      const pending = jobs.filter(({ entry }) => entry.extras.length === 0 && hasSource(entry)).filter(isNew);
      const done = await settleAll(
        pending.map((job) => limit(() => lockBuild(context, services, job, scope))),
      );
      builds.push(...done.flat());
      // A build tool may need building too. Following every tool that merely has an sdist would lock far too many
      // packages.
      jobs = done
        .flat()
        .flatMap(({ packages }) => packages.map((entry) => jobFor(entry, true)))
        .filter(({ entry, isBuiltHere }) => isBuiltHere || !entry.files.some(({ name }) => isWheel(name)))
        .map((job) => ({ ...job, entry: { ...job.entry, marker: undefined } }));
    }
  };
  const summary = (): string => `Locked the requirements of ${count(builds.length, "build")}`;
  await reportStage(context.reporter, "Resolving build requirements", work, summary);
  return buildsTable(builds);
}

async function lockBuild(
  context: Context,
  services: Services,
  job: Job,
  scope: Scope,
): Promise<LockedBuild[]> {
  const { entry, isBuiltHere } = job;
  const { request } = scope;
  const subject = `${entry.name} ${entry.version}`.trim();
  const namesakes = scope.previous.filter(({ name }) => name === entry.name);
  const old = namesakes.find(({ source }) => source === sourceOf(entry)) ?? namesakes[0];
  try {
    const need = await readBuildRequirements(context, services, entry, {
      asksBackend: isBuiltHere,
      scope: request,
      previous: old,
    });
    let failure: unknown;
    for (const marker of narrowings(entry, scope)) {
      try {
        const build = await resolveBuild(context, services, { ...need, marker }, request, old?.packages);
        const message = `the build requirements of ${subject} can be locked only where ${marker}`;
        if (failure && marker !== old?.marker) context.reporter({ kind: "warning", message });
        return [build];
      } catch (error) {
        if (!(error instanceof ResolutionError)) throw error;
        failure = error;
      }
    }
    throw failure;
  } catch (error) {
    const isSourceError = error instanceof ResolutionError || UNBUILDABLE.includes(errorCode(error) ?? "");
    if (isBuiltHere || !isSourceError)
      throw blameBuild(error, `cannot lock the build requirements of ${subject}`);
    const message = `the build requirements of ${subject} are not locked: ${errorMessage(error)}`;
    context.reporter({ kind: "warning", message });
    return [];
  }
}

/** Lists the scopes to try: wherever the package is needed, then only from this Python on, then only on this system too. */
function narrowings(entry: LockedPackage, { interpreter, request }: Scope): (string | undefined)[] {
  const { python_version, sys_platform } = interpreter.markers;
  const newer = and(markerFromText(entry.marker), markerFromText(`python_version >= "${python_version}"`));
  const here = and(newer, markerFromText(`sys_platform == "${sys_platform}"`));
  const isInhabited = (marker: Marker): boolean =>
    request.targets.some(({ region }) => overlaps(region, marker));
  return [entry.marker, ...[newer, here].filter(isInhabited).map((marker) => describeMarker(marker))];
}

function hasPureWheel({ files }: LockedPackage): boolean {
  return files.some(({ name }) => /[-.]py3(\.\w+)*-none-any\.whl$/.test(name));
}
