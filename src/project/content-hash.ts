/** Computes PDM's `content_hash`, a digest of the parts of `pyproject.toml` that decide the lockfile. */
import { normalizeName } from "../standards/name.js";
import { sha256 } from "../support/hash.js";
import { isTable, type TomlValue } from "../support/toml.js";
import { devTables } from "./groups.js";
import { type Project, pdmSettings } from "./project.js";
import type { Workspace } from "./workspace.js";

/** The hex digest. */
export function contentHash({ root, members }: Workspace): string {
  const own = projectHash(root);
  if (Object.keys(pdmSettings(root).at("workspace").table()).length === 0) return own;
  return sha256([own, ...members.flatMap(({ path, project }) => [path, projectHash(project)])].join("\0"));
}

function projectHash(project: Project): string {
  const metadata = project.document.at("project");
  const dev = new Map<string, TomlValue[]>();
  for (const [key, array] of devTables(project).flatMap((table) => table.entries())) {
    const name = normalizeName(key);
    dev.set(name, [...(dev.get(name) ?? []), ...array.items().map((item) => item.value ?? "")]);
  }
  return sha256(
    pythonJson({
      sources: pdmSettings(project).at("source").value ?? [],
      dependencies: metadata.at("dependencies").value ?? [],
      "dev-dependencies": Object.fromEntries(dev),
      "optional-dependencies": metadata.at("optional-dependencies").table(),
      "requires-python": metadata.at("requires-python").value ?? "",
      resolution: pdmSettings(project).at("resolution").table(),
    }),
  );
}

/** What Python's `json.dumps(value, sort_keys=True)` gives. */
export function pythonJson(value: TomlValue): string {
  if (Array.isArray(value)) return `[${value.map(pythonJson).join(", ")}]`;
  if (isTable(value)) {
    const pairs = Object.keys(value)
      .sort()
      .map((key) => `${pythonJson(key)}: ${pythonJson(value[key] ?? "")}`);
    return `{${pairs.join(", ")}}`;
  }
  if (typeof value !== "string" && !(value instanceof Date)) return String(value);
  return JSON.stringify(value).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
