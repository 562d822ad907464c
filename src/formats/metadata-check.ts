/** Validates core metadata: a wheel's `METADATA`, or a source distribution's `PKG-INFO`. */
import { classifierProblem } from "../project/validation/classifiers.js";
import type { Severity } from "../project/validation/findings.js";
import { isWebAddress, README_TYPES, URL_LABEL_LENGTH } from "../project/validation/project-table.js";
import { licenseProblem } from "../standards/license/expression.js";
import { isValidName } from "../standards/name.js";
import { parseRequirement } from "../standards/requirement.js";
import { parseSpecifier } from "../standards/specifier.js";
import { tryParseVersion } from "../standards/version.js";
import { TpdmError } from "../support/errors.js";
import { didYouMean } from "../support/words.js";

/** A problem in a file of an archive. */
export interface ArchiveProblem {
  readonly severity: Severity;
  /** The file's path in the archive; undefined for the archive as a whole. */
  readonly member?: string | undefined;
  readonly line?: number | undefined;
  readonly message: string;
  readonly hint?: string | undefined;
}

const VERSIONS = ["1.0", "1.1", "1.2", "2.1", "2.2", "2.3", "2.4", "2.5", "2.6"];

/** By the version that brought them in. A `*` marks a field that may repeat. */
const FIELDS_SINCE = {
  "1.0":
    "Metadata-Version Name Version Platform* Summary Description Keywords Home-page Author Author-email License",
  "1.1": "Supported-Platform* Download-URL Classifier* Requires* Provides* Obsoletes*",
  "1.2":
    "Maintainer Maintainer-email Requires-Dist* Requires-Python Requires-External* Project-URL* Provides-Dist* Obsoletes-Dist*",
  "2.1": "Description-Content-Type Provides-Extra*",
  "2.2": "Dynamic*",
  "2.4": "License-Expression License-File*",
  "2.5": "Import-Name* Import-Namespace*",
};
const FIELDS = new Map(
  Object.entries(FIELDS_SINCE).flatMap(([since, names]) =>
    names
      .split(" ")
      .map((name) => [name.replace("*", "").toLowerCase(), { since, repeats: name.endsWith("*") }]),
  ),
);

type Verdict = { readonly problem: string; readonly hint?: string | undefined } | undefined;

function unless(isGood: unknown, problem: string): Verdict {
  return isGood ? undefined : { problem };
}

function parsedBy(parser: (text: string) => unknown): (value: string) => Verdict {
  return (value) => {
    try {
      parser(value);
      return undefined;
    } catch (error) {
      if (!(error instanceof TpdmError)) throw error;
      return { problem: error.message, hint: error.hint };
    }
  };
}

const RULES = new Map<string, (value: string) => Verdict>([
  [
    "metadata-version",
    (value) => unless(VERSIONS.includes(value), `"${value}" is not a version of the format`),
  ],
  ["name", (value) => unless(isValidName(value), `"${value}" is not a valid name`)],
  ["version", (value) => unless(tryParseVersion(value), `"${value}" is not a valid version`)],
  ["summary", (value) => unless(!value.includes("\n"), "it must be one line")],
  ["requires-python", parsedBy(parseSpecifier)],
  ["requires-dist", parsedBy(parseRequirement)],
  ["provides-extra", (value) => unless(isValidName(value), `"${value}" is not a valid name`)],
  ["license-expression", licenseProblem],
  ["classifier", classifierProblem],
  [
    "description-content-type",
    (value) =>
      unless(
        README_TYPES.includes(value.replace(/\s*;.*/s, "").toLowerCase()),
        `it must be one of ${README_TYPES.join(", ")}`,
      ),
  ],
  [
    "project-url",
    (value) => {
      const [, label = "", url = ""] = /^([^,]+),\s*(.*)$/s.exec(value) ?? [];
      return unless(
        label.length <= URL_LABEL_LENGTH && isWebAddress(url),
        `it needs a label of up to ${URL_LABEL_LENGTH} characters, a comma and a URL`,
      );
    },
  ],
  [
    "dynamic",
    (value) =>
      unless(
        FIELDS.has(value.toLowerCase()) && !/^(name|(metadata-)?version)$/i.test(value),
        `"${value}" cannot be dynamic`,
      ),
  ],
]);

interface Field {
  /** Empty for a line that is no field. */
  readonly name: string;
  value: string;
  readonly line: number;
}

/** Unlike the reader for resolving, this keeps every line and where it stands. */
function readFields(text: string): Field[] {
  const fields: Field[] = [];
  for (const [index, line] of text.split(/\r?\n/).entries()) {
    if (line === "") break;
    const open = /^[ \t]/.test(line) ? fields.at(-1) : undefined;
    const [, name = "", value = ""] = /^([!-9;-~]+):\s*(.*)$/s.exec(line) ?? [];
    if (open) open.value += `\n${line}`;
    else fields.push({ name, value: value.trim(), line: index + 1 });
  }
  return fields;
}

export function checkMetadata(member: string, text: string): ArchiveProblem[] {
  const problems: ArchiveProblem[] = [];
  const add = (severity: Severity, line: number | undefined, message: string, hint?: string): void => {
    problems.push({ severity, member, line, message, hint });
  };
  const fields = readFields(text);
  const first = (key: string): Field | undefined => fields.find(({ name }) => name.toLowerCase() === key);
  const version = first("metadata-version")?.value ?? "";
  for (const name of ["Metadata-Version", "Name", "Version"]) {
    if (!first(name.toLowerCase())) add("error", undefined, `${name} is missing`);
  }
  for (const field of fields) {
    const { name, value, line } = field;
    const key = name.toLowerCase();
    const known = FIELDS.get(key);
    if (!name) add("error", line, 'the line is not of the form "Name: value", so all after it is lost');
    else if (!known) add("error", line, `${name} is not a known field`, didYouMean(key, FIELDS.keys()));
    else if (!known.repeats && first(key) !== field) add("error", line, `${name} may appear only once`);
    else if (VERSIONS.includes(version) && version < known.since) {
      // Backends wrote License-File for years before it was defined.
      add(
        key === "license-file" ? "warning" : "error",
        line,
        `${name} needs Metadata-Version ${known.since}, not ${version}`,
      );
    }
    const verdict = RULES.get(key)?.(value);
    if (verdict) add("error", line, `${name}: ${verdict.problem}`, verdict.hint);
    else if (key === "requires-dist" && parseRequirement(value).link) {
      add("warning", line, `${name}: PyPI takes no package that depends on a URL`);
    }
  }
  if (first("license-expression") && first("license")) {
    add("error", first("license")?.line, "License cannot stand beside License-Expression");
  }
  return problems;
}
