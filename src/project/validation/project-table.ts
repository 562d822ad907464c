/** Validates `[project]`, by the pyproject.toml specification (PEPs 621, 639, 794 and 808). */
import { parseObjectReference } from "../../standards/entry-points.js";
import { licenseProblem } from "../../standards/license/expression.js";
import { isValidName } from "../../standards/name.js";
import { tryParseVersion } from "../../standards/version.js";
import { isTable, valueAt } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { didYouMean } from "../../support/words.js";
import { classifierProblem } from "./classifiers.js";
import { arrayOf, type Findings, keyed, keyOf, type Rule, string, strings, tableOf } from "./findings.js";
import { checkTextFile, licensePattern } from "./paths.js";
import { person } from "./people.js";
import { NAME_HINT, requirementRules, specifier } from "./requirements.js";

export const README_TYPES: readonly string[] = ["text/markdown", "text/x-rst", "text/plain"];
/** The most that PyPI takes. */
export const URL_LABEL_LENGTH = 32;
export const SUMMARY_LENGTH = 512;

const MISPLACED = {
  author: 'write authors = [{name = "...", email = "..."}]',
  homepage: "put it under [project.urls]",
  repository: "put it under [project.urls]",
  documentation: "put it under [project.urls]",
  url: "put it under [project.urls]",
  summary: 'did you mean "description"?',
  python_requires: 'did you mean "requires-python"?',
  install_requires: 'did you mean "dependencies"?',
  extras_require: 'did you mean "optional-dependencies"?',
  long_description: 'did you mean "readme"?',
  "dev-dependencies": "put them under [dependency-groups]",
};

export function projectTable(document: TomlReader, root: string): Rule {
  const requirements = requirementRules(document);
  const fields: Record<string, Rule> = {
    name(value, findings) {
      if (!isValidName(value.requiredString())) findings.error(value, "is not a valid name", NAME_HINT);
    },
    version(value, findings) {
      if (!tryParseVersion(value.requiredString()))
        findings.error(value, "is not a valid version", 'write it like "1.2.0" or "1.2.0rc1"');
    },
    description(value, findings) {
      const text = value.requiredString();
      if (/[\r\n]/.test(text.trim())) findings.error(value, "must be one line", "put the rest in the readme");
      else if (text.length > SUMMARY_LENGTH)
        findings.warn(value, `is longer than the ${SUMMARY_LENGTH} characters that PyPI takes`);
    },
    readme: readme(root),
    "requires-python": specifier,
    license: license(root),
    "license-files": arrayOf(licensePattern(root)),
    authors: arrayOf(person),
    maintainers: arrayOf(person),
    keywords: strings,
    classifiers: arrayOf((value, findings) => {
      const problem = classifierProblem(value.requiredString());
      if (problem) findings.error(value, `is not a classifier: ${problem.problem}`, problem.hint);
    }),
    urls: tableOf(url),
    scripts: tableOf(script),
    "gui-scripts": tableOf(script),
    "entry-points": tableOf(entryPointGroup),
    dependencies: requirements.list("standard"),
    "optional-dependencies": requirements.extras,
    "import-names": arrayOf(importName),
    "import-namespaces": arrayOf(importName),
  };
  return (project, findings) => {
    const dynamic = arrayOf((item) => checkDynamic(project, item, Object.keys(fields), findings));
    if (isNameless(document)) {
      const version: Rule = (value) => value.value === "" || fields.version?.(value, findings);
      keyed({ ...fields, dynamic, name: string, version }, { misplaced: MISPLACED })(project, findings);
      const hint = "give it a name and a version, and set distribution = false under [tool.pdm]";
      findings.warn(project.at("name"), "is not given, which only PDM and tpdm accept", hint);
    } else {
      keyed({ ...fields, dynamic }, { required: ["name"], misplaced: MISPLACED })(project, findings);
      if (!project.at("version").exists && ![project.at("dynamic").value].flat().includes("version")) {
        findings.error(project.at("version"), "is missing", 'set it, or add "version" to project.dynamic');
      }
    }
    checkAcrossFields(project, findings);
  };
}

/** PDM's old way to say that a project is no package. */
function isNameless({ value }: TomlReader): boolean {
  const name = valueAt(value, ["project", "name"]);
  if (valueAt(value, ["tool", "pdm", "distribution"]) === true) return false;
  return name === "" || (name === undefined && valueAt(value, ["build-system"]) === undefined);
}

function checkDynamic(
  project: TomlReader,
  item: TomlReader,
  known: readonly string[],
  findings: Findings,
): void {
  const field = item.requiredString();
  const { value } = project.at(field);
  const isExtensible = typeof value === "object" && field !== "readme" && field !== "license";
  if (field === "name") findings.error(item, 'cannot be "name", which is always static');
  else if (!known.includes(field))
    findings.error(item, "is not a field of [project]", didYouMean(field, known));
  else if (isExtensible)
    findings.warn(item, `lists ${field}, which is also set; only the newest backends allow both`);
  else if (value !== undefined)
    findings.error(item, `lists ${field}, which is also set`, "remove one of the two");
}

function checkAcrossFields(project: TomlReader, findings: Findings): void {
  const listed = (key: string): unknown[] => [valueAt(project.value, [key]) ?? []].flat();
  const { value } = project.at("license");
  if (isTable(value) && project.at("license-files").exists) {
    findings.error(
      project.at("license"),
      "must be an expression where license-files is set",
      'write it like license = "MIT"',
    );
  }
  listed("classifiers").forEach((classifier, i) => {
    if (typeof value !== "string" || !String(classifier).startsWith("License ::")) return;
    findings.warn(
      project.at("classifiers", i),
      "is replaced by the licence expression, and setuptools rejects the two together",
      "remove it",
    );
  });
  const bare = (name: unknown): string => String(name).replace(/\s*;.*/, "");
  listed("import-namespaces").forEach((name, i) => {
    if (listed("import-names").map(bare).includes(bare(name)))
      findings.error(project.at("import-namespaces", i), "is also in import-names");
  });
}

function checkFileOrText(table: TomlReader, findings: Findings): void {
  const given = ["file", "text"].filter((key) => table.at(key).exists);
  if (given.length !== 1)
    findings.error(table, given.length === 0 ? "needs file or text" : "cannot have both file and text");
}

function readme(root: string): Rule {
  return (value, findings) => {
    if (typeof value.value === "string") {
      if (!/\.(md|markdown|rst|txt)$/i.test(value.value)) {
        findings.error(
          value,
          "has no .md, .rst or .txt ending to tell its type",
          'write {file = "...", content-type = "text/plain"}',
        );
      }
      return checkTextFile(root, value, findings);
    }
    if (!isTable(value.value)) throw value.error("must be a string or a table");
    const isUtf8 = /^utf-?8$/i.test(String(value.value.charset ?? "utf-8"));
    const rules: Record<string, Rule> = {
      file: (file) => checkTextFile(root, file, findings, isUtf8),
      text: string,
      charset: string,
      "content-type"(field) {
        const type = (field.requiredString().split(";")[0] ?? "").trim().toLowerCase();
        if (!README_TYPES.includes(type))
          findings.error(field, `must be one of ${README_TYPES.join(", ")}`, didYouMean(type, README_TYPES));
      },
    };
    keyed(rules, { required: ["content-type"], misplaced: { encoding: 'did you mean "charset"?' } })(
      value,
      findings,
    );
    checkFileOrText(value, findings);
  };
}

function license(root: string): Rule {
  return (value, findings) => {
    if (typeof value.value === "string") {
      const problem = licenseProblem(value.value);
      return (
        problem && findings.error(value, `is not a licence expression: ${problem.problem}`, problem.hint)
      );
    }
    if (!isTable(value.value)) throw value.error("must be a string or a table");
    keyed({ file: (file) => checkTextFile(root, file, findings), text: string })(value, findings);
    checkFileOrText(value, findings);
  };
}

export function isWebAddress(text: string): boolean {
  return /^[a-z][a-z\d+.-]*:\S+$/i.test(text) && URL.canParse(text);
}

const url: Rule = (value, findings) => {
  if (!isWebAddress(value.requiredString()))
    findings.error(value, "is not a URL", 'start it with "https://"');
  if (keyOf(value).length > URL_LABEL_LENGTH)
    findings.error(value, `has a label of over ${URL_LABEL_LENGTH} characters`);
};

const entryPoint: Rule = (value, findings) => {
  if (isTable(value.value))
    throw value.error("must be a string", { hint: "put a name that has dots in quotes" });
  if (!/^[^\s[=]([^=\r\n]*[^\s=])?$/.test(keyOf(value)))
    findings.error(value, "is not a valid name for an entry point");
  if (!parseObjectReference(value.requiredString().trim())) {
    findings.error(value, "is not a reference to a Python object", 'write it like "package.module:function"');
  }
};

const script: Rule = (value, findings) => {
  entryPoint(value, findings);
  if (/[/\\]/.test(keyOf(value))) findings.error(value, "cannot have a slash in its name");
  const reference = parseObjectReference(value.requiredString().trim());
  if (reference && !reference.attribute)
    findings.error(value, "names no function", `write it like "${reference.module}:main"`);
};

const entryPointGroup: Rule = (group, findings) => {
  const name = keyOf(group);
  if (name === "console_scripts" || name === "gui_scripts") {
    findings.error(group, "is reserved", `use [project.${name === "gui_scripts" ? "gui-" : ""}scripts]`);
  } else if (!/^[\w.-]+$/.test(name))
    findings.error(group, "is not a valid name for a group of entry points");
  tableOf(entryPoint)(group, findings);
};

const importName: Rule = (value, findings) => {
  const name = value.requiredString().replace(/\s*;\s*private$/, "");
  if (parseObjectReference(name)?.module !== name)
    findings.error(value, "is not a name that Python can import");
};
