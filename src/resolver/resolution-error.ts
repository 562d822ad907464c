import { type ErrorDetails, TpdmError } from "../support/errors.js";

/** One of the requirements that cannot all be met. */
export interface Conflict {
  /** Absent for the project. */
  readonly dependent: { readonly name: string; readonly version: string } | undefined;
  readonly name: string;
  readonly requirement: string;
}

export class ResolutionError extends TpdmError {
  override readonly name = "ResolutionError";

  constructor(
    message: string,
    details: ErrorDetails,
    readonly conflicts: readonly Conflict[],
  ) {
    super("no-solution", message, details);
  }
}
