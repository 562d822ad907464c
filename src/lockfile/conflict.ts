/**
 * Reads the sides of a lock that has git's conflict markers.
 *
 * A side read from the text is not the file that its branch had: outside the markers, git has already
 * mixed in the other side's lines. That keeps each side's pins, but an entry that both changed can have
 * the version of one and a dependency line of the other, and a package that both added can stand twice.
 */
import { markerFromText } from "../standards/marker/convert.js";
import { overlaps } from "../standards/marker/diagram.js";
import type { RequirementLine } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { parseToml } from "../support/toml.js";
import { entriesByName } from "./graph.js";
import type { Lock, LockedPackage } from "./lock.js";
import { parseLock } from "./lock-file.js";
import { type MergedLock, mergeLocks } from "./merge.js";
import { compareVersionTexts } from "./pins.js";

type Side = "ours" | "base" | "theirs";

const MARKER = /^(?:([<|>])\1{6,}(?: .*)?|(=)={6,})\r?$/;

/** `requirements` are the merged project's, where the caller knows them. */
export function mergeConflictedLock(
  text: string,
  place: string,
  requirements: readonly RequirementLine[] = [],
): MergedLock {
  const texts = splitSides(text, place);
  const [ours, theirs] = [readSide(texts.ours, place), readSide(texts.theirs, place)];
  const base = texts.base === undefined ? undefined : readBase(texts.base, place);
  const { lock, choices } = mergeLocks({ base, ours, theirs }, requirements);

  const [left, right] = [entriesByName(ours.packages), entriesByName(theirs.packages)];
  const isMixed = ({ name }: LockedPackage): boolean =>
    JSON.stringify(left.get(name)) !== JSON.stringify(right.get(name));
  const packages = lock.packages.map((entry) =>
    isMixed(entry) ? { ...entry, dependencies: undefined } : entry,
  );
  return { lock: { ...lock, packages }, choices };
}

/** There is a base only if every conflict shows one. */
function splitSides(text: string, place: string): { ours: string; theirs: string; base: string | undefined } {
  const lines: Record<Side, string[]> = { ours: [], base: [], theirs: [] };
  // The base of a criss-cross merge can hold a conflict of its own.
  const open: { side: Side; line: number }[] = [];
  let hasBase = true;
  const broken = (line: number, problem: string): TpdmError =>
    new TpdmError("lock-conflict", `${place}:${line}: ${problem}`, {
      hint: `get the whole conflict back with \`git checkout --merge ${place}\``,
    });
  text.split("\n").forEach((line, i) => {
    const [, sign = "", divider] = MARKER.exec(line) ?? [];
    const current = open.at(-1);
    if (sign === "<") open.push({ side: "ours", line: i + 1 });
    else if (!sign && !divider) {
      for (const side of ["ours", "base", "theirs"] as const)
        if (open.every((conflict) => conflict.side === side)) lines[side].push(line);
    } else if (!current) throw broken(i + 1, "this conflict marker has no <<<<<<< before it");
    else if (sign === ">") open.pop();
    else if (sign === "|") current.side = "base";
    else {
      hasBase &&= current.side === "base";
      current.side = "theirs";
    }
  });
  if (open[0]) throw broken(open[0].line, "this conflict has no >>>>>>> after it");
  return {
    ours: lines.ours.join("\n"),
    theirs: lines.theirs.join("\n"),
    base: hasBase ? lines.base.join("\n") : undefined,
  };
}

function readSide(text: string, place: string): Lock {
  const lock = attempt(() => parseLock(text, place)) ?? parseLock(salvage(text), `a side of ${place}`);
  const byName = entriesByName(lock.packages);
  const isOutdone = (entry: LockedPackage): boolean =>
    (byName.get(entry.name) ?? []).some(
      (other) =>
        compareVersionTexts(other.version, entry.version) > 0 &&
        overlaps(markerFromText(other.marker), markerFromText(entry.marker)),
    );
  return { ...lock, packages: lock.packages.filter((entry) => !isOutdone(entry)) };
}

/** The zdiff3 style repeats lines around the base, which may make it unreadable. The merge also works without a base. */
function readBase(text: string, place: string): Lock | undefined {
  return attempt(() => readSide(text, place));
}

/** If the mixing of lines has broken an entry, reduces that entry to its pin. */
function salvage(text: string): string {
  const blocks = text.split(/^(?=\[\[packages?\]\]|\[tool\.)/m).map((block) => {
    if (!block.startsWith("[[package")) return block;
    const pin = [/^name = .*/m, /^version = .*/m].map((pattern) => pattern.exec(block)?.[0]);
    if (!pin[0]) return "";
    if (attempt(() => parseToml(block, ""))) return block;
    return [block.slice(0, block.indexOf("\n")), ...pin, ""].join("\n");
  });
  return blocks.join("");
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof TpdmError) return undefined;
    throw error;
  }
}
