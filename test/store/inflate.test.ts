import { randomBytes } from "node:crypto";
import { deflateRawSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { createInflate, type Inflate } from "../../src/store/inflate.js";

const TEXT = Buffer.from(Array.from({ length: 90_000 }, (_, i) => `line ${i}\n`).join(""));

/** The pieces that come out, or undefined if the data is refused. */
function piecesOf(inflate: Inflate, data: Buffer, size: number, step = 2 ** 20): Buffer[] | undefined {
  const pieces: Buffer[] = [];
  let taken = 0;
  const read = (): Buffer => {
    taken += step;
    return data.subarray(taken - step, taken);
  };
  return inflate(read, (piece) => pieces.push(Buffer.from(piece)), size) ? pieces : undefined;
}

describe.each([
  ["with zlib's handle", createInflate()],
  ["without it", createInflate({})],
])("%s", (_, inflate) => {
  const givesBack = (content: Buffer, step?: number): boolean =>
    Buffer.concat(piecesOf(inflate, deflateRawSync(content), content.length, step) ?? []).equals(content);

  test.each([
    ["one byte", Buffer.from("x")],
    ["text", TEXT],
    ["noise", randomBytes(700_000)],
    ["exactly two pieces", Buffer.alloc(2 ** 19, "ab")],
  ])("%s comes back, however the input is cut", (_name, content) => {
    expect([7, 4096, 2 ** 20].map((step) => givesBack(content, step))).toEqual([true, true, true]);
  });

  test("data that is cut short or is not deflated is refused, and the next file is none the worse", () => {
    for (const data of [deflateRawSync(TEXT).subarray(0, -1), Buffer.alloc(50, 0xff)]) {
      expect(piecesOf(inflate, data, TEXT.length)).toBeUndefined();
      expect(givesBack(TEXT)).toBe(true);
    }
  });

  test("a file that was given up halfway leaves nothing behind", () => {
    const giveUp = (): never => {
      throw new Error("the disk is full");
    };
    const input = [deflateRawSync(TEXT)];
    expect(() => inflate(() => input.pop() ?? Buffer.alloc(0), giveUp, TEXT.length)).toThrow("disk is full");
    expect(givesBack(TEXT)).toBe(true);
  });
});

test("this Node has the handle, so a large file is never in memory whole", () => {
  const sizes = piecesOf(createInflate(), deflateRawSync(TEXT), TEXT.length)?.map(({ length }) => length);
  expect(Math.max(...(sizes ?? []))).toBe(2 ** 18);
});
