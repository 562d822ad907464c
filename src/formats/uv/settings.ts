/** Reads uv's settings, sources and indexes as they are written. */
import { join } from "node:path";
import type { Project } from "../../project/project.js";
import { type Link, linkUrl, parseLink } from "../../standards/link.js";
import { type MarkerExpression, parseMarker } from "../../standards/marker/expression.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import { readTextFile } from "../../support/text.js";
import { parseToml } from "../../support/toml.js";
import { TomlReader } from "../../support/toml-reader.js";
import { rebaseLink } from "../imported.js";

export type UvOrigin =
  | { readonly kind: "workspace" }
  | { readonly kind: "index"; readonly index: string }
  | { readonly kind: "link"; readonly link: Link; readonly editable: boolean };

export interface UvSource {
  readonly name: PackageName;
  readonly origin: UvOrigin;
  readonly marker: MarkerExpression | undefined;
  /** The extra or development group that the source is limited to. */
  readonly group: string | undefined;
  readonly project: Project;
  readonly field: TomlReader;
}

export interface UvIndex {
  readonly name: string | undefined;
  readonly url: string;
  readonly isFlat: boolean;
  readonly isExplicit: boolean;
  readonly isDefault: boolean;
  readonly field: TomlReader;
}

export function uvTable(project: Project): TomlReader {
  return project.document.at("tool", "uv");
}

/** The keys of `[tool.uv]`, and over them those of a `uv.toml` beside the project. */
export function uvSettings(project: Project): Map<string, TomlReader> {
  const text = readTextFile(join(project.root, "uv.toml"))?.text ?? "";
  const place = join(project.document.source.place, "..", "uv.toml");
  const file = new TomlReader({ place, text }, parseToml(text, place));
  return new Map([...uvTable(project).entries(), ...file.entries()]);
}

/** Paths in the result start at `root`. */
export function uvSources(project: Project, root: string): UvSource[] {
  return uvTable(project)
    .at("sources")
    .entries()
    .flatMap(([key, entry]) =>
      (Array.isArray(entry.value) ? entry.items() : [entry]).flatMap((field): UvSource[] => {
        const origin = readOrigin(field, project.root, root);
        const marker = field.at("marker").exists
          ? field.at("marker").parsed("a valid marker", parseMarker)
          : undefined;
        const group = field.at("extra").string() ?? field.at("group").string();
        return origin ? [{ name: normalizeName(key), origin, marker, group, project, field }] : [];
      }),
    );
}

function readOrigin(field: TomlReader, folder: string, root: string): UvOrigin | undefined {
  const text = (key: string): string | undefined => field.at(key).string();
  if (field.at("workspace").exists) return field.at("workspace").value ? { kind: "workspace" } : undefined;
  const index = text("index");
  if (index !== undefined) return { kind: "index", index };
  const target = text("git")?.replace(/^(git\+)?/, "git+") ?? text("url") ?? text("path");
  if (target === undefined) throw field.error("must have one of git, url, path, workspace and index");
  const parsed = rebaseLink(parseLink(target), folder, root);
  const link = { ...parsed, subdirectory: text("subdirectory") ?? parsed.subdirectory };
  return {
    kind: "link",
    link:
      link.kind === "vcs" ? { ...link, ref: text("rev") ?? text("tag") ?? text("branch") ?? link.ref } : link,
    editable: link.kind === "path" && field.at("editable").boolean() === true,
  };
}

/** In uv's order of priority, except that the default index stands where it is written. */
export function uvIndexes(project: Project, root: string): UvIndex[] {
  const settings = uvSettings(project);
  const urlOf = (field: TomlReader): string => {
    const text = field.requiredString();
    const link = parseLink(text);
    return link.kind === "path" ? linkUrl(rebaseLink(link, project.root, root)) : text;
  };
  const plain = { name: undefined, isFlat: false, isExplicit: false, isDefault: false };
  const listed = (key: string): TomlReader[] => settings.get(key)?.items() ?? [];
  // uv adds the indexes of a `uv.toml` to those of the project.
  const own = uvTable(project).at("index");
  const tables = [...(settings.get("index")?.source === own.source ? [] : listed("index")), ...own.items()];
  const legacyDefault = settings.get("index-url");
  return [
    ...tables.map((field) => ({
      name: field.at("name").string(),
      url: urlOf(field.at("url")),
      isFlat: field.at("format").string() === "flat",
      isExplicit: field.at("explicit").boolean() ?? false,
      isDefault: field.at("default").boolean() ?? false,
      field,
    })),
    ...listed("extra-index-url").map((field) => ({ ...plain, url: urlOf(field), field })),
    ...listed("find-links").map((field) => ({ ...plain, url: urlOf(field), isFlat: true, field })),
    ...(legacyDefault
      ? [{ ...plain, url: urlOf(legacyDefault), isDefault: true, field: legacyDefault }]
      : []),
  ];
}
