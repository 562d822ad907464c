/** Finds where the files of a lock can be downloaded. */
import type { LockedPackage } from "../../lockfile/lock.js";
import { positionIn } from "../../sources/listing.js";
import type { IndexFile } from "../../sources/simple-api.js";
import { versionInFileName } from "../../standards/file-name.js";
import { tryParseVersion } from "../../standards/version.js";
import { settleAll } from "../../support/async.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import type { Context } from "../context.js";
import type { Services } from "../service-types.js";
import { withServices } from "../services/with-services.js";
import { warnOfTokens } from "./token-warning.js";

/** The hashes stay the lock's, so an index cannot slip in another file. */
export function withFileUrls(context: Context, entries: readonly LockedPackage[]): Promise<LockedPackage[]> {
  const locate = async (services: Services, entry: LockedPackage): Promise<LockedPackage> => {
    if (entry.link || (entry.files.length > 0 && entry.files.every((file) => file.url))) return entry;
    const files = await locateFiles(services, entry);
    const lost = entry.files.filter(({ name }) => !files.some((file) => file.name === name));
    for (const { name } of lost)
      context.reporter({
        kind: "warning",
        message: `no source has ${name} with its locked hash, so it is left out`,
      });
    return { ...entry, files };
  };
  return withServices(context, {}, (services) =>
    reportStage(context.reporter, "Finding the files' URLs", async () => {
      const located = await settleAll(entries.map(async (entry) => locate(await services(), entry)));
      warnOfTokens(located, (await services()).http.tokens, context.reporter);
      return located;
    }),
  );
}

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
