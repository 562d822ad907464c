import fc from "fast-check";
import { expect, test } from "vitest";
import { sha256 } from "../../src/support/hash.js";
import { sha256Text } from "../../src/support/sha256.js";

test("it agrees with Node at every length around a block, and on any text", () => {
  for (let length = 0; length < 200; length++)
    expect(sha256Text("x".repeat(length))).toBe(sha256("x".repeat(length)));
  fc.assert(
    fc.property(
      fc.string({ unit: "binary", maxLength: 3000, size: "max" }),
      (text) => sha256Text(text) === sha256(text),
    ),
    { seed: 256 },
  );
});
