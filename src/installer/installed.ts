/** Reads what is installed in an environment, whichever tool put it there. */
import { join, resolve, sep } from "node:path";
import type { Scheme } from "../python/interpreter.js";
import { type Headers, parseHeaders } from "../standards/metadata.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import { parseRecord } from "../standards/record.js";
import { isFolder, listFolder, readIfExists } from "../support/files.js";

export interface InstalledDistribution {
  readonly name: PackageName;
  readonly version: string;
  readonly kind: "dist-info" | "egg-info" | "egg-link";
  /** The site-packages folder that holds it. */
  readonly site: string;
  /** Its `.dist-info` folder, `.egg-info` folder or file, or `.egg-link` file. */
  readonly path: string;
}

/** `direct_url.json` (PEP 610). */
export interface DirectUrl {
  readonly url: string;
  readonly subdirectory?: string | undefined;
  readonly dir_info?: { readonly editable?: boolean };
  readonly vcs_info?: {
    readonly vcs: string;
    readonly commit_id: string;
    readonly requested_revision?: string | undefined;
  };
  readonly archive_info?: { readonly hash?: string; readonly hashes?: Readonly<Record<string, string>> };
}

/** Uses directory names where it can, so an idle sync opens no file. A name can occur more than once. */
export function readInstalled(scheme: Pick<Scheme, "purelib" | "platlib">): InstalledDistribution[] {
  const found: InstalledDistribution[] = [];
  for (const site of new Set([scheme.purelib, scheme.platlib])) {
    for (const entry of listFolder(site)) {
      const [, stem, kind] = /^([^~.].*)\.(dist-info|egg-info|egg-link)$/.exec(entry) ?? [];
      if (!stem) continue;
      const place = { kind: kind as InstalledDistribution["kind"], site, path: site + sep + entry };
      // A `_` in a version may stand for the `!` or `+` that a tool escaped.
      let [, name, version] = /^([^-]+)-(\d[^-_]*)(?:-py.*)?$/.exec(stem) ?? [];
      if (!name || kind === "egg-link") {
        const { fields } = readInstalledHeaders(place);
        [name, version] = [fields.get("name")?.[0] ?? stem, fields.get("version")?.[0]];
      }
      found.push({
        kind: place.kind,
        site,
        path: place.path,
        name: normalizeName(name),
        version: version ?? "",
      });
    }
  }
  return found;
}

type Place = Pick<InstalledDistribution, "kind" | "path" | "site">;

/** The project folder that an `.egg-link` points to. */
export function eggLinkTarget({ path, site }: Place): string {
  return resolve(site, readIfExists(path)?.toString().split(/\r?\n/)[0] ?? "");
}

/** A file from the distribution's metadata folder, such as `entry_points.txt`. */
export function readInfoFile(distribution: Place, name: string): string | undefined {
  let folder = distribution.path;
  if (distribution.kind === "egg-link") {
    const project = eggLinkTarget(distribution);
    folder = join(project, listFolder(project).find((entry) => entry.endsWith(".egg-info")) ?? "");
  }
  return readIfExists(folder + sep + name, "utf8");
}

const records = new WeakMap<Place, ReadonlyMap<string, string> | undefined>();

/** The hash of each file in the distribution's RECORD, by absolute path. One sync needs it in several steps. */
export function recordedHashes(distribution: Place): ReadonlyMap<string, string> | undefined {
  if (!records.has(distribution)) {
    const text = distribution.kind === "dist-info" ? readInfoFile(distribution, "RECORD") : undefined;
    const rows = text === undefined ? undefined : parseRecord(text);
    records.set(
      distribution,
      rows && new Map(rows.map(({ path, hash }) => [resolve(distribution.site, path), hash])),
    );
  }
  return records.get(distribution);
}

export function readInstalledHeaders(distribution: Place): Headers {
  if (distribution.kind === "egg-info" && !isFolder(distribution.path)) {
    return parseHeaders(readIfExists(distribution.path)?.toString() ?? "");
  }
  return parseHeaders(
    readInfoFile(distribution, distribution.kind === "dist-info" ? "METADATA" : "PKG-INFO") ?? "",
  );
}

export function readDirectUrl(distribution: InstalledDistribution): DirectUrl | undefined {
  try {
    const text = readInfoFile(distribution, "direct_url.json");
    const record = text === undefined ? undefined : (JSON.parse(text) as DirectUrl | null);
    return typeof record?.url === "string" ? record : undefined;
  } catch {
    return undefined;
  }
}
