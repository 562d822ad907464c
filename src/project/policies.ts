/** Reads the project's rules for its dependencies: `[tool.tpdm.audit]` and `[tool.tpdm.licenses]`. */

import {
  formatLicense,
  licenseProblem,
  type SingleLicense,
  tryParseLicense,
} from "../standards/license/expression.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import type { Reporter } from "../support/events.js";
import type { TomlReader } from "../support/toml-reader.js";
import { listOf } from "../support/words.js";
import { refuseOtherKeys } from "./known-keys.js";
import type { Workspace } from "./workspace.js";

export interface AuditIgnore {
  /** An advisory's id or alias, or the id of another finding, such as `yanked:NAME`. */
  readonly id: string;
  readonly reason?: string | undefined;
  /** The first day, as `YYYY-MM-DD` in UTC, on which the finding counts again. */
  readonly expires?: string | undefined;
}

export interface LicensePolicy {
  readonly allow: readonly SingleLicense[] | undefined;
  readonly deny: readonly SingleLicense[];
  /** The further licences that a package may have. `true` leaves the package out of the check. */
  readonly exceptions: ReadonlyMap<PackageName, readonly SingleLicense[] | true>;
}

/** A workspace has one lockfile, so its root sets the rules for all of it. */
export function policyTable(
  { root, members }: Workspace,
  name: "audit" | "licenses",
  reporter: Reporter,
): TomlReader {
  for (const { path, project } of members) {
    if (!project.document.at("tool").at("tpdm").at(name).exists) continue;
    const message = `[tool.tpdm.${name}] of the member ${path} has no effect; move it to the workspace's root`;
    reporter({ kind: "warning", message });
  }
  return root.document.at("tool").at("tpdm").at(name);
}

export function readAuditIgnores(table: TomlReader): AuditIgnore[] {
  checkKeys(table, ["ignore"]);
  return table
    .at("ignore")
    .items()
    .map((item) => {
      if (typeof item.value === "string") return { id: item.value.trim() };
      checkKeys(item, ["id", "reason", "expires"]);
      return {
        id: item.at("id").requiredString().trim(),
        reason: item.at("reason").string(),
        expires: readDay(item.at("expires")),
      };
    });
}

function readDay(field: TomlReader): string | undefined {
  const { value } = field;
  if (value === undefined) return undefined;
  const day = value instanceof Date ? value.toISOString().slice(0, 10) : value;
  // Parsing alone would turn 30 February into a day in March.
  if (typeof day === "string" && new Date(`${day}T00:00:00Z`).toJSON()?.slice(0, 10) === day) return day;
  throw field.error("must be a date", { hint: "write it like 2030-01-31" });
}

export function readLicensePolicy(table: TomlReader): LicensePolicy {
  checkKeys(table, ["allow", "deny", "exceptions"]);
  const list = (field: TomlReader): SingleLicense[] => field.items().map(readLicense);
  const allow = table.at("allow").exists ? list(table.at("allow")) : undefined;
  const deny = list(table.at("deny"));
  const allowed = new Set(allow?.map(formatLicense));
  const both = deny.findIndex((license) => allowed.has(formatLicense(license)));
  if (both >= 0) throw table.at("deny", both).error("is also in `allow`", { hint: "keep it in one list" });
  const exceptions = table
    .at("exceptions")
    .entries()
    .map(([name, field]): [PackageName, SingleLicense[] | true] => {
      if (field.value === true) return [normalizeName(name), true];
      if (typeof field.value === "string") return [normalizeName(name), [readLicense(field)]];
      if (Array.isArray(field.value)) return [normalizeName(name), list(field)];
      throw field.error("must be a licence, an array of licences, or true");
    });
  return { allow, deny, exceptions: new Map(exceptions) };
}

function readLicense(field: TomlReader): SingleLicense {
  const text = field.requiredString();
  const license = tryParseLicense(text);
  if (license?.kind === "license") return license;
  const { problem, hint } = licenseProblem(text) ?? {
    problem: "it joins several",
    hint: "list each licence on its own",
  };
  throw field.error(`is not a licence: ${problem}`, { hint });
}

/** A misspelt key must not weaken a policy unnoticed. */
function checkKeys(table: TomlReader, known: readonly string[]): void {
  refuseOtherKeys(table, known, `use ${listOf(known, "or")}`);
}
