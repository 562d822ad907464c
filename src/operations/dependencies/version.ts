/** Reads and changes the project's version, and keeps a lockfile that records it up to date. */
import type { Context } from "../../engine/context.js";
import { lockPath, readLock } from "../../engine/read-lockfile.js";
import { reloadContext } from "../../engine/reload-context.js";
import { withServices } from "../../engine/services/with-services.js";
import { projectName, requireProjectFile } from "../../project/project.js";
import { findVersionSource, type VersionSource } from "../../project/version-source.js";
import { parseVersion, tryParseVersion, type Version } from "../../standards/version.js";
import { type Bump, bumpVersion } from "../../standards/version-bump.js";
import { TpdmError } from "../../support/errors.js";
import { readIfExists, writeAtomic } from "../../support/files.js";

export interface VersionChange {
  /** As it was written. Undefined if the project had no version. */
  readonly before: string | undefined;
  readonly after: string;
  readonly path: string;
  readonly relocked: boolean;
}

export interface SetVersionOptions {
  readonly dryRun?: boolean | undefined;
  /** Leaves the lockfile as it is. */
  readonly frozen?: boolean | undefined;
}

type WrittenVersion = Extract<VersionSource, { kind: "written" }>;

export async function readProjectVersion(context: Context): Promise<string> {
  const { project } = context;
  requireProjectFile(project);
  const source = findVersionSource(project);
  if (source.kind === "written") return currentVersion(source).text;
  context.reporter({ kind: "notice", message: `The version ${describeOrigin(source)}` });
  return withServices(context, {}, async (services) => {
    const link = { kind: "path", path: project.root } as const;
    return (await (await services()).metadata.ofLink(link, undefined)).metadata.version;
  });
}

/** Sets the version to the one given, or bumps it. If the lockfile cannot follow, the old version is put back. */
export async function setProjectVersion(
  context: Context,
  wanted: string | readonly Bump[],
  { dryRun, frozen }: SetVersionOptions,
): Promise<VersionChange> {
  requireProjectFile(context.project);
  const source = findVersionSource(context.project);
  if (source.kind !== "written") {
    const tag = typeof wanted === "string" ? parseVersion(wanted).text : "1.2.0";
    throw new TpdmError(
      "dynamic-version",
      `the version cannot be set, because it ${describeOrigin(source)}`,
      {
        hint:
          source.kind === "git"
            ? `tag the commit instead, as in \`git tag v${tag}\``
            : "change it where it is defined, or write it as `version` in [project]",
      },
    );
  }
  const next =
    typeof wanted === "string" ? parseVersion(wanted) : bumpVersion(currentVersion(source), wanted);
  const relocked = !frozen && lockRecordsVersion(context);
  const change = { before: source.text, after: next.text, path: source.path, relocked };
  if (dryRun) return change;

  const [original = "", lockBefore] = [source.path, lockPath(context)].map((path) => readIfExists(path));
  writeAtomic(source.path, source.withVersion(next.text));
  if (!relocked) return change;
  try {
    const { lockProject } = await import("./lock.js");
    await lockProject(await reloadContext(context), { update: "reuse" });
  } catch (error) {
    // After a failed `post_lock` hook the lockfile has the new version, so the project must keep it too.
    if (String(readIfExists(lockPath(context))) === String(lockBefore)) writeAtomic(source.path, original);
    throw error;
  }
  return change;
}

function currentVersion({ text, path }: WrittenVersion): Version {
  const version = tryParseVersion(text ?? "");
  if (version) return version;
  const problem = text === undefined ? "has no version" : `has the version "${text}", which is not valid`;
  throw new TpdmError("invalid-version", `${path} ${problem}`, {
    hint: "set one, as in `tpdm version 0.1.0`",
  });
}

function describeOrigin({ kind, by }: Exclude<VersionSource, WrittenVersion>): string {
  return kind === "git" ? `comes from git tags, through ${by}` : `is computed at build time, by ${by}`;
}

/** A workspace member is in the lockfile, and so is a project that one of its own dependencies requires. */
function lockRecordsVersion(context: Context): boolean {
  const lock = readLock(context);
  if (!lock) return false;
  const own = projectName(context.project);
  const isMember = context.project !== context.workspace.root;
  return (
    (isMember && lock.inputs !== undefined) ||
    lock.packages.some(({ name, link }) => name === own && link?.kind === "path")
  );
}
