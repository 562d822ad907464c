/** Reads the default flags that a project gives a command in `[tool.pdm.options]`. */
import { join, resolve } from "node:path";
import { findProjectRoot, PROJECT_FILE, parseProject, pdmSettings } from "../../project/project.js";
import { errorCode } from "../../support/errors.js";
import { readTextFile } from "../../support/text.js";

/** The words that `[tool.pdm.options]` puts after a command's name. */
export function projectOptions(command: string, folder: string | undefined): string[] {
  const root = folder === undefined ? findProjectRoot(".") : resolve(folder);
  try {
    const file = root === undefined ? undefined : readTextFile(join(root, PROJECT_FILE));
    // Few projects have the table, so this check saves the others a second parse.
    if (!root || !file || !/\boptions\b/.test(file.text)) return [];
    return pdmSettings(parseProject(root, file)).at("options", command).strings();
  } catch (error) {
    // An unreadable file is for the command to report, if it needs the file at all.
    if (errorCode(error) === "invalid-value") throw error;
    return [];
  }
}
