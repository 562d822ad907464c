/** Reads the metadata of installed and built distributions, without running their code. */
import { basename, dirname, resolve } from "node:path";
import type { Context } from "../engine/context.js";
import { findEnvironment } from "../engine/environments/environment.js";
import {
  type InstalledDistribution,
  readInfoFile,
  readInstalled,
  readInstalledHeaders,
} from "../installer/installed.js";
import { parseEntryPoints, parseObjectReference } from "../standards/entry-points.js";
import { isWheel } from "../standards/file-name.js";
import { coreMetadata, type Headers } from "../standards/metadata.js";
import { normalizeName } from "../standards/name.js";
import { parseRecord } from "../standards/record.js";
import { TpdmError } from "../support/errors.js";
import { isFile, isFolder } from "../support/files.js";
import { compareText, didYouMean } from "../support/words.js";
import { inProject, withoutProject } from "./call.js";
import type { Options, ProjectOptions } from "./options.js";

export interface Distribution {
  /** In normal form; `fields.name` has its author's spelling. */
  readonly name: string;
  readonly version: string;
  readonly summary: string;
  readonly requiresPython: string;
  /** The lines of `Requires-Dist`. */
  readonly requires: readonly string[];
  readonly extras: readonly string[];
  readonly description: string;
  /** The values of every field, by its lower-case name. `UNKNOWN` counts as absent. */
  readonly fields: Readonly<Record<string, readonly string[]>>;
  /** Empty for an sdist, which must be built to know them. */
  readonly entryPoints: readonly EntryPoint[];
  /** Undefined if there is no `RECORD`. */
  readonly files: readonly DistributionFile[] | undefined;
  /** The archive, or the metadata directory. */
  readonly path: string;
}

export interface EntryPoint {
  readonly group: string;
  readonly name: string;
  readonly value: string;
  /** Undefined if the value is no reference to a Python object. */
  readonly module: string | undefined;
  readonly attribute: string | undefined;
  readonly extras: readonly string[];
}

export interface DistributionFile {
  /** Within the wheel, or from the directory that holds the metadata directory. */
  readonly path: string;
  /** `algorithm=digest`, in URL-safe base64; or empty. */
  readonly hash: string;
  readonly size: number | undefined;
}

export type ReadDistributionOptions =
  /** One in the project's environment. */
  | (ProjectOptions & { readonly name: string; readonly path?: undefined })
  /** A wheel, an sdist, or a `.dist-info` or `.egg-info` folder. */
  | (Options & { readonly path: string; readonly name?: undefined });

/** All that the project's environment holds, by name; nothing if it has no environment yet. */
export function listDistributions(options: ProjectOptions = {}): Promise<readonly Distribution[]> {
  return inProject(options, async (context) => (await installedIn(context)).map(describeInstalled));
}

export async function readDistribution(options: ReadDistributionOptions): Promise<Distribution> {
  const { name, path } = options;
  if (path !== undefined && name === undefined)
    return withoutProject(options, (context) => readPath(context, resolve(context.cwd, path)));
  if (name === undefined || path !== undefined) throw new TpdmError("usage", "give either `name` or `path`");
  return inProject(options, async (context) => {
    const installed = await installedIn(context);
    const found = installed.find((each) => each.name === normalizeName(name));
    if (found) return describeInstalled(found);
    const names = installed.map((each) => each.name);
    throw new TpdmError("not-installed", `${name} is not installed in the project's environment`, {
      hint: didYouMean(name, names),
    });
  });
}

async function installedIn(context: Context): Promise<InstalledDistribution[]> {
  const environment = await findEnvironment(context);
  return environment ? readInstalled(environment.scheme).sort((a, b) => compareText(a.name, b.name)) : [];
}

function describeInstalled(installed: InstalledDistribution): Distribution {
  const hasFolder = installed.kind === "egg-link" || isFolder(installed.path);
  const described = describe(installed.path, readInstalledHeaders(installed), (file) =>
    hasFolder ? readInfoFile(installed, file) : undefined,
  );
  // Where the metadata file is lost, the directory's name still tells these two.
  return {
    ...described,
    name: described.name || installed.name,
    version: described.version || installed.version,
  };
}

async function readPath(context: Context, path: string): Promise<Distribution> {
  const site = dirname(path);
  const installed = readInstalled({ purelib: site, platlib: site }).find((each) => each.path === path);
  if (installed) return describeInstalled(installed);
  if (!isFile(path)) {
    throw new TpdmError(
      "no-distribution",
      `${path} ${isFolder(path) ? "is a plain directory" : "does not exist"}`,
      {
        hint: "give the path of a wheel, an sdist or a .dist-info directory",
      },
    );
  }
  const [{ readDistribution: readHeaders }, { Store }] = await Promise.all([
    import("../operations/publish/distribution-files.js"),
    import("../store/store.js"),
  ]);
  const store = new Store(context.cacheFolder);
  const headers = await readHeaders(context, store, path).finally(() => store.close());
  const files = isWheel(basename(path)) ? await readWheelFiles(path) : undefined;
  return describe(path, headers, (file) => files?.get(file));
}

const INFO_FILES = ["entry_points.txt", "RECORD"] as const;
type InfoFile = (typeof INFO_FILES)[number];

async function readWheelFiles(path: string): Promise<Map<InfoFile, string>> {
  const [{ withZip }, { findMetadataPath }] = await Promise.all([
    import("../store/zip.js"),
    import("../store/manifest.js"),
  ]);
  return withZip(path, basename(path), (zip) => {
    const names = zip.entries.map(({ name }) => name);
    const folder = dirname(findMetadataPath(names, basename(path)));
    return new Map(
      INFO_FILES.flatMap((file): [InfoFile, string][] => {
        const entry = zip.entries[names.indexOf(`${folder}/${file}`)];
        return entry ? [[file, zip.read(entry).toString()]] : [];
      }),
    );
  });
}

function describe(
  path: string,
  headers: Headers,
  read: (file: InfoFile) => string | undefined,
): Distribution {
  const { name, version, summary, requiresPython, requiresDist, providesExtra } = coreMetadata(headers);
  const record = read("RECORD");
  return {
    name: normalizeName(name),
    version,
    summary,
    requiresPython,
    requires: requiresDist,
    extras: providesExtra,
    // Before metadata 2.1 it was a field, with each further line indented.
    description: headers.body || (headers.fields.get("description")?.[0] ?? "").replace(/^ {7}[ |]/gm, ""),
    fields: Object.fromEntries(headers.fields),
    entryPoints: parseEntryPoints(read("entry_points.txt") ?? "").map((point) => {
      const reference = parseObjectReference(point.value);
      const extras = /\[(.*)\]$/.exec(point.value)?.[1]?.match(/[^\s,]+/g) ?? [];
      return { ...point, module: reference?.module, attribute: reference?.attribute, extras: [...extras] };
    }),
    files: record === undefined ? undefined : parseRecord(record),
    path,
  };
}
