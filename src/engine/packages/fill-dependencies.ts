/**
 * A `pylock.toml` does not say what an extra needs, and those of other tools have no dependency lines at all.
 * They are read from the installed package where it has the locked version, and else from its source.
 */

import { entriesByName } from "../../lockfile/graph.js";
import { hasDynamicRequirements } from "../../lockfile/local-requirements.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import type { GroupRequirement } from "../../project/groups.js";
import { usesReservedName } from "../../project/member-groups.js";
import { projectName } from "../../project/project.js";
import { memberLines } from "../../project/workspace-requirements.js";
import { reduceMarker } from "../../standards/marker/expression.js";
import { coreMetadata } from "../../standards/metadata.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import {
  formatRequirement,
  parseRequirementLine,
  type RequirementLine,
} from "../../standards/requirement.js";
import { remember, settleAll } from "../../support/async.js";
import { TpdmError } from "../../support/errors.js";
import type { Context } from "../context.js";
import { locateFiles } from "../locate-files.js";
import type { Services } from "../service-types.js";
import { withServices } from "../services/with-services.js";
import { readInstalledPackages } from "./installed-packages.js";
import { readLine } from "./package-graph.js";
import { fetchHeaders } from "./releases.js";

/** The lock as a `pdm.lock` would have it: with every entry's lines, and entries for the extras in use. */
export async function withDependencyLines(
  context: Context,
  lock: Lock,
  requirements: readonly GroupRequirement[],
  onUnread = (name: PackageName, { message }: TpdmError): unknown =>
    context.reporter({ kind: "warning", message: `some of what ${name} needs may be missing: ${message}` }),
): Promise<Lock> {
  const installed = await readInstalledPackages(context);
  return withServices(context, {}, async (services) => {
    const known = new Map<LockedPackage, Promise<readonly string[]>>();
    const linesFor = async (entry: LockedPackage, extra: string | undefined): Promise<string[]> => {
      // A member's own file is current, and needs no build.
      const member =
        entry.link && context.workspace.members.find(({ project }) => projectName(project) === entry.name);
      if (member && !hasDynamicRequirements(member.project) && !usesReservedName(member.project))
        return memberLines(member, extra ? [extra] : []).map((line) => formatRequirement(line));
      const present = installed?.get(entry.name);
      const isInstalled = present && (present.version === entry.version || !entry.version);
      const all = isInstalled
        ? present.requires
        : await remember(known, entry, async () =>
            fetchLines(await services(), entry).catch((error: unknown) => {
              if (!(error instanceof TpdmError) || context.signal?.aborted) throw error;
              onUnread(entry.name, error);
              return [];
            }),
          );
      return all.flatMap(readLine).flatMap((line) => {
        const under = (extras: string[]) =>
          line.marker ? reduceMarker(line.marker, {}, { extra: extras }) : true;
        const marker = under(extra ? [extra] : []);
        if (marker === false || (extra && under([]) !== false)) return [];
        return formatRequirement({ ...line, marker: marker === true ? undefined : marker });
      });
    };
    const plain = lock.packages;
    const packages = await settleAll(
      plain.map(async (entry) => ({
        ...entry,
        dependencies: entry.dependencies ?? (await linesFor(entry, undefined)),
      })),
    );
    const byName = entriesByName(plain);
    const linesOf = (entry: LockedPackage): RequirementLine[] =>
      (entry.dependencies ?? []).map((line) => parseRequirementLine(line, true));
    const seen = new Set<string>();
    const queue = [...requirements.map(({ requirement }) => requirement), ...packages.flatMap(linesOf)];
    for (const { name, extras } of queue) {
      for (const extra of extras.map(normalizeName)) {
        if (!name || seen.has(`${name} ${extra}`)) continue;
        seen.add(`${name} ${extra}`);
        for (const entry of byName.get(name) ?? []) {
          const added = { ...entry, extras: [extra], dependencies: await linesFor(entry, extra) };
          packages.push(added);
          queue.push(...linesOf(added));
        }
      }
    }
    return { ...lock, packages };
  });
}

async function fetchLines(services: Services, entry: LockedPackage): Promise<readonly string[]> {
  if (entry.link)
    return (await services.metadata.ofLink(entry.link, entry.name, entry.revision)).metadata.requiresDist;
  return coreMetadata(await fetchHeaders(services, entry.name, await locateFiles(services, entry)))
    .requiresDist;
}
