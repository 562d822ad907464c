import { expect, test } from "vitest";
import { readForeignPins } from "../../src/formats/foreign-pins.js";
import { createSandbox } from "../helpers/sandbox.js";

const entry = (name: string, rest: string): string =>
  `[[package]]\nname = "${name}"\nversion = "1.0"\n${rest}\n`;

test.each([
  ["poetry.lock", entry("A_b", "") + entry("c", 'source = {type = "git"}')],
  ["poetry.lock", entry("A_b", 'source = {type = "legacy"}')],
  ["uv.lock", entry("a-b", 'source = {registry = "x"}') + entry("c", 'source = {editable = "."}')],
  [
    "Pipfile.lock",
    JSON.stringify({
      _meta: {},
      default: { a_b: { version: "==1.0" }, c: { git: "x" } },
      develop: { "a-b": { version: "==1.0" } },
    }),
  ],
])("%s gives the pins of what came from an index", (file, text) => {
  const box = createSandbox({ files: { [file]: text } });
  expect(readForeignPins(box.project)).toEqual({ file, pins: [{ name: "a-b", version: "1.0" }] });
});

test("a folder without such a lock has no pins", () => {
  expect(readForeignPins(createSandbox().project)).toBeUndefined();
});

test.each(["poetry.lock", "Pipfile.lock"])(
  "a damaged %s is an error, since versions would move unseen",
  (file) => {
    const box = createSandbox({ files: { [file]: "<<<<<<< HEAD\n" } });
    expect(() => readForeignPins(box.project)).toThrow(file);
  },
);
