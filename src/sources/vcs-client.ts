/** Runs the client of a version control system, and describes the work that is asked of it. */
import type { Link } from "../standards/link.js";
import type { Store } from "../store/store.js";
import { findProgram, type Variables, withoutGitPointers } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { capture, lastLines } from "../support/process.js";

export type VcsLink = Extract<Link, { kind: "vcs" }>;

export interface VcsTools {
  readonly store: Store;
  readonly root: string;
  readonly env: Variables;
  readonly offline: boolean;
  readonly reporter: Reporter;
  readonly signal?: AbortSignal | undefined;
}

export interface RunOptions {
  readonly cwd?: string;
  readonly env?: Variables;
  /** The exit code with which the client answers "no". The result is then empty, and no error. */
  readonly answersNoWith?: number;
}

/** Runs the client, and returns its standard output. */
export type Run = (args: readonly string[], options?: RunOptions) => Promise<string>;

export interface Checkout {
  readonly url: string;
  /** A locked revision, or else the link's ref. */
  readonly wanted: string | undefined;
  readonly destination: string;
  readonly run: Run;
  /** The repository is remote, and tpdm is offline. */
  readonly isCutOff: boolean;
  /** Called before each access to the repository itself. */
  goOnline(): void;
}

export function clientFor(link: VcsLink, { env, signal }: VcsTools): Run {
  const program =
    link.vcs === "bzr" && !findProgram("bzr", env) && findProgram("brz", env) ? "brz" : link.vcs;
  return async (args, options = {}) => {
    const { exitCode, stdout, output } = await capture(program, args, {
      cwd: options.cwd,
      signal,
      env: { ...withoutGitPointers(env), GIT_TERMINAL_PROMPT: "0", ...options.env },
    });
    if (exitCode === 0) return stdout;
    if (exitCode !== undefined && exitCode === options.answersNoWith) return "";
    throw new TpdmError(
      "vcs",
      `cannot get ${link.url}${link.ref ? ` at ${link.ref}` : ""}: ${program} failed`,
      { detail: lastLines(output, 8) },
    );
  };
}
