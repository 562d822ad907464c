/** Reads `[[tool.pdm.autoexport]]`, the table in which the pdm-autoexport plugin lists the files to export. */
import { resolve } from "node:path";
import { normalizeName } from "../standards/name.js";
import type { TomlReader } from "../support/toml-reader.js";
import { DEFAULT_GROUP } from "./groups.js";
import { type Project, pdmSettings } from "./project.js";

export interface AutoexportEntry {
  readonly table: TomlReader;
  readonly filename: string;
  readonly path: string;
  readonly format: "requirements" | "pylock";
  readonly groups: readonly string[];
  readonly withoutHashes: boolean;
  readonly unknownKeys: readonly string[];
}

export const AUTOEXPORT_KEYS: readonly string[] = ["filename", "format", "groups", "without-hashes"];

export function autoexportEntries(project: Project): AutoexportEntry[] {
  return pdmSettings(project)
    .at("autoexport")
    .items()
    .map((table) => {
      const filename = table.at("filename").requiredString();
      if (!filename) throw table.at("filename").error("must name a file");
      const format = table.at("format").string() ?? "requirements";
      if (format !== "requirements" && format !== "pylock")
        throw table.at("format").error('must be "requirements" or "pylock"');
      const groups = table.at("groups").exists ? table.at("groups").strings() : [DEFAULT_GROUP];
      if (groups.length === 0) throw table.at("groups").error("must name at least one group");
      return {
        table,
        filename,
        path: resolve(project.root, filename),
        format,
        groups: groups.map((name) => (name === ":all" ? name : normalizeName(name))),
        withoutHashes: readSwitch(table.at("without-hashes")),
        unknownKeys: Object.keys(table.table()).filter((key) => !AUTOEXPORT_KEYS.includes(key)),
      };
    });
}

/** The plugin checks no types, so there are projects that write "true" in quotes. */
function readSwitch(field: TomlReader): boolean {
  if (typeof field.value === "string" && /^(true|false)$/i.test(field.value)) return /^t/i.test(field.value);
  return field.boolean() ?? false;
}
