/** Looks a query up as a name, and matches it against the project's packages, since the simple API has no search. */

import type { Context } from "../../engine/context.js";
import { readInstalledPackages } from "../../engine/packages/installed-packages.js";
import { readLock } from "../../engine/read-lockfile.js";
import { coreMetadata } from "../../standards/metadata.js";
import { isValidName, normalizeName } from "../../standards/name.js";
import { compareText } from "../../support/words.js";
import { findPublished } from "./show.js";

export interface SearchHit {
  readonly name: string;
  /** Each version is empty where there is none, or it was not asked for. */
  readonly latest: string;
  readonly locked: string;
  readonly installed: string;
  readonly summary: string;
}

/** The package of that very name comes first. */
export async function searchPackages(context: Context, query: string): Promise<SearchHit[]> {
  const wanted = normalizeName(query.trim().replace(/\s+/g, "-"));
  const inventory = await readInstalledPackages(context);
  const locked = new Map(readLock(context)?.packages.map((entry) => [entry.name, entry]));
  const published = isValidName(wanted) ? await findPublished(context, wanted) : undefined;
  const names = new Set([...(published ? [wanted] : []), ...(inventory?.keys() ?? []), ...locked.keys()]);
  return [...names]
    .map((name): SearchHit => {
      const [entry, item] = [locked.get(name), inventory?.get(name)];
      const latest = name === wanted ? published : undefined;
      const headers = latest?.headers ?? item?.headers;
      const metadata = headers && coreMetadata(headers);
      return {
        name,
        latest: latest ? (latest.latestStable ?? metadata?.version ?? "") : "",
        locked: entry?.version ?? "",
        installed: item?.version ?? "",
        summary: metadata?.summary ?? entry?.summary ?? "",
      };
    })
    .filter(
      ({ name, summary }) => name.includes(wanted) || summary.toLowerCase().includes(query.toLowerCase()),
    )
    .sort((a, b) => Number(b.name === wanted) - Number(a.name === wanted) || compareText(a.name, b.name));
}
