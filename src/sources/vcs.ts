/** Checks out git, Mercurial, Subversion and Bazaar repositories with their own clients. */
import { mkdirSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Link, parseLink, type VcsName } from "../standards/link.js";
import { markUsed, type Store } from "../store/store.js";
import { expandVariables, findProgram, type Variables } from "../support/environment.js";
import { errorCode, TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { withFileLock } from "../support/file-lock.js";
import { isFile, isFolder, removeTree } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { capture, lastLines } from "../support/process.js";
import { withoutCredentials } from "../support/redact.js";
import { expandUrl } from "./expand-url.js";

export type VcsLink = Extract<Link, { kind: "vcs" }>;

export interface VcsTools {
  readonly store: Store;
  readonly root: string;
  readonly env: Variables;
  readonly offline: boolean;
  readonly reporter: Reporter;
  readonly signal?: AbortSignal | undefined;
}

/** Runs the client, and gives its output; with `mayFail`, undefined in place of an error. */
type Run = (
  args: readonly string[],
  options?: { readonly cwd?: string; readonly mayFail?: boolean },
) => Promise<string | undefined>;

interface Checkout {
  readonly url: string;
  /** A locked revision, or else the link's ref. */
  readonly wanted: string | undefined;
  readonly destination: string;
  readonly run: Run;
  /** The repository is remote, and tpdm is offline. */
  readonly isCutOff: boolean;
  /** Comes before each use of the repository itself. */
  goOnline(): void;
}

/** Puts a working copy at `destination`, which must not exist, and returns its exact revision. */
export async function checkOut(
  link: VcsLink,
  revision: string | undefined,
  destination: string,
  tools: VcsTools,
): Promise<string> {
  const url = expandUrl(link.url, tools.root, tools.env);
  const wanted = revision ?? (link.ref && expandVariables(link.ref, tools.env));
  if ([url, wanted].some((word) => word?.startsWith("-")))
    throw new TpdmError("vcs", `"${link.url}" or its revision begins with a dash`);
  const isCutOff = tools.offline && parseLink(url).kind !== "path";
  const goOnline = (): void => {
    if (isCutOff) throw new TpdmError("offline", `${link.url} is not in the cache, and tpdm is offline`);
    tools.reporter({ kind: "progress", message: `fetching ${link.url}` });
  };
  const checkout = { url, wanted, destination, run: runner(link, tools), isCutOff, goOnline };
  mkdirSync(dirname(destination), { recursive: true });
  if (link.vcs === "git") return checkOutGit(checkout, tools);
  goOnline();
  return (await OTHERS[link.vcs](checkout))?.trim() ?? "";
}

function runner(link: VcsLink, { env, signal }: VcsTools): Run {
  // These point git at the user's own repository when tpdm runs inside one of its hooks.
  const pointer = /^GIT_((COMMON_)?DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|QUARANTINE_PATH)$/;
  const rest = Object.fromEntries(Object.entries(env).filter(([name]) => !pointer.test(name)));
  const program =
    link.vcs === "bzr" && !findProgram("bzr", env) && findProgram("brz", env) ? "brz" : link.vcs;
  return async (args, { cwd, mayFail } = {}) => {
    const { exitCode, stdout, output } = await capture(program, args, {
      cwd,
      signal,
      env: { ...rest, GIT_TERMINAL_PROMPT: "0" },
    });
    if (exitCode === 0) return stdout;
    if (mayFail) return undefined;
    throw new TpdmError(
      "vcs",
      `cannot get ${link.url}${link.ref ? ` at ${link.ref}` : ""}: ${program} failed`,
      { detail: lastLines(output, 8) },
    );
  };
}

/** The commit that `wanted` names. The mirror is fetched into only when it cannot answer. */
async function findCommit(
  mirror: string,
  { url, wanted, run, isCutOff, goOnline }: Checkout,
): Promise<string | undefined> {
  // Git's housekeeping goes on in the background, and would move files while they are being cloned.
  const git: Run = (args, options) =>
    run(["-c", "gc.auto=0", "-c", "maintenance.auto=false", "--git-dir", mirror, ...args], options);
  const fetch = (refspecs: string[], mayFail = false): Promise<unknown> =>
    git(["fetch", "--quiet", "--force", url, ...refspecs, "+refs/tags/*:refs/tags/*"], {
      mayFail,
    });
  const lookUp = (ref: string): Promise<string | undefined> =>
    git(["rev-parse", "--verify", "--quiet", `${ref}^{commit}`], { mayFail: true });

  const isCommit = /^[0-9a-f]{40,64}$/.test(wanted ?? "");
  const local = `refs/tpdm/${sha256(wanted ?? "HEAD").slice(0, 16)}`;
  const known = isCommit
    ? await lookUp(wanted as string)
    : isCutOff && ((await lookUp(local)) ?? (wanted && (await lookUp(wanted))));
  // A version can come from tags, which may have changed since the commit was fetched.
  if (known && !isCutOff) await fetch(["--prune"], true);
  if (known) return known;
  goOnline();
  if ((await fetch([`+${wanted ?? "HEAD"}:${local}`], wanted !== undefined)) !== undefined)
    return lookUp(local);
  // A short hash, or a commit that the server does not give out by name.
  await fetch(["--prune", "+refs/heads/*:refs/heads/*"]);
  return lookUp(wanted as string);
}

/** Goes through a bare clone in the cache. */
async function checkOutGit(checkout: Checkout, { store, reporter, signal }: VcsTools): Promise<string> {
  const { url, wanted, destination, run, goOnline } = checkout;
  const publicUrl = withoutCredentials(url);
  const mirror = store.path("repositories", sha256(publicUrl).slice(0, 24));
  const inside = { cwd: destination };
  const copyFrom = async (source: string): Promise<string | undefined> => {
    const found = await findCommit(source, checkout);
    if (!found) return undefined;
    await run(["clone", "--quiet", "--no-checkout", "--origin", "origin", source, destination]);
    await run(["-c", "advice.detachedHead=false", "checkout", "--quiet", found], inside);
    // Git reports a file that it cannot read from the mirror, and then exits with 0.
    if (await run(["ls-files", "--deleted"], inside))
      throw new TpdmError("vcs", `cannot get ${publicUrl}: git could not write every file of ${found}`);
    return found;
  };
  const commit = await withFileLock(`${mirror}.lock`, { subject: publicUrl, reporter, signal }, async () => {
    if (isFolder(mirror)) {
      markUsed(mirror);
      try {
        return await copyFrom(mirror);
      } catch (error) {
        if (errorCode(error) !== "vcs") throw error;
        removeTree(destination);
      }
    }
    // The problem may have been the network's, so an old mirror goes only when a new one has worked.
    const fresh = store.temporaryPath();
    await run(["init", "--quiet", "--bare", fresh]);
    const found = await copyFrom(fresh);
    store.discard(mirror);
    store.write(() => renameSync(fresh, mirror));
    return found;
  });
  if (!commit) throw new TpdmError("vcs", `${publicUrl} has no branch, tag or commit "${wanted}"`);

  // Relative submodules are relative to the real remote.
  await run(["remote", "set-url", "origin", publicUrl], inside);
  if (isFile(join(destination, ".gitmodules"))) {
    goOnline();
    const allowLocal = url.startsWith("file:") ? ["-c", "protocol.file.allow=always"] : [];
    await run(
      [
        ...allowLocal,
        "-c",
        `url.${new URL("/", url).href}.insteadOf=${new URL("/", publicUrl).href}`,
        "submodule",
        "update",
        "--quiet",
        "--init",
        "--recursive",
      ],
      inside,
    );
  }
  return commit;
}

const OTHERS: Readonly<Record<Exclude<VcsName, "git">, (checkout: Checkout) => Promise<string | undefined>>> =
  {
    async hg({ url, wanted, destination, run }) {
      await run([
        "clone",
        "--quiet",
        "--noninteractive",
        ...(wanted ? [`--updaterev=${wanted}`] : []),
        url,
        destination,
      ]);
      return run(["log", "--rev=.", "--template={node}"], { cwd: destination });
    },
    async svn({ url, wanted, destination, run }) {
      const address = url.replace(/^ssh:/, "svn+ssh:");
      await run([
        "checkout",
        "--quiet",
        "--non-interactive",
        ...(wanted ? [`--revision=${wanted}`] : []),
        address,
        destination,
      ]);
      return run(["info", "--show-item=revision"], { cwd: destination });
    },
    async bzr({ url, wanted, destination, run }) {
      await run([
        "branch",
        "--quiet",
        ...(wanted ? [`--revision=${wanted}`] : []),
        url.replace(/^ssh:/, "bzr+ssh:"),
        destination,
      ]);
      return run(["revno"], { cwd: destination });
    },
  };
