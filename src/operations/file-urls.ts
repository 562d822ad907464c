/** Finds where the files of a lock without URLs can be downloaded. */
import type { LockedPackage } from "../lockfile/lock.js";
import { TpdmError } from "../support/errors.js";
import type { Context } from "./context.js";
import { lockName } from "./stored-lock.js";

export async function withFileUrls(
  context: Context,
  _entries: readonly LockedPackage[],
): Promise<LockedPackage[]> {
  throw new TpdmError("export", `${lockName(context)} has no URLs for its files`, {
    hint: "run `tpdm lock --update-reuse -S static_urls` first",
  });
}
