/** Sorts a page's files into releases, in the form that `listing.ts` reads and the cache keeps. */
import { versionInFileName } from "../standards/file-name.js";
import type { PackageName } from "../standards/name.js";
import { isPrerelease, tryParseVersion, type Version } from "../standards/version.js";
import { remember } from "../support/async.js";
import { isOnTheWeb, type PackedListing } from "./listing.js";
import type { Run } from "./page-scan.js";
import type { IndexFile, ParsedPage } from "./simple-api.js";

const COMMA = 0x2c;
const CLOSING_BRACKET = 0x5d;

/** A page from the web may not point to files on this machine. */
export function packListing(page: ParsedPage, name: PackageName, isRemote: boolean): PackedListing {
  const bySpelling = new Map<string, IndexFile[]>();
  for (const file of page.files) {
    const text = /[/\\]/.test(file.name) ? undefined : versionInFileName(file.name, name);
    if (text && (!isRemote || isOnTheWeb(file.url, page.base)))
      remember(bySpelling, text, () => []).push(file);
  }
  const texts: string[] = [];
  const runs: Run[] = [];
  for (const [spelling, files] of bySpelling) {
    const version = tryParseVersion(spelling);
    if (!version) continue;
    const text = JSON.stringify(files).slice(1, -1);
    const start = runs.at(-1)?.end ?? 0;
    runs.push({ version, start, end: start + Buffer.byteLength(text) });
    texts.push(text);
  }
  return packRuns(Buffer.from(texts.join("")), runs, { base: page.base, isVerbatim: false });
}

/** `runs` are parts of `source`. */
export function packRuns(
  source: Buffer,
  runs: readonly Run[],
  form: { readonly base: string; readonly isVerbatim: boolean },
): PackedListing {
  const sorted = runs.toSorted((a, b) =>
    a.version.key < b.version.key ? -1 : Number(a.version.key > b.version.key),
  );
  const opening = (version: Version): string => `["${version.text}"`;
  const body = Buffer.allocUnsafeSlow(
    runs.reduce((sum, { version, start, end }) => sum + opening(version).length + end - start + 2, 0),
  );
  const keys: string[] = [];
  const ends: number[] = [];
  let prereleases = "";
  let at = 0;
  for (let i = 0; i < sorted.length; i++) {
    const { version, start, end } = sorted[i] as Run;
    if (version.key !== keys.at(-1)) {
      keys.push(version.key);
      prereleases += isPrerelease(version) ? "1" : "0";
      at += body.write(opening(version), at, "latin1");
    }
    body[at++] = COMMA;
    at += source.copy(body, at, start, end);
    if (version.key === sorted[i + 1]?.version.key) continue;
    body[at++] = CLOSING_BRACKET;
    ends.push(at);
  }
  return { index: { ...form, keys, prereleases, ends }, read: (start, end) => body.subarray(start, end) };
}
