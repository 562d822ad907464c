/**
 * Writes and applies patches in git's format. Text is held as Latin-1, so the bytes of any encoding survive.
 *
 * Line endings are not part of a patch, because git and editors convert them. A line matches with either ending, and an
 * added line gets the ending that its file uses. Matching is otherwise strict: a hunk may move, but all of its lines
 * must match.
 */
import { applyPatch, formatPatch, parsePatch, type StructuredPatch, structuredPatch } from "diff";
import { safePath } from "../store/unpack.js";
import { errorMessage, TpdmError } from "../support/errors.js";
import { compareText } from "../support/words.js";
import type { Patch } from "./applied-patch.js";

export interface FileState {
  readonly content: Buffer;
  readonly executable: boolean;
}

/** Files by their paths from site-packages. Each is read only when it is needed. */
export type FileTree = ReadonlyMap<string, () => FileState>;

export interface PatchOutcome {
  /** Undefined stands for a deleted file. */
  readonly changed: ReadonlyMap<string, FileState | undefined>;
  /** A sentence for each part of the patch that was left out because it does not fit. */
  readonly misfits: readonly string[];
}

const NOWHERE = "/dev/null";

/** Gives the empty string if the trees are the same. */
export function diffTrees(before: FileTree, after: FileTree): string {
  const paths = [...new Set([...before.keys(), ...after.keys()])].sort(compareText);
  return paths.map((path) => diffFile(path, before.get(path)?.(), after.get(path)?.())).join("");
}

function diffFile(path: string, before: FileState | undefined, after: FileState | undefined): string {
  const isSameContent = before && after && before.content.equals(after.content);
  if (isSameContent && before.executable === after.executable) return "";
  if (!isSameContent && [before, after].some((file) => file?.content.includes(0))) {
    throw new TpdmError("invalid-patch", `${path} is a binary file, but a patch can hold only text`, {
      hint: "undo the change to that file",
    });
  }
  const [oldText = "", newText = ""] = [before, after].map((file) =>
    file?.content.toString("latin1").replaceAll("\r\n", "\n"),
  );
  const [oldMode, newMode] = [before, after].map((file) => file && (file.executable ? "100755" : "100644"));
  const patch = structuredPatch(
    before ? `a/${path}` : NOWHERE,
    after ? `b/${path}` : NOWHERE,
    oldText,
    newText,
    "",
    "",
    {
      context: 3,
    },
  );
  if (patch.hunks.length === 0 && oldMode === newMode) return "";
  const modes = oldMode === newMode ? {} : { oldMode, newMode };
  return formatPatch({ ...patch, ...modes, isGit: true, isCreate: !before, isDelete: !after });
}

export function applyToTree(tree: FileTree, patch: Patch): PatchOutcome {
  const changed = new Map<string, FileState | undefined>();
  const misfits: string[] = [];
  const current = (path: string): FileState | undefined =>
    changed.has(path) ? changed.get(path) : tree.get(path)?.();
  for (const part of readParts(patch)) {
    const from = part.isCreate ? undefined : pathIn(part.oldFileName, patch);
    const to = part.isDelete ? undefined : pathIn(part.newFileName, patch);
    // In a plain diff, the old name is often that of a backup.
    const source = from && (to && !part.isRename && !part.isCopy ? to : from);
    const before = source === undefined ? undefined : current(source);
    if (source !== undefined && !before) misfits.push(`${source} does not exist`);
    else if (to !== undefined && to !== source && current(to)) misfits.push(`${to} already exists`);
    else {
      const { text, failed } = applyHunks(before?.content.toString("latin1") ?? "", part);
      for (const line of failed)
        misfits.push(`${source ?? to}: the lines from ${line} on are not as the patch expects`);
      if (to === undefined && text !== "" && failed.length === 0)
        misfits.push(`${source} has more lines than the patch deletes`);
      if (source !== undefined && source !== to && !part.isCopy && (to !== undefined || text === ""))
        changed.set(source, undefined);
      const executable = part.newMode ? part.newMode === "100755" : (before?.executable ?? false);
      if (to !== undefined) changed.set(to, { content: Buffer.from(text, "latin1"), executable });
    }
  }
  return { changed, misfits };
}

function readParts(patch: Patch): StructuredPatch[] {
  let parts: StructuredPatch[];
  try {
    parts = parseTrimmed(patch.text).filter(({ hunks, isGit }) => isGit || hunks.length > 0);
  } catch (error) {
    throw invalid(
      patch,
      errorMessage(error).replace(/^./, (first) => first.toLowerCase()),
    );
  }
  if (parts.length === 0) throw invalid(patch, "it holds no changes");
  if (parts.some(({ isBinary }) => isBinary) || /^GIT binary patch$/m.test(patch.text))
    throw invalid(patch, "it changes a binary file");
  if (parts.some(({ newMode = "100644" }) => !/^100(644|755)$/.test(newMode)))
    throw invalid(patch, "it creates a link");
  if (parts.some(({ oldFileName, newFileName }) => !oldFileName || !newFileName))
    throw invalid(patch, "a hunk has no --- and +++ lines before it");
  return parts;
}

/** Editors and pre-commit hooks trim the end of a file, and the last lines of a hunk's context are often blank. */
function parseTrimmed(text: string): StructuredPatch[] {
  const whole = text.endsWith("\n") ? text : `${text}\n`;
  for (const padding of ["", " \n", " \n \n", " \n \n \n"]) {
    try {
      return parsePatch(whole + padding);
    } catch {
      // If no padding helps, the error for the text as it is comes below.
    }
  }
  return parsePatch(whole);
}

function pathIn(name: string | undefined, patch: Patch): string | undefined {
  if (name === undefined || name === NOWHERE) return undefined;
  // A quoted name was decoded by the parser. An unquoted one is still the bytes of its UTF-8.
  const decoded = patch.text.includes(name) ? Buffer.from(name, "latin1").toString() : name;
  const path = safePath(decoded.replace(/^[ab]\//, ""), patch.path);
  if (/^[^/]+\.dist-info\//.test(path))
    throw invalid(patch, `it changes ${path}, but the lockfile would not follow a change to metadata`);
  return path;
}

/** Applies every hunk that fits, and gives the first line of each one that does not. */
function applyHunks(source: string, part: StructuredPatch): { text: string; failed: number[] } {
  const isWindows = source.split("\r\n").length * 2 > source.split("\n").length + 1;
  const hunks = part.hunks.map((hunk) => ({
    ...hunk,
    lines: hunk.lines.map((line, i) =>
      isWindows && line.startsWith("+") && !hunk.lines[i + 1]?.startsWith("\\") ? `${line}\r` : line,
    ),
  }));
  const attempt = (chosen: typeof hunks): string | false =>
    applyPatch(
      source,
      { ...part, hunks: chosen },
      {
        autoConvertLineEndings: false,
        compareLine: (_number, line: string | undefined, _operation, wanted) =>
          line === wanted || line === `${wanted}\r`,
      },
    );
  const whole = attempt(hunks);
  if (whole !== false) return { text: whole, failed: [] };
  const fitting: typeof hunks = [];
  for (const hunk of hunks) if (attempt([...fitting, hunk]) !== false) fitting.push(hunk);
  const text = attempt(fitting);
  return {
    text: text === false ? source : text,
    failed: hunks.filter((hunk) => !fitting.includes(hunk)).map(({ oldStart }) => oldStart),
  };
}

function invalid({ path }: Patch, reason: string): TpdmError {
  return new TpdmError("invalid-patch", `${path} is not a valid patch: ${reason}`, {
    hint: "correct it, or delete it and make it again with `tpdm patch`",
  });
}
