/**
 * Finds a locked file among several sources. The lockfile's hash identifies the file, so any source that has it
 * will do, and a source that is down or wants credentials matters only if no other has it.
 */
import type { PackageName } from "../standards/name.js";
import { sleep } from "../support/async.js";
import { errorCode } from "../support/errors.js";
import type { IndexSource } from "./index-source.js";
import { filesOfVersion } from "./listing.js";

export interface WantedFile {
  readonly name: string;
  /** `algorithm:hex`. */
  readonly hash: string;
}

/** How long a source that has the file waits for the answers of the sources before it. */
const PATIENCE_MS = 2000;

/** `wanted` are files of one name, any of which will do. The earliest source that has one is preferred. */
export async function locateFile<F extends WantedFile>(
  sources: readonly IndexSource[],
  { name, version }: { readonly name: PackageName; readonly version: string },
  wanted: readonly F[],
): Promise<(F & { readonly url: string }) | undefined> {
  type Located = F & { readonly url: string };
  const algorithmOf = ({ hash }: WantedFile): string | undefined => hash.split(":")[0];
  const exact: (Located | undefined)[] = sources.map(() => undefined);
  /** These files have the right name, but the page gives no hash to compare. The download is still checked. */
  const likely: (Located | undefined)[] = [...exact];

  const searches = sources.map(async (source, i) => {
    try {
      const listing = await source.listing(name, { isSpeculative: true });
      for (const offered of filesOfVersion(listing, version)) {
        for (const file of wanted.filter((each) => each.name === offered.name)) {
          if (file.hash === offered.hash) exact[i] ??= { ...file, url: offered.url };
          else if (algorithmOf(file) !== algorithmOf(offered)) likely[i] ??= { ...file, url: offered.url };
        }
      }
    } catch (error) {
      // If no source has the file, the caller asks for the whole listing, which reports the failure.
      if (errorCode(error) === "interrupted") throw error;
    }
  });

  const done = new AbortController();
  const settled = searches.map(async (search, i) => {
    await search;
    if (exact[i]) await Promise.race([Promise.all(searches.slice(0, i)), sleep(PATIENCE_MS, done.signal)]);
    else await Promise.all(searches);
  });
  await Promise.race(settled).finally(() => done.abort());
  return exact.find(Boolean) ?? likely.find(Boolean);
}
