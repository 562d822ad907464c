/** Checks out a git repository by way of a bare mirror in the cache, with its submodules and its LFS files. */
import { renameSync } from "node:fs";
import { join } from "node:path";
import { markUsed } from "../store/store.js";
import { isEnabled } from "../support/environment.js";
import { errorCode, TpdmError } from "../support/errors.js";
import { withFileLock } from "../support/file-lock.js";
import { isFile, isFolder, removeTree } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { withoutCredentials } from "../support/redact.js";
import type { Checkout, Run, VcsTools } from "./vcs-client.js";

const ALL_TAGS = "+refs/tags/*:refs/tags/*";

/** Returns the commit. */
export async function checkOutGit(checkout: Checkout, tools: VcsTools): Promise<string> {
  const { url, destination, run, goOnline } = checkout;
  const { store, reporter, signal } = tools;
  const publicUrl = withoutCredentials(url);
  const mirror = store.path("repositories", sha256(publicUrl).slice(0, 24));
  const commit = await withFileLock(`${mirror}.lock`, { subject: publicUrl, reporter, signal }, async () => {
    const found = await copyThroughMirror(mirror, checkout, tools);
    // Submodules and LFS files are found relative to the real remote.
    await run(["remote", "set-url", "origin", publicUrl], { cwd: destination });
    await fetchLargeFiles(mirror, checkout, tools);
    return found;
  });
  if (isFile(join(destination, ".gitmodules"))) {
    goOnline();
    const allowLocal = url.startsWith("file:") ? ["-c", "protocol.file.allow=always"] : [];
    const update = ["submodule", "update", "--quiet", "--init", "--recursive"];
    await run([...allowLocal, ...withCredentials(url), ...update], { cwd: destination });
  }
  return commit;
}

/** A damaged mirror can fail in any way, even by lacking a ref, so an error counts only if a new mirror repeats it. */
async function copyThroughMirror(mirror: string, checkout: Checkout, { store }: VcsTools): Promise<string> {
  const { wanted, destination, run } = checkout;
  if (isFolder(mirror)) {
    markUsed(mirror);
    try {
      return await copyFrom(mirror, checkout);
    } catch (error) {
      if (errorCode(error) !== "vcs") throw error;
      removeTree(destination);
    }
  }
  const copyFromNew = async (usesSha256: boolean): Promise<string> => {
    const fresh = store.temporaryPath();
    const format = { GIT_DEFAULT_HASH: usesSha256 ? "sha256" : "sha1" };
    await run(["init", "--quiet", "--bare", fresh], { env: format });
    const found = await copyFrom(fresh, checkout);
    // The network may have caused the failure, so the old mirror is deleted only once a new one has worked.
    store.discard(mirror);
    store.write(() => renameSync(fresh, mirror));
    return found;
  };
  // A mirror must use the same hash as its source. Asking first would cost every repository a further connection.
  if (/^[0-9a-f]{64}$/.test(wanted ?? "")) return copyFromNew(true);
  return copyFromNew(false).catch((error: unknown) => {
    if (!(error instanceof TpdmError && /sha-?256/i.test(error.detail ?? ""))) throw error;
    removeTree(destination);
    return copyFromNew(true);
  });
}

async function copyFrom(mirror: string, checkout: Checkout): Promise<string> {
  const { url, destination, run } = checkout;
  const commit = await findCommit(mirror, checkout);
  // The mirror has no LFS files, so they are fetched in a step of their own.
  const inside = { cwd: destination, env: { GIT_LFS_SKIP_SMUDGE: "1" } };
  // Git copies only the branches and tags of a shallow repository, and the commit may be on none of them.
  // It also takes a repository without any for one with SHA-1 ids.
  if (isShallow(mirror) || commit.length === 64)
    await inMirror(mirror, run)(["update-ref", "refs/heads/tpdm-checkout", commit]);
  await run(["clone", "--quiet", "--no-checkout", "--origin", "origin", mirror, destination]);
  await run(["-c", "advice.detachedHead=false", "checkout", "--quiet", commit], inside);
  // Git reports a file that it cannot read from the mirror, and then exits with 0.
  if (await run(["ls-files", "--deleted"], inside))
    throw new TpdmError(
      "vcs",
      `cannot get ${withoutCredentials(url)}: git could not write every file of ${commit}`,
    );
  return commit;
}

/** The commit that `wanted` names. A commit that the mirror already has needs no connection. */
async function findCommit(
  mirror: string,
  { url, wanted, run, isCutOff, goOnline }: Checkout,
): Promise<string> {
  const git = inMirror(mirror, run);
  const lookUp = (ref: string): Promise<string> =>
    git(["rev-parse", "--verify", "--quiet", `${ref}^{commit}`], { answersNoWith: 1 });
  // The source may be a shallow clone, as those of CI jobs are, and may have gained history since the last fetch.
  const fetch = (...refspecs: string[]): Promise<unknown> => {
    const depth = ["--update-shallow", ...(isShallow(mirror) ? ["--unshallow"] : [])];
    return git(["fetch", "--quiet", "--force", "--prune", ...depth, url, ...refspecs, ALL_TAGS]);
  };
  const tryFetch = (...refspecs: string[]): Promise<TpdmError | undefined> =>
    fetch(...refspecs).then(
      () => undefined,
      (error: unknown) => {
        if (error instanceof TpdmError && error.code === "vcs") return error;
        throw error;
      },
    );

  const ref = wanted ?? "HEAD";
  const remembered = `refs/tpdm/${sha256(ref).slice(0, 16)}`;
  const known = /^[0-9a-f]{40,64}$/.test(ref)
    ? await lookUp(ref)
    : isCutOff && ((await lookUp(remembered)) || (wanted && (await lookUp(wanted))));
  // A version can come from tags, which may have changed since the commit was fetched.
  if (known && !isCutOff) await tryFetch();
  if (known) return known;

  goOnline();
  // The ref is not fetched straight into `remembered`, because pruning would take that for a stale ref and delete it.
  const failure = await tryFetch(ref);
  if (failure && wanted === undefined) throw failure;
  // It may be a short hash, or a commit that the server does not give out by name.
  if (failure) await fetch("+refs/heads/*:refs/heads/*");
  const commit = await lookUp(failure ? ref : "FETCH_HEAD");
  if (!commit) {
    const message = `${withoutCredentials(url)} has no branch, tag or commit "${ref}"`;
    throw new TpdmError("vcs", message, { detail: failure?.detail });
  }
  await git(["update-ref", remembered, commit]);
  return commit;
}

/** The objects are kept in the mirror, so that each is downloaded once. */
async function fetchLargeFiles(
  mirror: string,
  checkout: Checkout,
  { env, reporter }: VcsTools,
): Promise<void> {
  const { url, destination, run, isCutOff, goOnline } = checkout;
  const inside = { cwd: destination };
  if (isEnabled(env.GIT_LFS_SKIP_SMUDGE) || !(await run(["ls-files", ":(attr:filter=lfs)"], inside))) return;
  if (!(await run(["lfs", "version"], { ...inside, answersNoWith: 1 }))) {
    const message = `${withoutCredentials(url)} keeps files in Git LFS, but git-lfs is not installed, so the package gets pointers in their place; after installing it, run \`tpdm cache clear\` and \`tpdm sync --reinstall\``;
    return reporter({ kind: "warning", message });
  }
  // For a local repository, git-lfs would look for the source's objects in that place too.
  const storage = url.startsWith("file:") ? [] : ["-c", `lfs.storage=${join(mirror, "lfs")}`];
  const lfs = (...args: string[]): Promise<string> =>
    run([...storage, ...withCredentials(url), "lfs", ...args], inside);
  await lfs("install", "--local", "--skip-repo", "--force");
  await lfs(isCutOff ? "checkout" : "pull");
  // A dash marks a file that is still a pointer.
  if (isCutOff && /^\w+ - /m.test(await lfs("ls-files"))) goOnline();
}

/** Git's housekeeping goes on in the background, and would move files while they are being cloned. */
function inMirror(mirror: string, run: Run): Run {
  return (args, options) =>
    run(["-c", "gc.auto=0", "-c", "maintenance.auto=false", "--git-dir", mirror, ...args], options);
}

function isShallow(mirror: string): boolean {
  return isFile(join(mirror, "shallow"));
}

/** Options that give git the URL's credentials for its host, without writing them into the checkout. */
function withCredentials(url: string): string[] {
  const publicUrl = withoutCredentials(url);
  return url === publicUrl
    ? []
    : ["-c", `url.${new URL("/", url).href}.insteadOf=${new URL("/", publicUrl).href}`];
}
