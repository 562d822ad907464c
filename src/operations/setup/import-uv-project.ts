/** Imports the settings of uv into the project that holds them, and into the members of its workspace. */
import { dirname, relative } from "node:path";
import type { Context } from "../../engine/context.js";
import { importUv } from "../../formats/uv/import-uv.js";
import { enclosingUvRoot } from "../../formats/uv/workspace.js";
import { loadProject } from "../../project/project.js";
import { unlockableRequirements } from "../../project/unlocked.js";
import { TpdmError } from "../../support/errors.js";
import { writeTogether } from "../../support/files.js";
import { encodeText } from "../../support/text.js";
import { count } from "../../support/words.js";

/** Returns the lines that say what was done. */
export async function importUvProject({ project, cwd, reporter }: Context, path: string): Promise<string[]> {
  const outer = await enclosingUvRoot(project, cwd);
  if (outer || path !== project.path) {
    const folder = relative(cwd, outer?.root ?? dirname(path)) || ".";
    throw new TpdmError(
      "usage",
      "a uv project is converted in place, from the pyproject.toml at the root of its workspace",
      {
        hint: `run \`tpdm import pyproject.toml\` in ${folder}`,
      },
    );
  }
  const { projects, warnings } = await importUv(project, cwd);
  const changed = projects.filter(({ root, file }) => file.text !== loadProject(root).file.text);
  writeTogether(changed.map(({ path: target, file }) => ({ path: target, content: encodeText(file) })));
  for (const message of [
    ...warnings,
    ...projects.slice(0, 1).flatMap((root) => unlockableRequirements({ root, members: [] })),
  ])
    reporter({ kind: "warning", message });
  const members = projects.length - 1;
  return [
    `Imported uv's settings${members > 0 ? ` for the workspace and its ${count(members, "member")}` : ""}, and changed ${count(changed.length, "file")}`,
    "[tool.uv] is still there, so uv goes on working",
  ];
}
