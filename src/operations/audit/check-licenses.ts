/** Checks the licence of every locked package against `[tool.tpdm.licenses]`, for `tpdm check --licenses`. */
import type { Context } from "../../engine/context.js";
import {
  isOwnPackage,
  readLockForReport,
  requirementPaths,
  selectFromLockfile,
  selectionGraph,
} from "../../engine/packages/lock-selection.js";
import { type LicenseReading, readLockedLicenses } from "../../engine/packages/locked-licenses.js";
import { lockName, lockPath } from "../../engine/read-lockfile.js";
import { withServices } from "../../engine/services/with-services.js";
import type { Diagnostic } from "../../engine/validate.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { type LicensePolicy, policyTable, readLicensePolicy } from "../../project/policies.js";
import { requireProjectFile } from "../../project/project.js";
import type { GroupSelection } from "../../project/selection.js";
import { judgeLicenses, type RefusedLicense } from "../../standards/license/policy.js";
import { lazy } from "../../support/async.js";
import { TpdmError } from "../../support/errors.js";
import { formatKeyPath } from "../../support/toml.js";
import { listOf } from "../../support/words.js";
import { createLineFinder, describePaths } from "./locations.js";

export interface LicenseProblem extends Diagnostic {
  readonly package?: string;
  readonly version?: string;
  /** As the package declares them. */
  readonly licenses?: readonly string[];
  readonly paths?: readonly (readonly string[])[];
}

export async function checkLicenses(
  context: Context,
  selection: GroupSelection,
): Promise<{ packages: number; problems: LicenseProblem[] }> {
  requireProjectFile(context.project);
  const table = policyTable(context.workspace, "licenses", context.reporter);
  const policy = readLicensePolicy(table);
  if (!policy.allow && policy.deny.length === 0) {
    throw table.error("has no `allow` or `deny` list, so there is no policy to check", {
      hint: 'add one, such as allow = ["MIT", "Apache-2.0"]; `tpdm list --fields name,licenses` shows those in use',
    });
  }
  const selected = await selectFromLockfile(context, await readLockForReport(context), selection);
  const entries = selected.packages.filter(
    (entry) => !isOwnPackage(context, entry) && policy.exceptions.get(entry.name) !== true,
  );
  const readings = await withServices(context, {}, async (services) =>
    readLockedLicenses(context, await services(), entries),
  );
  const graph = lazy(() => selectionGraph(context, selected));
  const lineOf = createLineFinder(lockPath(context));
  const problems: LicenseProblem[] = [];
  for (const [entry, reading] of readings) {
    const problem = findProblem(entry, reading, policy);
    if (!problem) continue;
    const paths = requirementPaths(context, await graph(), entry);
    problems.push({
      ...problem,
      file: lockName(context),
      line: lineOf(entry),
      excerpt: describePaths(paths).join("\n") || undefined,
      package: entry.name,
      version: entry.version,
      licenses: reading instanceof TpdmError ? [] : reading.map(({ name }) => name),
      paths,
    });
  }
  for (const name of policy.exceptions.keys()) {
    if (selected.lock.packages.some((entry) => entry.name === name)) continue;
    const key = formatKeyPath([...table.path, "exceptions", name]);
    const message = `${key} names a package that is not locked`;
    problems.push({ severity: "warning", file: table.source.place, key, message, hint: "remove it" });
  }
  return { packages: entries.length, problems };
}

function findProblem(
  { name, version }: LockedPackage,
  reading: LicenseReading,
  { allow, deny, exceptions }: LicensePolicy,
): Pick<Diagnostic, "severity" | "message" | "hint"> | undefined {
  const release = `${name} ${version}`.trim();
  if (reading instanceof TpdmError) {
    const message = `the licence of ${release} could not be read: ${reading.message}`;
    return { severity: "error", message, hint: reading.hint };
  }
  const own = exceptions.get(name);
  const verdict = judgeLicenses(reading, { allow, deny, excepted: own === true ? [] : (own ?? []) });
  if (verdict.kind === "allowed") return undefined;
  const record = `read its licence, and record it as ${formatKeyPath([name])} = "SPDX-ID" in [tool.tpdm.licenses.exceptions]`;
  const names = reading.map((each) => (each.readings.length === 1 ? each.name : `"${each.name}"`));
  if (verdict.kind !== "refused") {
    const cause = names.length > 0 ? `it declares ${listOf(names)}` : "its metadata names none";
    // An unknown licence is certainly not on a list of allowed ones, but it may well not be a denied one.
    const severity = allow ? "error" : "warning";
    return { severity, message: `the licence of ${release} is unknown: ${cause}`, hint: record };
  }
  const isVague = reading.length > 1 || reading.some(({ readings }) => readings.length > 1);
  return {
    severity: "error",
    message: `${release} is licensed under ${listOf(names)}${describeRefusals(verdict.licenses, names)}`,
    hint: isVague ? `its metadata does not say which licence applies; ${record}` : undefined,
  };
}

function describeRefusals(refused: readonly RefusedLicense[], declared: readonly string[]): string {
  const state = (isDenied: boolean): string => (isDenied ? "denied" : "not allowed");
  const [only] = refused;
  if (only && refused.length === 1 && declared.join() === only.name)
    return `, which is ${state(only.isDenied)}`;
  const clauses = [true, false].flatMap((isDenied) => {
    const names = refused.filter((each) => each.isDenied === isDenied).map(({ name }) => name);
    return names.length > 0 ? `${listOf(names)} ${names.length > 1 ? "are" : "is"} ${state(isDenied)}` : [];
  });
  return `: ${clauses.join(", and ")}`;
}
