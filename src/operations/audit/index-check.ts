/** Asks the project's sources about a locked package: whether it is public, yanked, quarantined or archived. */
import type { Context } from "../../engine/context.js";
import type { Services } from "../../engine/service-types.js";
import { splitCredentials } from "../../http/credentials.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { DEFAULT_SOURCE, projectSources, type Source } from "../../project/sources.js";
import type { IndexSource } from "../../sources/index-source.js";
import { cachedProjectState, fetchProjectState, type ProjectState } from "../../sources/project-status.js";
import type { IndexFile } from "../../sources/simple-api.js";
import { versionInFileName } from "../../standards/file-name.js";
import { tryParseVersion, withoutLocal } from "../../standards/version.js";
import { createLimiter, remember, settleAll } from "../../support/async.js";
import { TpdmError } from "../../support/errors.js";
import { listOf } from "../../support/words.js";
import { type Finding, indexFinding } from "./findings.js";

export interface IndexVerdict {
  /** Why the package's name must not be sent to a service. Undefined if it is public. */
  readonly privacy: string | undefined;
  readonly findings: readonly Finding[];
  /** Why yanks and the project's status are unknown. */
  readonly failure: string | undefined;
}

const PARALLEL_PAGES = 16;
/** PyPI serves files from a host of their own, at paths of this shape, which its mirrors keep. */
const PYPI_FILE_PATH = /\/packages\/[\da-f]{2}\/[\da-f]{2}\/[\da-f]{60}\//;

/** With `cacheOnly`, no request is made, and a page that the cache lacks counts as empty. */
export function createIndexCheck(
  context: Context,
  { finder, http }: Services,
  cacheOnly: boolean,
): (entry: LockedPackage) => Promise<IndexVerdict> {
  const publicNames = projectSources(context.workspace.root, context.config)
    .filter(isPublicSource)
    .map(({ name }) => name);
  const isPublic = ({ address }: IndexSource): boolean => publicNames.includes(address.name);
  const limit = createLimiter(PARALLEL_PAGES);
  const outages = new Map<IndexSource, string>();
  const readState = async (source: IndexSource, { name }: LockedPackage): Promise<ProjectState | string> => {
    try {
      if (cacheOnly) return (await cachedProjectState(source, name)) ?? { files: [] };
      return outages.get(source) ?? (await fetchProjectState(http, source, name));
    } catch (error) {
      if (!(error instanceof TpdmError) || context.signal?.aborted) throw error;
      const reason = `the source "${source.address.name}" could not be read`;
      context.reporter({ kind: "debug", message: error.message });
      // A source that is down would make every other package wait out the same retries.
      if (error.code !== "network" && error.code !== "certificate") return `${reason}: ${error.message}`;
      return remember(outages, source, () => `${reason}: ${error.message}`);
    }
  };

  const check = async (entry: LockedPackage): Promise<IndexVerdict> => {
    const sources = await finder.sourcesFor(entry.name);
    const stranger = sources.every(isPublic) ? unknownHost(entry, sources) : undefined;
    if (stranger) {
      const reason = `it comes from ${stranger}, which is not among the project's sources`;
      return { privacy: reason, findings: [], failure: cacheOnly ? undefined : reason };
    }
    const states = await settleAll(sources.map((source) => limit(() => readState(source, entry))));
    const pages = sources.flatMap((source, index) => {
      const state = states[index];
      return typeof state === "object" ? { ...state, source, files: releaseFiles(entry, state.files) } : [];
    });
    const holders = pages.filter(({ files }) => files.some((file) => isLockedFile(entry, file)));
    // A quarantined project lists no files, so only the absence of another holder ties the entry to it.
    const origins = holders.length > 0 ? holders : pages;
    const marked = origins.find(({ status }) => status);
    const locked = holders.flatMap(({ files }) => files.filter((file) => isLockedFile(entry, file)));
    const isYanked = locked.length > 0 && locked.every(({ yanked }) => yanked !== undefined);
    const isKnownPublic =
      (sources.length > 0 && sources.every(isPublic)) ||
      origins.some((page) => isPublic(page.source) && (page.status || holders.includes(page))) ||
      pages.some(({ source, files }) => isPublic(source) && files.length > 0 && isLocalBuild(entry));
    const suspects = (holders.length > 0 ? holders.map(({ source }) => source) : sources).filter(
      (source) => !isPublic(source),
    );
    const names = listOf(
      suspects.map(({ address }) => `"${address.name}"`),
      "or",
    );
    const isGone = !cacheOnly && holders.length === 0 && !marked;
    return {
      privacy: isKnownPublic
        ? undefined
        : `it ${holders.length > 0 ? "comes" : "may come"} from the private source ${names}`.trim(),
      findings: [
        ...(marked?.status ? [indexFinding(entry, marked.status, marked.reason)] : []),
        ...(isYanked ? [indexFinding(entry, "yanked", locked[0]?.yanked)] : []),
      ],
      failure: isGone
        ? (states.find((state) => typeof state === "string") ?? "no source lists the locked files any longer")
        : undefined,
    };
  };
  const verdicts = new Map<string, Promise<IndexVerdict>>();
  return (entry) => remember(verdicts, `${entry.name} ${entry.version}`, () => check(entry));
}

/** PyPI is public, and so is a mirror that takes its place, unless the mirror is given credentials. */
function isPublicSource({ name, url, username, password, clientCert }: Source): boolean {
  if (url.replace(/\/+$/, "") === DEFAULT_INDEX_URL) return true;
  const isOpen =
    /^https?:/i.test(url) && URL.canParse(url) && !url.includes("${") && !splitCredentials(url).login;
  return name === DEFAULT_SOURCE && isOpen && !username && !password && !clientCert;
}

/** A lockfile with URLs can name a private index that this project does not declare. */
function unknownHost({ files }: LockedPackage, sources: readonly IndexSource[]): string | undefined {
  const url = files[0]?.url;
  if (!url || PYPI_FILE_PATH.test(url)) return undefined;
  const host = (text: string): string => (URL.canParse(text) && new URL(text).host) || "a local path";
  return sources.some(({ address }) => host(address.url) === host(url)) ? undefined : host(url);
}

function releaseFiles({ name, version }: LockedPackage, files: readonly IndexFile[]): IndexFile[] {
  const publicKey = (text = ""): string | undefined => {
    const parsed = tryParseVersion(text);
    return parsed && withoutLocal(parsed).key;
  };
  const wanted = publicKey(version);
  return files.filter((file) => publicKey(versionInFileName(file.name, name)) === wanted);
}

/** A stranger can publish a file under a private package's name, but not with its hash. */
function isLockedFile({ files }: LockedPackage, { name, hash }: IndexFile): boolean {
  const algorithm = (text: string): string => text.slice(0, text.indexOf(":"));
  return (
    files.length === 0 ||
    files.some(
      (file) => file.name === name && (file.hash === hash || algorithm(file.hash) !== algorithm(hash)),
    )
  );
}

/** Such as `torch 2.1+cpu`, which is a public release that another index has built. */
function isLocalBuild({ name, files }: LockedPackage): boolean {
  return files.some((file) => versionInFileName(file.name, name)?.includes("+"));
}
