/** Finds the release to suggest when the locked one has no file that this machine can install. */

import type { Listing } from "../sources/listing.js";
import type { IndexFile } from "../sources/simple-api.js";
import { tryParseVersion, withoutLocal } from "../standards/version.js";

/** Returns the newest final release before `version` that has a file for which `fits` holds. */
export function newestOlderRelease(
  listing: Listing,
  version: string,
  fits: (file: IndexFile) => boolean,
): string | undefined {
  const limit = tryParseVersion(version)?.key ?? "";
  const index = listing.keys.findLastIndex(
    (key, i) =>
      key < limit &&
      !listing.isPrerelease(i) &&
      listing.release(i).files.some((file) => file.yanked === undefined && fits(file)),
  );
  return index < 0 ? undefined : withoutLocal(listing.release(index).version).text;
}
