import fc from "fast-check";
import { parse } from "smol-toml";
import { parseTOML } from "toml-eslint-parser";
import { describe, expect, test } from "vitest";
import { appendItem, appendTable, removeValue, setValue } from "../../src/project/toml-edit.js";
import type { KeyPath } from "../../src/support/toml.js";
import { parseSyntax, startsWithPath } from "../../src/support/toml-syntax.js";
import { SEED } from "../helpers/arbitraries.js";
import { type Data, document, isTable, type Table, word } from "./toml-layouts.js";

test.each([
  ['a = ["x"]\n', 'a = ["x", "n"]\n'],
  ["a = [ 'x', ]", "a = [ 'x', 'n', ]"],
  ["a = []\n", 'a = [\n    "n",\n]\n'],
  ['a = [\n  "x"  # why\n]\n', 'a = [\n  "x",  # why\n  "n"\n]\n'],
  ['a = [\r\n\t"x",\r\n]\r\n', 'a = [\r\n\t"x",\r\n\t"n",\r\n]\r\n'],
  ["a = [\n    # none yet\n]\n", 'a = [\n    # none yet\n    "n",\n]\n'],
  ["b = 1\n\n[t]\n", 'b = 1\na = [\n    "n",\n]\n\n[t]\n'],
])("an item appended to %j follows its layout", (before, after) => {
  expect(appendItem(before, ["a"], "n")).toBe(after);
});

test.each([
  ['a = ["x", "y", "z"]', 1, 'a = ["x", "z"]'],
  ['a = ["x", "y"]', 1, 'a = ["x"]'],
  ['a = [\n  "x",\n]', 0, "a = []"],
  ['a = [\n  # web\n  "x", # its own\n  "y",\n]', 0, 'a = [\n  # web\n  "y",\n]'],
  ['a = [\n  "x",\n  "y"\n]', 1, 'a = [\n  "x"\n]'],
])("from %j, item %i goes with its comma and its own comment", (before, index, after) => {
  expect(removeValue(before, ["a", index])).toBe(after);
});

test("a new table goes after its nearest kin", () => {
  expect(setValue("[tool.pdm]\na = 1\n\n[tool.ruff]\n", ["tool", "pdm", "scripts", "x"], "y")).toBe(
    '[tool.pdm]\na = 1\n\n[tool.pdm.scripts]\nx = "y"\n\n[tool.ruff]\n',
  );
});

/** Every place in the data, with its value. */
function places(value: Data, path: KeyPath = []): [KeyPath, Data][] {
  if (typeof value === "string") return [[path, value]];
  const children: [string | number, Data][] = Array.isArray(value)
    ? [...value.entries()]
    : Object.entries(value);
  return [[path, value], ...children.flatMap(([key, child]) => places(child, [...path, key]))];
}

/** The model of an edit: undefined removes. */
function changed(value: Data | undefined, [key, ...rest]: KeyPath, next: Data | undefined): Data | undefined {
  if (key === undefined) return next;
  if (Array.isArray(value)) {
    const item = changed(value[key as number], rest, next);
    return value.toSpliced(key as number, 1, ...(item === undefined ? [] : [item]));
  }
  const { [key]: old, ...others } = (value ?? {}) as Table;
  const item = changed(old, rest, next);
  return item === undefined ? others : { ...others, [key]: item };
}

/** Python's TOML reader takes only TOML 1.0. */
function read(text: string): Data {
  parseTOML(text, { tomlVersion: "1.0" });
  return JSON.parse(JSON.stringify(parse(text)));
}

function isSubsequence(part: string, whole: string): boolean {
  let at = 0;
  for (let i = 0; i < whole.length; i++) if (whole[i] === part[at]) at++;
  return at === part.length;
}

/** Only blanks inside an empty array or table may go when something is added. */
function expectOnlyAdditions(before: string, after: string): void {
  expect(isSubsequence(before.replace(/(?<=[[{])[ \t]+(?=[\]}])/g, ""), after), after).toBe(true);
}

describe.each([
  ["LF", (text: string) => text],
  ["CRLF", (text: string) => text.replaceAll("\n", "\r\n")],
])("on any layout with %s line ends", (ends, withEnds) => {
  /** Runs `check` on a place of a generated document that `suits` the edit. It returns the edited text. */
  function forAnyPlace(
    suits: (value: Data, path: KeyPath, text: string) => boolean,
    check: (given: { data: Table; text: string; path: KeyPath; value: Data; fresh: string }) => string,
  ): void {
    const property = fc.property(document, fc.nat(), word, ({ data, text: plain }, choice, fresh) => {
      const text = withEnds(plain);
      const candidates = places(data).filter(([path, value]) => suits(value, path, text));
      const [path, value] = candidates[choice % candidates.length] ?? [];
      fc.pre(path !== undefined && value !== undefined);
      const edited = check({ data, text, path, value, fresh });
      if (text.includes("\n")) expect(edited).not.toMatch(ends === "LF" ? /\r/ : /(?<!\r)\n|\r(?!\n)/);
    });
    fc.assert(property, { seed: SEED + ends.length, numRuns: 400 });
  }
  const hasHeaders = (text: string, path: KeyPath): boolean =>
    parseSyntax(text).entries.some(
      (entry) => entry.node.type === "TOMLTable" && startsWithPath(entry.path, path),
    );

  test("appending an item adds it and loses nothing", () => {
    forAnyPlace(
      (value, path, text) => Array.isArray(value) && !hasHeaders(text, path),
      ({ data, text, path, value, fresh }) => {
        const edited = appendItem(text, path, fresh);
        expect(read(edited)).toEqual(changed(data, path, [...(value as Data[]), fresh]));
        expectOnlyAdditions(text, edited);
        return edited;
      },
    );
  });

  test.each([[["new"]], [["new", "deep.er"]]])(
    "setting %j in any table adds it and loses nothing",
    (keys) => {
      forAnyPlace(isTable, ({ data, text, path, fresh }) => {
        const value = fresh.length % 2 ? fresh : [fresh];
        const edited = setValue(text, [...path, ...keys], value);
        expect(read(edited)).toEqual(changed(data, [...path, ...keys], value));
        expectOnlyAdditions(text, edited);
        return edited;
      });
    },
  );

  test("appending a table adds it and loses nothing", () => {
    forAnyPlace(
      (value, path) => typeof value === "object" && path.every((key) => typeof key === "string"),
      ({ data, text, path: parent, value, fresh }) => {
        const [path, items] = Array.isArray(value) ? [parent, value] : [[...parent, "new"], []];
        const edited = appendTable(text, path, { name: fresh });
        expect(read(edited)).toEqual(changed(data, path, [...items, { name: fresh }]));
        expectOnlyAdditions(text, edited);
        return edited;
      },
    );
  });

  test("replacing a string changes only that string", () => {
    forAnyPlace(
      (value) => typeof value === "string",
      ({ data, text, path, fresh }) => {
        const edited = setValue(text, path, fresh);
        expect(read(edited)).toEqual(changed(data, path, fresh));
        const strings = /'''.*?'''|'[^']*'|"(?:[^"\\]|\\.)*"/gs;
        expect(edited.replace(strings, "")).toBe(text.replace(strings, ""));
        return edited;
      },
    );
  });

  test("removing takes away that value, and only the comments on its own lines", () => {
    forAnyPlace(
      (_value, path) => path.length > 0,
      ({ data, text, path }) => {
        const edited = removeValue(text, path);
        // A table or array that only its members implied goes with the last of them.
        const result = read(edited);
        const kept = new Set(places(result).map(([place]) => JSON.stringify(place)));
        let expected = changed(data, path, undefined) as Data;
        for (
          let parent = path.slice(0, -1);
          !kept.has(JSON.stringify(parent));
          parent = parent.slice(0, -1)
        ) {
          const [, rest = "missing"] =
            places(expected).find(([place]) => String(place) === String(parent)) ?? [];
          expect(Object.keys(rest)).toEqual([]);
          expected = changed(expected, parent, undefined) as Data;
        }
        expect(result).toEqual(expected);
        expect(isSubsequence(edited, text), edited).toBe(true);

        const { program, entries } = parseSyntax(text);
        const removed = entries
          .filter((entry) => startsWithPath(entry.path, path))
          .map(({ node }) => node.loc);
        for (const { value, loc } of program.comments) {
          const isOwn = removed.some(
            ({ start, end }) => start.line <= loc.start.line && loc.start.line <= end.line,
          );
          if (!isOwn) expect(edited).toContain(value.trim());
        }
        return edited;
      },
    );
  });
});
