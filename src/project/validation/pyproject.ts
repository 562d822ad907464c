/** Validates a whole `pyproject.toml`. */
import { parseObjectReference } from "../../standards/entry-points.js";
import { valueAt } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { readPackageBuildSettings } from "../build-settings.js";
import type { Project } from "../project.js";
import { arrayOf, type Finding, Findings, keyed, type Rule, tableOf } from "./findings.js";
import { folderInside } from "./paths.js";
import { type OuterRules, pdmTable } from "./pdm-table.js";
import { projectTable } from "./project-table.js";
import { requirementRules } from "./requirements.js";

export function validateProject({ document, root }: Project, outer: OuterRules): Finding[] {
  const requirements = requirementRules(document);
  const backend: Rule = (value, findings) => {
    const text = value.requiredString();
    if (parseObjectReference(text) && !text.includes("[")) return;
    findings.error(value, "is not a reference to a Python module", 'write it like "pdm.backend"');
  };
  const tables = keyed({
    "build-system": keyed(
      {
        requires: requirements.list("standard"),
        "build-backend": backend,
        "backend-path": arrayOf(folderInside(root)),
      },
      { required: ["requires"] },
    ),
    project: projectTable(document, root),
    "dependency-groups": requirements.dependencyGroups,
    tool(tool, findings) {
      findings.check(tool.at("pdm"), pdmTable(document, outer));
      findings.check(tool.at("tpdm"), (tpdm) =>
        findings.check(tpdm.at("build"), tableOf(readPackageBuildSettings)),
      );
    },
  });
  const findings = new Findings();
  findings.check(document, tables);
  checkAcrossTables(document, findings);
  return findings.all;
}

function checkAcrossTables(document: TomlReader, findings: Findings): void {
  const at = (...path: string[]): unknown => valueAt(document.value, path);
  if (at("project") === undefined && at("tool", "pdm", "workspace") === undefined) {
    const hint = at("tool", "poetry")
      ? "run `tpdm import pyproject.toml` to convert from Poetry"
      : "run `tpdm init` to add it";
    findings.error(document.at("project"), "is missing", hint);
  }
  const isDynamic = [at("project", "dynamic")].flat().includes("version");
  if (at("tool", "pdm", "version") && at("project", "version") && !isDynamic) {
    findings.warn(document.at("tool", "pdm", "version"), "has no effect, since project.version is set");
  }
}
