/** Validates lists of requirements, and the tables of extras and groups that hold them. */
import { mentions } from "../../standards/marker/expression.js";
import { isValidName, normalizeName } from "../../standards/name.js";
import {
  formatRequirement,
  parseRequirement,
  parseRequirementLine,
  type RequirementLine,
} from "../../standards/requirement.js";
import { parseSpecifier, type Specifier } from "../../standards/specifier.js";
import { withoutCredentials } from "../../support/redact.js";
import { isTable, valueAt } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { didYouMean } from "../../support/words.js";
import { DEFAULT_GROUP } from "../groups.js";
import { type Findings, keyed, type Rule, string } from "./findings.js";

function checkSatisfiable(value: TomlReader, { range, clauses }: Specifier, findings: Findings): void {
  if (range.length === 0 && !clauses.some(({ operator }) => operator === "===")) {
    findings.error(value, "admits no version: its constraints contradict each other");
  }
}

export const specifier: Rule = (value, findings) =>
  checkSatisfiable(value, value.parsed("a valid version specifier", parseSpecifier), findings);

export const noCredentials: Rule = (value, findings) => {
  const text = value.requiredString();
  if (withoutCredentials(text) !== text)
    findings.warn(value, "holds a credential", "write ${VARIABLE} in its place");
};

/** `standard` is PEP 508; `pdm` also takes `-e`, and URLs and paths without a name. */
export type Dialect = "standard" | "pdm";

function readRequirement(item: TomlReader, dialect: Dialect, findings: Findings): RequirementLine {
  const text = item.requiredString();
  if (dialect === "standard" && /^\s*(-e|--editable)\b/.test(text)) {
    throw item.error("cannot be editable here", { hint: "move it to [tool.pdm.dev-dependencies]" });
  }
  if (dialect === "standard" && /^\s*([\w+]+:\/\/|\.{0,2}\/)/.test(text)) {
    throw item.error("names no package", { hint: 'write "name @ URL"' });
  }
  const line = item.parsed(
    "a valid requirement",
    dialect === "standard" ? parseRequirement : parseRequirementLine,
  );
  checkSatisfiable(item, line.specifier, findings);
  noCredentials(item, findings);
  if (dialect === "standard" && line.link && line.marker && !/\s;/.test(text)) {
    findings.error(item, 'needs a space before the ";", or the marker is read as part of the URL');
  }
  if (dialect === "standard" && !line.link && /,\s*,/.test(text.split(";")[0] ?? "")) {
    findings.error(item, "has two commas in a row");
  }
  for (const variable of ["extras", "dependency_groups"] as const) {
    if (line.marker && mentions(line.marker, variable))
      findings.error(item, `uses ${variable}, which only a lockfile may`);
  }
  return line;
}

/** The rules for one project's requirements. `document` may have any problem, so it is read without trust. */
export function requirementRules(document: TomlReader): {
  list(dialect: Dialect): Rule;
  extras: Rule;
  dependencyGroups: Rule;
  devDependencies: Rule;
} {
  const keysAt = (...path: string[]): string[] => {
    const table = valueAt(document.value, path);
    return isTable(table) ? Object.keys(table).map(normalizeName) : [];
  };
  const extraNames = keysAt("project", "optional-dependencies");
  const groupNames = [...keysAt("dependency-groups"), ...keysAt("tool", "pdm", "dev-dependencies")];
  const self = normalizeName(String(valueAt(document.value, ["project", "name"]) ?? ""));
  const areExtrasKnown = ![valueAt(document.value, ["project", "dynamic"])]
    .flat()
    .includes("optional-dependencies");

  const list =
    (dialect: Dialect, other?: Rule): Rule =>
    (array, findings) => {
      if (isTable(array.value))
        throw array.error("must be an array", { hint: 'write it like ["requests>=2.0"]' });
      const seen = new Set<string>();
      const rule: Rule = (item) => {
        const line = readRequirement(item, dialect, findings);
        const key = formatRequirement({ ...line, spelling: line.name });
        if (seen.has(key)) findings.warn(item, "repeats an earlier requirement");
        seen.add(key);
        if (line.name !== self || line.link || !areExtrasKnown) return;
        for (const extra of line.extras) {
          if ([...extraNames, ...groupNames].includes(normalizeName(extra))) continue;
          findings.error(
            item,
            `refers to "${extra}", which is not an extra of this project`,
            didYouMean(extra, extraNames),
          );
        }
      };
      for (const item of array.items()) findings.check(item, other && isTable(item.value) ? other : rule);
    };

  const named =
    (rule: Rule, isDevelopment: boolean): Rule =>
    (table, findings) => {
      const spellings = new Map<string, string>();
      for (const [key, array] of table.entries()) {
        const name = normalizeName(key);
        if (!isValidName(key)) findings.error(array, "is not a valid name", NAME_HINT);
        else if (spellings.has(name)) findings.error(array, `is the same name as "${spellings.get(name)}"`);
        else if (name === DEFAULT_GROUP)
          findings.error(array, "uses the name that is reserved for the main dependencies");
        else if (isDevelopment && extraNames.includes(name)) {
          findings.warn(array, "is hidden by the extra of the same name", "rename one of them");
        }
        spellings.set(name, key);
        findings.check(array, rule);
      }
    };

  const include: Rule = (item, findings) => {
    keyed({ "include-group": string }, { required: ["include-group"] })(item, findings);
    const target = item.at("include-group").value;
    if (typeof target !== "string") return;
    if (!groupNames.includes(normalizeName(target))) {
      findings.error(
        item,
        `refers to "${target}", which is not a group of this project`,
        didYouMean(target, groupNames),
      );
    } else if (leadsTo(document, target, String(item.path.at(-2)))) {
      findings.error(item, `is part of a cycle: "${target}" leads back to this group`);
    }
  };

  return {
    list,
    extras: named(list("standard"), false),
    dependencyGroups: named(list("standard", include), true),
    devDependencies: named(list("pdm", include), true),
  };
}

export const NAME_HINT = 'use letters and digits, with "-", "_" or "." between them';

function leadsTo(document: TomlReader, start: string, goal: string): boolean {
  const table = valueAt(document.value, ["dependency-groups"]);
  const groups = new Map(
    Object.entries(isTable(table) ? table : {}).map(([key, items]) => [normalizeName(key), items]),
  );
  const reached = new Set([normalizeName(start)]);
  for (const name of reached) {
    for (const item of [groups.get(name)].flat()) {
      if (isTable(item) && typeof item["include-group"] === "string")
        reached.add(normalizeName(item["include-group"]));
    }
  }
  return reached.has(normalizeName(goal));
}
