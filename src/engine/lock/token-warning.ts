/** Warns when the URLs that a lockfile or an export records hold a token in their paths. */
import type { PathTokens } from "../../http/path-tokens.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import type { Reporter } from "../../support/events.js";

/** The token cannot be left out, because PDM and pip read these URLs as they are. */
export function warnOfTokens(
  entries: readonly LockedPackage[],
  tokens: PathTokens,
  reporter: Reporter,
): void {
  const url = entries.map(({ files }) => files[0]?.url).find((each) => each && tokens.hide(each) !== each);
  if (!url) return;
  const message = `the files' URLs are recorded in full, and seem to hold a token: ${tokens.hide(url)}; keep the result private, or give the token as the source's password`;
  reporter({ kind: "warning", message });
}
