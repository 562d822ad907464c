import { TpdmError } from "../../support/errors.js";

/** One of the requirements that cannot all be met. */
export interface Conflict {
  /** Absent for the project's or the caller's own requirement. */
  readonly dependent: { readonly name: string; readonly version: string } | undefined;
  readonly name: string;
  readonly requirement: string;
}

/** No set of versions meets the requirements. `detail` says why in sentences. */
export class ResolutionError extends TpdmError {
  override readonly name = "ResolutionError";

  constructor(
    message: string,
    details: { readonly hint?: string | undefined; readonly detail?: string | undefined },
    readonly conflicts: readonly Conflict[],
  ) {
    super("no-solution", message, details);
  }
}
