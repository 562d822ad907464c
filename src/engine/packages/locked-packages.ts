/** The packages that the lock would install here, described like installed ones. */

import { resolve } from "node:path";
import type { LockedPackage } from "../../lockfile/lock.js";
import { selectPackages } from "../../lockfile/select.js";
import { joinMarkers, parseMarker } from "../../standards/marker/expression.js";
import { type Headers, parseHeaders } from "../../standards/metadata.js";
import { formatRequirement, parseRequirementLine } from "../../standards/requirement.js";
import { settleAll } from "../../support/async.js";
import { reportStage } from "../../support/events.js";
import { withoutConflicts } from "../conflicting-groups.js";
import type { Context } from "../context.js";
import { projectInterpreter } from "../environments/environment.js";
import { requireLock } from "../read-lockfile.js";
import { explainableLock } from "./explainable-lock.js";
import { headerOf, type PackageInfo, type PackageSet, readInstalledPackages } from "./installed-packages.js";
import { lockForGroups } from "./lock-for-groups.js";

export async function readLockedPackages(
  context: Context,
  selected: readonly string[],
  needs: "names" | "lines" | "metadata",
): Promise<PackageSet> {
  const stored = requireLock(context);
  const groups = withoutConflicts(context, stored, selected, {}, "--include");
  const chosen = await lockForGroups(context, stored, groups);
  const lock = needs === "lines" ? await explainableLock(context, chosen) : chosen;
  const entries = selectPackages(lock, groups, (await projectInterpreter(context)).markers);
  const installed = await readInstalledPackages(context);
  const plain = entries.filter((entry) => entry.extras.length === 0);
  const absent = plain.filter(({ name, version }) => installed?.get(name)?.version !== version);
  const fetched = needs === "metadata" && absent.length > 0 ? await fetchAll(context, absent) : undefined;
  const items = plain.map((entry): PackageInfo => {
    const { name, version, link, editable } = entry;
    const present = installed?.get(name);
    if (present?.version === version) return present;
    const headers = fetched?.get(entry) ?? parseHeaders("");
    return {
      name,
      spelling: headerOf(headers, "name") ?? name,
      version,
      headers,
      requires: entries.filter((other) => other.name === name).flatMap(linesOf),
      link: link?.kind === "path" ? { ...link, path: resolve(context.workspace.root.root, link.path) } : link,
      editable,
      distribution: undefined,
    };
  });
  return new Map(items.map((item) => [item.name, item]));
}

async function fetchAll(
  context: Context,
  entries: readonly LockedPackage[],
): Promise<Map<LockedPackage, Headers>> {
  const { withServices } = await import("../services/with-services.js");
  const { lockedHeaders } = await import("./releases.js");
  return withServices(context, {}, async (getServices) => {
    const services = await getServices();
    const read = async (entry: LockedPackage) =>
      [entry, await lockedHeaders(context, services, entry)] as const;
    return new Map(
      await reportStage(context.reporter, "Reading metadata", () => settleAll(entries.map(read))),
    );
  });
}

/** The entry's lines as its metadata would have them. */
function linesOf({ name, extras, dependencies = [] }: LockedPackage): readonly string[] {
  if (extras.length === 0) return dependencies;
  const asked = parseMarker(extras.map((extra) => `extra == "${extra}"`).join(" and "));
  return dependencies
    .map((line) => parseRequirementLine(line, true))
    .filter((line) => line.name !== name)
    .map((line) =>
      formatRequirement({ ...line, marker: line.marker ? joinMarkers("and", [line.marker, asked]) : asked }),
    );
}
