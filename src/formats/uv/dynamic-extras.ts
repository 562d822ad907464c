/** Gives each dynamic extra a development group, since only extras that `pyproject.toml` lists can be selected. */
import { join } from "node:path";
import { type Project, projectName, withText } from "../../project/project.js";
import { PROJECT_ROOT_URL } from "../../standards/link.js";
import { normalizeName } from "../../standards/name.js";
import { requirementOn } from "../../standards/requirement.js";
import { readTextFile } from "../../support/text.js";
import { parseToml } from "../../support/toml.js";
import { TomlReader } from "../../support/toml-reader.js";
import { mergeRequirements } from "../merge-imported.js";
import type { Warn } from "./convert-settings.js";
import { extraGroupName } from "./group-names.js";

/** The names of the extras come from the `uv.lock` in `root`. */
export function withDynamicExtras(project: Project, root: string, warn: Warn): Project {
  const name = projectName(project);
  const field = project.document
    .at("project", "dynamic")
    .items()
    .find(({ value }) => value === "optional-dependencies");
  if (!name || !field) return project;
  const extras = lockedExtras(root, name);
  warn(
    field,
    extras.length > 0
      ? "makes the extras dynamic, so each one in uv.lock becomes a development group"
      : "makes the extras dynamic, so they are locked only where a requirement names them",
  );
  let { text } = project.file;
  for (const extra of extras) {
    // PDM refuses a plain reference to an extra that it cannot see, so the line names the directory.
    const line = {
      ...requirementOn(name),
      extras: [extra],
      link: { kind: "path", path: "." } as const,
      editable: true,
    };
    text = mergeRequirements(
      text,
      ["tool", "pdm", "dev-dependencies", extraGroupName(project, extra)],
      [line],
      PROJECT_ROOT_URL,
    );
  }
  return withText(project, text);
}

function lockedExtras(root: string, name: string): string[] {
  const text = readTextFile(join(root, "uv.lock"))?.text ?? "";
  const packages = new TomlReader({ place: "uv.lock", text }, parseToml(text, "uv.lock"))
    .at("package")
    .items();
  const entry = packages.find((each) => each.at("name").value === name);
  return Object.keys(entry?.at("optional-dependencies").table() ?? {}).map(normalizeName);
}
