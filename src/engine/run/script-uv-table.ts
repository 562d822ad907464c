/** Keeps a script from running with packages of the default index where its `[tool.uv]` names another origin. */
import { normalizeName } from "../../standards/name.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import type { Reporter } from "../../support/events.js";
import { formatKeyPath } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";

/** A script that has `[tool.pdm]` too has told tpdm what it needs, unless a name there still lacks its origin. */
export function checkUvTable(
  document: TomlReader,
  lines: readonly RequirementLine[],
  reporter: Reporter,
): void {
  const [uv, pdm] = [document.at("tool", "uv"), document.at("tool", "pdm")];
  if (!uv.exists) return;
  const overridden = pdm
    .at("resolution", "overrides")
    .entries()
    .map(([key]) => normalizeName(key));
  const hasSources = pdm.at("source").exists;
  const sources = uv
    .at("sources")
    .entries()
    .flatMap(([key, field]) => {
      const name = normalizeName(key);
      const isFromIndex = (Array.isArray(field.value) ? field.items() : [field]).every(
        (item) => item.at("index").exists,
      );
      const isTold = isFromIndex ? hasSources : overridden.includes(name);
      return !isTold && lines.some((line) => line.name === name && !line.link) ? field : [];
    });
  const indexes = [
    ...uv
      .at("index")
      .items()
      .filter((index) => !index.at("explicit").boolean())
      .map((index) => index.at("url")),
    ...uv.at("extra-index-url").items(),
    uv.at("index-url"),
  ].filter(
    (url) =>
      url.exists && !hasSources && !DEFAULT_INDEX_URL.startsWith(url.requiredString().replace(/\/$/, "")),
  );
  const { place } = document.source;
  const [tie] = [...sources, ...indexes];
  if (tie) {
    throw new TpdmError(
      "foreign-source",
      `${place}: ${formatKeyPath(tie.path)} names an origin of its own, and tpdm would use the default index instead`,
      { hint: 'write the dependency as "name @ URL", or add the index to the block as [[tool.pdm.source]]' },
    );
  }
  for (const [key, { path }] of pdm.exists ? [] : uv.entries()) {
    if (key !== "sources")
      reporter({ kind: "warning", message: `${place}: ${formatKeyPath(path)} is not read by tpdm` });
  }
}
