/** Reads the licences of locked packages from their files, so that the result does not depend on the environment. */
import { resolve } from "node:path";
import type { LockedPackage } from "../../lockfile/lock.js";
import { loadProject, type Project } from "../../project/project.js";
import { isWheel } from "../../standards/file-name.js";
import {
  type DeclaredLicense,
  declaredLicenses,
  type LicenseFields,
  licenseFields,
} from "../../standards/license/declared.js";
import { createLimiter, lazy, settleAll } from "../../support/async.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { isFolder, readIfExists, writeAtomic } from "../../support/files.js";
import { sha256 } from "../../support/hash.js";
import { valueAt } from "../../support/toml.js";
import type { Context } from "../context.js";
import type { Services } from "../service-types.js";
import { readInstalledPackages } from "./installed-packages.js";
import { fetchHeaders, lockedHeaders } from "./releases.js";

/** A package's licences, or the reason why its metadata could not be read. */
export type LicenseReading = readonly DeclaredLicense[] | TpdmError;

const PARALLEL_READS = 24;

export async function readLockedLicenses(
  context: Context,
  services: Services,
  entries: readonly LockedPackage[],
): Promise<Map<LockedPackage, LicenseReading>> {
  const limit = createLimiter(PARALLEL_READS);
  const installed = lazy(() => readInstalledPackages(context));
  const read = async (entry: LockedPackage): Promise<LicenseReading> => {
    try {
      return declaredLicenses(await limit(() => readFields(context, services, entry)));
    } catch (error) {
      if (!(error instanceof TpdmError) || context.signal?.aborted) throw error;
      const present = (await installed())?.get(entry.name);
      return present?.version === entry.version ? declaredLicenses(licenseFields(present.headers)) : error;
    }
  };
  return new Map(
    await reportStage(context.reporter, "Reading licences", () =>
      settleAll(entries.map(async (entry) => [entry, await read(entry)] as const)),
    ),
  );
}

async function readFields(
  context: Context,
  services: Services,
  entry: LockedPackage,
): Promise<LicenseFields> {
  const { name, link, files } = entry;
  if (link?.kind === "path") {
    const folder = resolve(context.workspace.root.root, link.path, link.subdirectory ?? "");
    const stated = isFolder(folder) ? projectLicenseFields(loadProject(folder, context.cwd)) : undefined;
    return stated ?? licenseFields(await lockedHeaders(context, services, entry));
  }
  const file = files.find((each) => isWheel(each.name)) ?? files[0];
  const identity = file?.hash || (entry.revision && `${entry.revision} ${link?.subdirectory ?? ""}`);
  const path = identity && services.store.path("metadata", `licenses-${sha256(`${name} ${identity}`)}`);
  const cached = path ? readCached(path) : undefined;
  if (cached) return cached;
  const fields = licenseFields(
    file?.url && !link && /^https?:/.test(file.url) && !file.url.includes("${")
      ? await fetchHeaders(services, name, [{ ...file, url: file.url, requiresPython: "" }])
      : await lockedHeaders(context, services, entry),
  );
  if (path) services.store.write(() => writeAtomic(path, JSON.stringify(fields)));
  return fields;
}

function readCached(path: string): LicenseFields | undefined {
  try {
    const fields = JSON.parse(readIfExists(path, "utf8") ?? "") as LicenseFields;
    return Array.isArray(fields.classifiers) ? fields : undefined;
  } catch {
    return undefined;
  }
}

/** What `[project]` states. Undefined if only the build backend can tell. */
export function projectLicenseFields({ document }: Project): LicenseFields | undefined {
  const at = (...keys: string[]): unknown[] => [valueAt(document.value, ["project", ...keys])].flat();
  const texts = (...keys: string[]): string[] => at(...keys).filter((value) => typeof value === "string");
  const isDynamic = texts("dynamic").some((field) => field === "license" || field === "classifiers");
  const [expression] = texts("license");
  if (!document.at("project").exists || (isDynamic && !expression)) return undefined;
  return {
    expression,
    text: texts("license", "text")[0],
    classifiers: texts("classifiers").filter((classifier) => classifier.startsWith("License ::")),
  };
}
