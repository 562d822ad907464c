/** Imports a pip requirements file. */
import { createHash } from "node:crypto";
import { isAbsolute, resolve } from "node:path";
import { linkUrl } from "../standards/link.js";
import { formatRequirement } from "../standards/requirement.js";
import type { TomlTable } from "../support/toml.js";
import { type Imported, pathFrom, unlessEmpty } from "./imported.js";
import type { RequirementsFile } from "./requirements-file.js";
import type { PipOptionName } from "./requirements-syntax.js";

const WITHOUT_SETTING: readonly PipOptionName[] = [
  "--all-releases",
  "--only-final",
  "--use-feature",
  "--config-settings",
  "--global-option",
  "--install-option",
];

/** `rootUrl` stands for `root`, the project's directory, which relative paths start at. */
export function importRequirements(file: RequirementsFile, root: string, rootUrl: string): Imported {
  const values = (wanted: PipOptionName): string[] =>
    file.options.filter(({ name }) => name === wanted).map(({ value }) => value);
  const has = (name: PipOptionName): boolean => values(name).length > 0;
  const warnings = file.options
    .filter(({ name }) => WITHOUT_SETTING.includes(name))
    .map(({ name, place }) => `${place}: ${name} is left out, since pyproject.toml has no setting for it`);
  if (file.requirements.some(({ hashes }) => hashes.length > 0)) {
    warnings.push("the hashes are left out; `tpdm lock` records those that the index gives");
  }

  const source = (url: string, name?: string, type?: string): TomlTable => ({
    // PDM's own choice of name, so that both tools find a source that either has imported.
    name: name ?? createHash("sha1").update(url).digest("hex").slice(0, 6),
    url,
    verify_ssl: !values("--trusted-host").some((host) => isOnHost(url, host)),
    type,
  });
  const asUrl = (location: string): string =>
    /^(\w[\w+.-]+:|\$\{)/.test(location) && !isAbsolute(location)
      ? location
      : linkUrl({ kind: "path", path: pathFrom(root, resolve(root, location)) }, rootUrl);
  const noIndex = has("--no-index");
  const links = [...new Set(values("--find-links").map(asUrl))];
  if (noIndex && links.length === 0)
    warnings.push("--no-index is left out, since no --find-links takes the index's place");
  const indexes = [
    ...values("--index-url")
      .slice(-1)
      .map((url) => source(asUrl(url), "pypi")),
    ...[...new Set(values("--extra-index-url"))].map((url) => source(asUrl(url))),
  ];

  return {
    metadata: {},
    settings: {
      resolution: {
        "allow-prereleases": has("--pre") || undefined,
        "no-binary": packageList(values("--no-binary")),
        "only-binary": packageList(values("--only-binary")),
        "prefer-binary": has("--prefer-binary") ? ":all:" : undefined,
        constraints: unlessEmpty(file.constraints.map((line) => formatRequirement(line, rootUrl))),
      },
    },
    dependencies: file.requirements,
    extras: new Map(),
    groups: new Map(),
    sources: [
      ...(noIndex ? [] : indexes),
      ...links.map((url, i) => source(url, noIndex && i === 0 ? "pypi" : undefined, "find_links")),
    ],
    backend: undefined,
    warnings,
  };
}

/** pip adds up the names, and `:none:` forgets those before it. */
function packageList(values: readonly string[]): string | undefined {
  const names = values.flatMap((value) => value.split(","));
  const kept = names.slice(names.lastIndexOf(":none:") + 1);
  return kept.includes(":all:") ? ":all:" : kept.join(",") || undefined;
}

/** A host without a port stands for every port. */
function isOnHost(url: string, trusted: string): boolean {
  const address = /:\/\/(?:[^/]*@)?([^/?#]*)/.exec(url)?.[1]?.toLowerCase() ?? "";
  return [address, address.replace(/:\d+$/, "")].includes(trusted.toLowerCase());
}
