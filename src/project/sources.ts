/** Lists the project's sources: `[[tool.pdm.source]]`, the configured indexes, and the default index. */
import { isEnabled } from "../support/environment.js";
import type { TomlReader } from "../support/toml-reader.js";
import type { Config } from "./config.js";
import { type Project, pdmSettings } from "./project.js";

export const DEFAULT_SOURCE = "pypi";

/** Text is as written: `${VAR}` is expanded on use, so that it never reaches a file. */
export interface Source {
  readonly name: string;
  readonly url: string;
  readonly type: "index" | "find_links";
  /** Whether `pyproject.toml` lists it. */
  readonly inProject: boolean;
  readonly verifySsl: boolean;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly caCerts?: string | undefined;
  readonly clientCert?: string | undefined;
  readonly clientKey?: string | undefined;
  /** Glob patterns for package names. */
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

/** In order of priority. The default index comes first, unless the project gives it a place. */
export function projectSources(project: Pick<Project, "document">, config: Config): Source[] {
  const stored = config.tables("pypi");
  const declared = new Map(
    pdmSettings(project)
      .at("source")
      .items()
      .map((table) => [table.at("name").requiredString(), table]),
  );
  const others = config.get("pypi.ignore_stored_index") ? undefined : [...stored.keys()];
  const first = others && !declared.has(DEFAULT_SOURCE) ? [DEFAULT_SOURCE] : [];

  return [...new Set([...first, ...declared.keys(), ...(others ?? [])])].flatMap((name): Source[] => {
    const field = (key: string): TomlReader | undefined => {
      const own = declared.get(name)?.at(key);
      return own?.exists ? own : stored.get(name)?.get(key);
    };
    const text = (key: "url" | "username" | "password" | "client_cert" | "client_key"): string | undefined =>
      field(key)?.string() ?? (name === DEFAULT_SOURCE ? config.get(`pypi.${key}`) : undefined);
    const patterns = (key: string): string[] => {
      const value = field(key);
      return typeof value?.value === "string"
        ? value.value.split(",").map((item) => item.trim())
        : (value?.strings() ?? []);
    };
    const url = text("url");
    if (!url) return [];
    const type = field("type")?.string() ?? "index";
    if (type !== "index" && type !== "find_links")
      throw field("type")?.error('must be "index" or "find_links"');
    const verify = field("verify_ssl")?.value ?? (name !== DEFAULT_SOURCE || config.get("pypi.verify_ssl"));
    return [
      {
        name,
        url,
        type,
        inProject: declared.has(name),
        verifySsl: isEnabled(String(verify)),
        username: text("username"),
        password: text("password"),
        caCerts: field("ca_certs")?.string() ?? config.get("pypi.ca_certs"),
        clientCert: text("client_cert"),
        clientKey: text("client_key"),
        include: patterns("include_packages"),
        exclude: patterns("exclude_packages"),
      },
    ];
  });
}

/** A source that a command line or a library call names by its address alone. */
export function plainSource(name: string, url: string, type: Source["type"]): Source {
  return { name, url, type, inProject: false, verifySsl: true, include: [], exclude: [] };
}
