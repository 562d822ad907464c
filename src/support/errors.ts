/** Defines `TpdmError`, and turns the system's errors into messages for users. */
import type { ErrorCode } from "./error-codes/index.js";
import { redact } from "./redact.js";

export interface ErrorDetails {
  /** What the user can do about it. */
  readonly hint?: string | undefined;
  /** Lines shown under the message as they are: an excerpt, or the end of a program's output. */
  readonly detail?: string | undefined;
  readonly exitCode?: number;
  readonly cause?: unknown;
}

/** An expected failure. `code` is stable; the message names the cause and the place. */
export class TpdmError extends Error {
  override readonly name: string = "TpdmError";
  readonly code: ErrorCode;
  readonly hint: string | undefined;
  readonly detail: string | undefined;
  readonly exitCode: number;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(redact(message), { cause: details.cause });
    this.code = code;
    this.hint = details.hint && redact(details.hint);
    this.detail = details.detail && redact(details.detail);
    this.exitCode = details.exitCode ?? 1;
  }
}

/** The `code` of a system error, such as `ENOENT`, or of a `TpdmError`. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const SYSTEM_ERRORS: Readonly<Record<string, readonly [reason: string, hint?: string]>> = {
  ENOSPC: ["the disk is full", "free some space, or shrink the cache with `tpdm cache prune`"],
  EDQUOT: ["the disk quota is used up", "free some space, or shrink the cache with `tpdm cache prune`"],
  EFBIG: ["the file is larger than the system allows"],
  EACCES: ["permission denied", "check who owns it and its directory"],
  EPERM: ["the operation is not permitted", "check who owns it and its directory"],
  EROFS: ["the file system is read-only"],
  ENOENT: ["no such file or directory"],
  ENOTDIR: ["a part of the path is not a directory"],
  EISDIR: ["it is a directory"],
  EEXIST: ["it already exists"],
  EBUSY: ["another program is using it", "close that program, and try again"],
  ELOOP: ["its links form a loop"],
  ENAMETOOLONG: ["the name is too long"],
  EMFILE: ["too many files are open", "raise the limit with `ulimit -n`"],
};

/** Turns a failed file operation into an error for users. Any other error comes back unchanged. */
export function explainSystemError(error: unknown, path?: string): unknown {
  const problem = SYSTEM_ERRORS[errorCode(error) ?? ""];
  if (!problem) return error;
  const failed = error as NodeJS.ErrnoException & { dest?: string };
  const place = path ?? failed.dest ?? failed.path ?? "a file";
  return new TpdmError("file-system", `cannot use ${place}: ${problem[0]}`, {
    hint: problem[1],
    cause: error,
  });
}

/** One line of input with carets under the columns in error, which count from zero. */
export function excerpt(whole: string, at: number, width = 1): string {
  // Credentials are hidden before the text is cut, since a cut could separate a password from its "@".
  const line = redact(whole);
  const column = redact(whole.slice(0, at)).length;
  const start = Math.max(0, Math.min(column, line.length) - 60);
  const shown = line.slice(start, start + 100).replaceAll("\t", " ");
  return `${shown}\n${" ".repeat(Math.min(column, line.length) - start)}${"^".repeat(Math.max(1, Math.min(width, 40)))}`;
}
