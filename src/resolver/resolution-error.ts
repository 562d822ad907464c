/** Defines the errors with which a resolution ends when the requirements contradict each other. */

import type { ErrorCode } from "../support/error-codes/index.js";
import { type ErrorDetails, TpdmError } from "../support/errors.js";

/** One of the requirements that cannot all be met. */
export interface Conflict {
  /** Absent for the project. */
  readonly dependent: { readonly name: string; readonly version: string } | undefined;
  readonly name: string;
  readonly requirement: string;
}

/** A failure that may go away if some of the groups that led to it are resolved apart. */
export class GroupsError extends TpdmError {
  constructor(
    code: ErrorCode,
    message: string,
    details: ErrorDetails,
    readonly groups: readonly string[],
  ) {
    super(code, message, details);
  }

  /** Puts a hint before those that the error has. */
  withFirstHint(hint: string): this {
    return Object.assign(this, { hint: this.hint ? `${hint}\n${this.hint}` : hint });
  }
}

export class ResolutionError extends GroupsError {
  override readonly name = "ResolutionError";

  constructor(
    message: string,
    details: ErrorDetails,
    readonly conflicts: readonly Conflict[],
    groups: readonly string[] = [],
  ) {
    super("no-solution", message, details, groups);
  }
}
