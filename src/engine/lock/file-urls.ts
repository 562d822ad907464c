/** Adds a download URL to each file of a lockfile. */

import type { LockedPackage } from "../../lockfile/lock.js";
import { settleAll } from "../../support/async.js";
import { reportStage } from "../../support/events.js";
import type { Context } from "../context.js";
import { locateFiles } from "../locate-files.js";
import type { Services } from "../service-types.js";
import { withServices } from "../services/with-services.js";
import { warnOfTokens } from "./token-warning.js";

/** Keeps the lockfile's hashes, so an index cannot substitute another file. */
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
