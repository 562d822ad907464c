/**
 * Searches a JSON page without parsing it. A page can list 10,000 files, but a lock needs one release and an install
 * needs one file. Parsing all of them would take most of the command's time.
 *
 * This rests on one fact: a quote inside a JSON string is escaped, so text such as `"filename":` can only
 * be a key. Each function gives up on a page that is laid out in an unusual way, which is then parsed.
 */
import { versionInFileName } from "../standards/file-name.js";
import type { PackageName } from "../standards/name.js";
import { tryParseVersion, type Version } from "../standards/version.js";
import { KNOWN_API_MINOR } from "./simple-api.js";

/** Neighbouring files of one release: their objects and the commas between them. */
export interface Run {
  readonly version: Version;
  readonly start: number;
  end: number;
}

/** Captures how the first file's object starts. That text tells the other files' objects from nested objects. */
const FILES = /"files"\s*:\s*\[\s*(?=(\{\s*"[\w-]+"\s*:))/;
const FILE_NAME = /"filename"\s*:\s*"/g;
/** Matches a file's `url` key if the URL is on the web or relative. */
const USABLE_URL = /"url"\s*:\s*"(?:https?:|(?![^"/]*:))/g;
const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const LAST_FILE = new RegExp(String.raw`^\{(?:[^{}"]|${STRING}|\{(?:[^{}"]|${STRING})*\})*\}(?=\s*\])`);
const LONGEST_FILE = 20_000;

/** The runs of a package's files in the page's order, and the page's text without its files. */
export function scanJsonPage(body: Buffer, name: PackageName): { runs: Run[]; rest: string } | undefined {
  // One character for each byte, so positions in it are positions in the body.
  const text = body.toString("latin1");
  const list = FILES.exec(text);
  const opener = list?.[1];
  if (!list || !opener) return undefined;
  const first = list.index + list[0].length;
  const runs: Run[] = [];
  let run: Run | undefined;
  let spelling: string | undefined;
  let wheelPrefix: string | undefined;
  let previous = first - 1;
  let unmatched = 0;
  for (FILE_NAME.lastIndex = first; FILE_NAME.test(text); unmatched++) {
    const at = FILE_NAME.lastIndex;
    const end = text.indexOf('"', at);
    const isWheel = text.startsWith(".whl", end - 4);
    if (!isWheel || wheelPrefix === undefined || !text.startsWith(wheelPrefix, at)) {
      const fileName = text.slice(at, end);
      if (/[^ -~]|\\/.test(fileName)) return undefined;
      const spelt = versionInFileName(fileName, name);
      if (spelt !== spelling || !run) {
        const start = text.lastIndexOf(opener, at);
        if (start <= previous) return undefined;
        if (run) run.end = text.lastIndexOf("}", start) + 1;
        const version = spelt === undefined ? undefined : tryParseVersion(spelt);
        run = version && { version, start, end: start };
        if (run) runs.push(run);
        spelling = spelt;
      }
      wheelPrefix =
        isWheel && run ? fileName.slice(0, fileName.indexOf("-") + `-${spelt}-`.length) : undefined;
    }
    previous = at;
  }
  // A file with no name would be read as part of its neighbour's release, and a file with no URL as a usable release.
  for (USABLE_URL.lastIndex = first; USABLE_URL.test(text); ) unmatched--;
  if (unmatched !== 0) return undefined;
  const start = text.lastIndexOf(opener, previous);
  const last = LAST_FILE.exec(text.slice(start, start + LONGEST_FILE))?.[0];
  if (start < first || !last || start + last.length < previous) return undefined;
  if (run) run.end = start + last.length;
  return { runs, rest: body.toString("utf8", 0, first) + body.toString("utf8", start + last.length) };
}

/** The address of one file in the text of a JSON page of a known API version. */
export function findFileUrl(body: Buffer, fileName: string, base: string): string | undefined {
  const around = (at: number, before: number, after: number): string =>
    at < 0 ? "" : body.toString("utf8", Math.max(0, at - before), at + after);
  const minor = /^"api-version":\s*"1\.(\d+)"/.exec(around(body.lastIndexOf('"api-version"'), 0, 30))?.[1];
  if (!(Number(minor) <= KNOWN_API_MINOR)) return undefined;
  const ending = `/${fileName}"`;
  const url = /"url":\s*"([^"\\]+)"$/.exec(
    around(body.lastIndexOf(ending), 1000, Buffer.byteLength(ending)),
  )?.[1];
  return url && URL.canParse(url, base) && /^https?:$/.test(new URL(url, base).protocol)
    ? new URL(url, base).href
    : undefined;
}
