/** Works out the files that `[[tool.pdm.autoexport]]` asks for, so that they are written together with the lockfile. */

import { basename, dirname } from "node:path";
import type { Context } from "../../engine/context.js";
import { lockName, lockPath } from "../../engine/read-lockfile.js";
import type { Lock } from "../../lockfile/lock.js";
import { AUTOEXPORT_KEYS, type AutoexportEntry, autoexportEntries } from "../../project/autoexport.js";
import { DEFAULT_GROUP } from "../../project/groups.js";
import { groupScope } from "../../project/member-groups.js";
import { PROJECT_FILE } from "../../project/project.js";
import { isFolder, readIfExists } from "../../support/files.js";
import { encodeText, PLAIN_STYLE } from "../../support/text.js";
import { didYouMean, listOf } from "../../support/words.js";

export function automaticExportPaths(context: Context): string[] {
  return checkedEntries(context).map(({ path }) => path);
}

export async function automaticExports(
  context: Context,
  lock: Lock,
): Promise<{ path: string; content: Buffer }[]> {
  const warn = (message: string): void => context.reporter({ kind: "warning", message });
  const { match } = groupScope(context.workspace);
  const isLocked = ({ name }: { name: string }): boolean => lock.groups?.includes(name) ?? true;
  const files = [];
  for (const entry of checkedEntries(context)) {
    const { filename, path, groups } = entry;
    for (const key of entry.unknownKeys) {
      const suggestion = didYouMean(key, AUTOEXPORT_KEYS);
      warn(`[[tool.pdm.autoexport]] has the unknown key "${key}"${suggestion ? `; ${suggestion}` : ""}`);
    }
    const unknown = groups.filter((group) => group !== ":all" && match(group).length === 0);
    const unlocked = groups.filter((group) => match(group).length > 0 && !match(group).some(isLocked));
    if (unknown.length > 0)
      warn(`${filename} is not exported, because the project has no group ${listOf(unknown, "or")}`);
    else if (unlocked.length > 0) {
      const all = [...(lock.groups ?? []), ...unlocked].join(",");
      warn(
        `${filename} is not exported, because ${lockName(context)} lacks ${listOf(unlocked)}; run \`tpdm lock --update-reuse -G ${all}\``,
      );
    } else {
      const newline = readIfExists(path)?.includes("\r\n") ? "\r\n" : "\n";
      const text = await formatExport(context, lock, entry);
      files.push({ path, content: encodeText({ text, style: { ...PLAIN_STYLE, newline } }) });
    }
  }
  return files;
}

async function formatExport(context: Context, lock: Lock, entry: AutoexportEntry): Promise<string> {
  const { exportPylock, exportRequirements } = await import("../../engine/packages/export-lock.js");
  const { match } = groupScope(context.workspace);
  const selection = {
    groups: entry.groups,
    noDefault: !entry.groups.includes(DEFAULT_GROUP),
    dev: entry.groups.some((name) => match(name)[0]?.kind === "dev"),
  };
  return entry.format === "pylock"
    ? exportPylock(context, { lock, selection }, dirname(entry.path))
    : exportRequirements(context, { lock, selection, noHashes: entry.withoutHashes });
}

function checkedEntries(context: Context): AutoexportEntry[] {
  const entries = autoexportEntries(context.workspace.root);
  for (const [at, { table, path, filename }] of entries.entries()) {
    const field = table.at("filename");
    if (path === lockPath(context) || basename(path) === PROJECT_FILE)
      throw field.error(`would overwrite the project's own ${filename}`);
    if (isFolder(path)) throw field.error("names a directory, not a file");
    if (entries.findIndex((other) => other.path === path) < at)
      throw field.error("names a file that an earlier entry writes");
  }
  return entries;
}
