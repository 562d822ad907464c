import dotenv from "dotenv";
import { expect, test } from "vitest";
import { applyEnvFile, parseEnvFile } from "../../src/scripts/env-file.js";
import { toVariableMap, variableName } from "../../src/scripts/variables.js";
import { decodeText } from "../../src/support/text.js";
import { ENV_FILES } from "../helpers/env-files.js";

const OUTSIDE = { OUTER: "outer", EMPTY: "" };

test.each(ENV_FILES)("%j gives %j", (text, values) => {
  const variables = toVariableMap(OUTSIDE);
  applyEnvFile(parseEnvFile(decodeText(Buffer.from(text), ".env").text, ".env"), variables, false);
  expect(variables).toEqual(toVariableMap({ ...OUTSIDE, ...values }));
});

test("with override, the file wins, in its references too", () => {
  const variables = toVariableMap(OUTSIDE);
  applyEnvFile(parseEnvFile("OUTER=${OUTER}+\na=${OUTER}", ".env"), variables, true);
  expect([variables.get("OUTER"), variables.get(variableName("a"))]).toEqual(["outer+", "outer+"]);
});

test("a statement that cannot be read is known by its line", () => {
  expect(parseEnvFile('A="1\n2"\n\nB C=1\nD=1\nE="', ".env").badLines).toEqual([4, 6]);
});

test.each([
  ["A: one two # comment\nB=pa#ss", { A: "one two", B: "pa#ss" }, []],
  ["export A: 'x y'", { A: "x y" }, []],
  ['A: "one\ntwo three"\nB=1', { A: "one\ntwo three", B: "1" }, []],
  ["A: 1\nB=${A}2", { A: "1", B: "12" }, []],
  ["A B=1\nC: 2", { C: "2" }, [1]],
])("dotenv reads what python-dotenv rejects in %j", (text, values, badLines) => {
  const variables = toVariableMap({});
  const parsed = parseEnvFile(text, ".env", dotenv.parse);
  applyEnvFile(parsed, variables, false);
  expect([variables, parsed.badLines]).toEqual([toVariableMap(values), badLines]);
});

test("a NUL character is refused", () => {
  expect(() => parseEnvFile("A=1\nB=\0", ".env")).toThrow(".env:2: a variable cannot hold a NUL");
});
