/** Tells the user which of a project's PDM plugins have no effect. They are Python code that runs inside PDM. */
import { pdmSettings } from "../../project/project.js";
import { normalizeName } from "../../standards/name.js";
import { listOf } from "../../support/words.js";
import type { Context } from "../context.js";

/** What takes the place of each plugin that tpdm covers. */
const BUILT_IN: ReadonlyMap<string, string> = new Map([
  ["pdm-audit", "`tpdm audit`"],
  ["pdm-autoexport", "`tpdm lock` or `tpdm export`"],
  ["pdm-bump", "`tpdm version --bump`"],
  ["pdm-download", "`tpdm download`"],
  ["pdm-matrix", "`tpdm matrix`"],
  ["pdm-publish", "`tpdm publish`"],
  ["pdm-venv", "`tpdm venv`"],
  ["pdm-version", "`tpdm version`"],
]);

/** Warns of the plugins that tpdm lacks, and names the built-in command for each of the others. */
export function noticePlugins(context: Context): void {
  const names = pluginNames(context);
  for (const name of new Set(names.map(normalizeName))) {
    const replacement = BUILT_IN.get(name);
    if (replacement)
      context.reporter({ kind: "notice", message: `The plugin ${name} is built in: use ${replacement}` });
  }
  const foreign = names.filter((name) => !BUILT_IN.has(normalizeName(name)));
  if (foreign.length === 0) return;
  const [subject, pronoun] = foreign.length === 1 ? ["plugin", "it"] : ["plugins", "them"];
  context.reporter({
    kind: "warning",
    message: `tpdm cannot load the Python ${subject} ${listOf(foreign)}; use PDM for what needs ${pronoun}`,
  });
}

/** A plugin that is given by its path or URL has no name, so its whole line stands for it. */
function pluginNames({ project }: Context): string[] {
  return pdmSettings(project)
    .at("plugins")
    .strings()
    .map((line) => /^\s*([\w.-]+)\s*(?:$|[[(<>=!~;@])/.exec(line.replace(/^-e\s+/, ""))?.[1] ?? line);
}
