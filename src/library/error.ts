/** Exports tpdm's error class with `code` as any string, so that a caller's provider can throw its own codes. */
import { type ErrorDetails, TpdmError as KnownError } from "../support/errors.js";

/** An expected failure. `code` is stable; the message names the cause and the place. */
export interface TpdmError extends Omit<KnownError, "code"> {
  readonly code: string;
}

interface TpdmErrorClass {
  new (code: string, message: string, details?: ErrorDetails): TpdmError;
  readonly prototype: TpdmError;
}

export const TpdmError: TpdmErrorClass = KnownError as TpdmErrorClass;
