/** Finds the files of a locked package on the project's sources. */
import type { LockedPackage } from "../lockfile/lock.js";
import { positionIn } from "../sources/listing.js";
import type { IndexFile } from "../sources/simple-api.js";
import { versionInFileName } from "../standards/file-name.js";
import { tryParseVersion } from "../standards/version.js";
import { TpdmError } from "../support/errors.js";
import type { Services } from "./service-types.js";

/** The files on the sources that an entry stands for: those that it lists, or all if it lists none. */
export async function locateFiles({ finder }: Services, entry: LockedPackage): Promise<IndexFile[]> {
  const { name, version, files } = entry;
  const listing = await finder.listing(name);
  // A file's name has the local label, which the entry's version may lack.
  const versions = new Set([version, ...files.map((file) => versionInFileName(file.name, name) ?? version)]);
  const offered = [...versions]
    .map((text) => positionIn(listing, tryParseVersion(text)?.key ?? ""))
    .flatMap((position) => (position < 0 ? [] : listing.release(position).files));
  const algorithm = (hash: string): string => hash.slice(0, hash.indexOf(":"));
  const found =
    files.length === 0
      ? offered
      : files.flatMap(({ name, hash }) => {
          const named = offered.filter((file) => file.name === name);
          const match =
            named.find((file) => file.hash === hash) ??
            named.find((file) => algorithm(file.hash) !== algorithm(hash));
          return match ? { ...match, hash: hash || match.hash } : [];
        });
  if (found.length > 0) return found;
  throw new TpdmError("not-found", `no source has the locked files of ${name} ${version}`, {
    hint: "check the project's sources, or run `tpdm lock --refresh`",
  });
}
