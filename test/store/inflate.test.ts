import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync } from "node:zlib";
import { expect, test } from "vitest";
import { inflateStream, inflateWhole, PIECE_BYTES } from "../../src/store/inflate.js";
import { withZip, type ZipEntry } from "../../src/store/zip.js";
import { zip } from "../helpers/packages.js";
import { temporaryFolder } from "../helpers/sandbox.js";

const TEXT = Buffer.from(Array.from({ length: 90_000 }, (_, i) => `line ${i}\n`).join(""));

test.each([
  ["one byte", Buffer.from("x")],
  ["text", TEXT],
  ["noise", randomBytes(700_000)],
  ["exactly two pieces", Buffer.alloc(2 * PIECE_BYTES, "ab")],
])("%s comes back, whole and as a stream", async (_name, content) => {
  const data = deflateRawSync(content);
  expect(inflateWhole(data, content.length)?.equals(content)).toBe(true);
  const pieces: Buffer[] = [];
  expect(await inflateStream([data.subarray(0, 2), data.subarray(2)], (piece) => pieces.push(piece))).toBe(
    true,
  );
  expect(Buffer.concat(pieces).equals(content)).toBe(true);
});

test("data that is cut short, is not deflated or holds too much is refused", async () => {
  for (const data of [deflateRawSync(TEXT).subarray(0, -1), Buffer.alloc(50, 0xff)]) {
    expect(inflateWhole(data, TEXT.length)).toBeUndefined();
    expect(await inflateStream([data], () => {})).toBe(false);
  }
  expect(inflateWhole(deflateRawSync(TEXT), 100)).toBeUndefined();
});

test("an error in writing is not blamed on the data", async () => {
  const giveUp = (): never => {
    throw new Error("the disk is full");
  };
  await expect(inflateStream([deflateRawSync(TEXT)], giveUp)).rejects.toThrow("the disk is full");
});

test("a large entry is never in memory whole, and its size is checked", async () => {
  const path = join(temporaryFolder(), "large.zip");
  writeFileSync(path, await zip({ large: Buffer.alloc(20 * 2 ** 20, "abc") }));
  await withZip(path, "large.zip", async (archive) => {
    const entry = archive.entries[0] as ZipEntry;
    const sizes: number[] = [];
    await archive.copy(entry, ({ length }) => sizes.push(length));
    expect([Math.max(...sizes), sizes.reduce((a, b) => a + b)]).toEqual([PIECE_BYTES, entry.size]);
    for (const size of [entry.size - 1, entry.size + 1])
      await expect(archive.copy({ ...entry, size }, () => {})).rejects.toThrow("large has the wrong size");
  });
});
