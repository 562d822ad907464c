/** `[tool.pdm]`, which PDM, its backend and its plugins share. */

import { isValidName } from "../../standards/name.js";
import { tryParseSpecifier } from "../../standards/specifier.js";
import { isTable } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { readConflicts, readDeclaredMetadata, readSourcePins } from "../package-rules.js";
import { readCutoff, readParentRules } from "../resolution.js";
import {
  anything,
  arrayOf,
  boolean,
  keyed,
  keyOf,
  oneOf,
  type Rule,
  string,
  stringOr,
  strings,
  tableOf,
} from "./findings.js";
import { noCredentials, requirementRules, specifier } from "./requirements.js";

/** The rules for the tables whose readers live in a higher layer. */
export interface OuterRules {
  readonly scripts: Rule;
  readonly matrix: Rule;
}

const cutoff: Rule = (value, findings) => {
  readCutoff(value);
  if (value.value instanceof Date)
    findings.warn(value, "is a TOML date, which PDM rejects", "put it in quotes");
};

const override: Rule = (value, findings) => {
  if (!isValidName(keyOf(value).replace(/\[.*\]$/, "")))
    findings.error(value, "is not the name of a package");
  const text = value.requiredString();
  if (/:\/\/|^\{root:uri\}/.test(text)) noCredentials(value, findings);
  else if (text !== "*" && !tryParseSpecifier(`==${text}`)) specifier(value, findings);
};

const source = keyed(
  {
    name: string,
    url(value, findings) {
      noCredentials(value, findings);
      if (!/^([a-z][\w+.-]*:|\$\{|\{)/i.test(value.requiredString()))
        findings.warn(value, "is not a URL", 'start it with "https://" or "file://"');
    },
    type: oneOf("index", "find_links"),
    verify_ssl: boolean,
    username: string,
    password(value, findings) {
      if (!/^(\$\{[^}]+\})?$/.test(value.requiredString())) {
        findings.warn(value, "is a credential in a file that gets shared", "write ${VARIABLE} in its place");
      }
    },
    ca_certs: string,
    client_cert: string,
    client_key: string,
    include_packages: strings,
    exclude_packages: strings,
  },
  { required: ["name"] },
);

const sources: Rule = (array, findings) => {
  if (isTable(array.value))
    throw array.error("must be an array", { hint: "write [[tool.pdm.source]], with two brackets" });
  arrayOf(source)(array, findings);
  const names = array.items().map(({ value }) => (isTable(value) ? value.name : undefined));
  names.forEach((name, i) => {
    if (name !== undefined && names.indexOf(name) < i)
      findings.error(array.at(i, "name"), "is the name of an earlier source");
  });
};

const build = keyed(
  {
    includes: strings,
    excludes: strings,
    "source-includes": strings,
    "package-dir": string,
    "is-purelib": boolean,
    "run-setuptools": boolean,
    "custom-hook": string,
    "setup-script": string,
    "editable-backend": oneOf("path", "editables"),
    "wheel-data": tableOf(arrayOf(anything)),
  },
  { open: true },
);

const VERSION_KEYS = [
  "path",
  "pattern",
  "getter",
  "write_to",
  "write_template",
  "tag_regex",
  "tag_filter",
  "version_format",
  "fallback_version",
];

const version: Rule = (table, findings) => {
  keyed(
    { source: oneOf("file", "scm", "call"), ...Object.fromEntries(VERSION_KEYS.map((key) => [key, string])) },
    { open: true },
  )(table, findings);
  const { value } = table.at("source");
  const needed = value === "file" ? "path" : value === "call" ? "getter" : undefined;
  if (needed && !table.at(needed).exists)
    findings.error(table.at(needed), `is missing, and source = "${value}" needs it`);
};

export function pdmTable(document: TomlReader, outer: OuterRules): Rule {
  const requirements = requirementRules(document);
  const settings = document.at("tool", "pdm", "resolution");
  const resolution = keyed({
    "allow-prereleases": boolean,
    "respect-source-order": boolean,
    overrides: tableOf(override),
    excludes: strings,
    "exclude-newer": cutoff,
    "exclude-newer-override": tableOf(cutoff),
    "no-binary": stringOr(strings),
    "only-binary": stringOr(strings),
    "prefer-binary": stringOr(strings),
    lock_inputs: boolean,
    constraints: requirements.list("standard"),
    "requires-python": specifier,
    "build-constraints": requirements.list("standard"),
    "newest-per-python": boolean,
    "lock-build-requirements": boolean,
    "lock-self": boolean,
    conflicts: () => readConflicts(settings),
    sources: () => readSourcePins(settings),
    metadata: () => readDeclaredMetadata(settings),
    packages: () => readParentRules(settings),
  });
  const moved = (key: string): [string, string] => [key, "move it to [tool.pdm.build]"];
  return keyed(
    {
      distribution: boolean,
      "package-type": oneOf("library", "application"),
      "dev-dependencies": requirements.devDependencies,
      source: sources,
      resolution,
      lock: keyed({ format: oneOf("pdm", "pylock") }),
      workspace: keyed({ members: strings }),
      options: tableOf(strings),
      plugins: requirements.list("pdm"),
      ignore_package_warnings: strings,
      build,
      version,
      ...outer,
    },
    {
      open: true,
      misplaced: {
        ...Object.fromEntries(["includes", "excludes", "source-includes", "package-dir"].map(moved)),
        overrides: "move it to [tool.pdm.resolution.overrides]",
        allow_prereleases: "write allow-prereleases under [tool.pdm.resolution]",
        dependencies: "put them under [project]",
      },
    },
  );
}
