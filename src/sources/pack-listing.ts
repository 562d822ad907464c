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
  const keys: string[] = [];
  const ends: number[] = [];
  const releases: Run[][] = [];
  let prereleases = "";
  let size = 0;
  for (const run of sorted) {
    if (run.version.key !== keys.at(-1)) {
      keys.push(run.version.key);
      releases.push([]);
      prereleases += isPrerelease(run.version) ? "1" : "0";
      size += opening(run.version).length + 1;
    }
    releases.at(-1)?.push(run);
    size += run.end - run.start + 1;
    ends[keys.length - 1] = size;
  }
  // A lock looks at few of the releases, and can go on before the cache asks for all of them.
  const read = (start: number, end: number): Buffer => {
    const packed = Buffer.allocUnsafeSlow(end - start);
    for (let at = 0, i = start === 0 ? 0 : ends.lastIndexOf(start) + 1; at < packed.length; i++)
      at = writeRelease(source, releases[i] as Run[], packed, at);
    return packed;
  };
  return { index: { ...form, keys, prereleases, ends }, read };
}

function opening(version: Version): string {
  return `["${version.text}"`;
}

/** Returns the position after it. */
function writeRelease(source: Buffer, runs: readonly Run[], target: Buffer, start: number): number {
  let at = start + target.write(opening((runs[0] as Run).version), start, "latin1");
  for (const run of runs) {
    target[at++] = COMMA;
    at += source.copy(target, at, run.start, run.end);
  }
  target[at] = CLOSING_BRACKET;
  return at + 1;
}
