import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync } from "node:zlib";
import { assert, describe, expect, onTestFinished, test } from "vitest";
import { inflateStream, inflateWhole, PIECE_BYTES } from "../../src/store/inflate.js";
import { inflateInPlace } from "../../src/store/inflate-in-place.js";
import { type ZipEntry, ZipFile } from "../../src/store/zip.js";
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

describe.each([
  ["with zlib's handle", inflateInPlace, 2 ** 18],
  ["without it", (): undefined => undefined, PIECE_BYTES],
])("%s", (_, inPlace, largestPiece) => {
  async function open(files: Record<string, Buffer>): Promise<ZipFile> {
    const path = join(temporaryFolder(), "some.zip");
    writeFileSync(path, await zip(files));
    const archive = new ZipFile(path, "some.zip", { inPlace });
    onTestFinished(() => archive.close());
    return archive;
  }

  async function contentOf(archive: ZipFile, entry: ZipEntry): Promise<Buffer> {
    const pieces: Buffer[] = [];
    await archive.copy(entry, (piece) => pieces.push(Buffer.from(piece)));
    return Buffer.concat(pieces);
  }

  test("every entry comes back", async () => {
    const files = {
      empty: Buffer.alloc(0),
      text: TEXT,
      noise: randomBytes(700_000),
      even: Buffer.alloc(2 ** 19, "ab"),
    };
    const archive = await open(files);
    for (const [i, content] of Object.values(files).entries())
      expect((await contentOf(archive, archive.entries[i] as ZipEntry)).equals(content)).toBe(true);
  });

  test("an entry that is cut short or given up halfway does not harm the next", async () => {
    const archive = await open({ text: TEXT });
    const entry = archive.entries[0] as ZipEntry;
    const short = { ...entry, compressedSize: entry.compressedSize - 1 };
    await expect(contentOf(archive, short)).rejects.toThrow("text cannot be unpacked");
    await expect(archive.copy(entry, () => assert.fail("the disk is full"))).rejects.toThrow(
      "the disk is full",
    );
    expect((await contentOf(archive, entry)).equals(TEXT)).toBe(true);
  });

  test("a large entry is never in memory whole, and its size is checked", async () => {
    const archive = await open({ large: Buffer.alloc(20 * 2 ** 20, "abc") });
    const entry = archive.entries[0] as ZipEntry;
    const sizes: number[] = [];
    await archive.copy(entry, ({ length }) => sizes.push(length));
    expect([Math.max(...sizes), sizes.reduce((a, b) => a + b)]).toEqual([largestPiece, entry.size]);
    for (const size of [entry.size - 1, entry.size + 1])
      await expect(archive.copy({ ...entry, size }, () => {})).rejects.toThrow("large has the wrong size");
  });
});
