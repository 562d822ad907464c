import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { Header, type HeaderData } from "tar";
import { expect, test } from "vitest";
import { ZipFile } from "yazl";
import { extractSource } from "../../src/store/source-archive.js";
import { unpackWheel } from "../../src/store/unpack.js";
import { createUnpackJob } from "../../src/store/unpack-job.js";
import { parseDirectory } from "../../src/store/zip.js";
import { TpdmError } from "../../src/support/errors.js";
import { type Reporter, silent } from "../../src/support/events.js";
import { listFolder } from "../../src/support/files.js";
import { LIMITS } from "../../src/support/limits.js";
import { snapshot } from "../helpers/disks.js";
import { buildWheel, tarball, zip } from "../helpers/packages.js";
import { systemPython, temporaryFolder } from "../helpers/sandbox.js";

function saved(content: Uint8Array): string {
  const path = join(temporaryFolder(), "archive");
  writeFileSync(path, content);
  return path;
}

function extract(fileName: string, content: Uint8Array, reporter: Reporter = silent): Promise<string> {
  const tools = { reporter, env: process.env, python: async () => systemPython().path };
  return extractSource(saved(content), fileName, temporaryFolder(), tools);
}

async function unpack(content: Buffer): Promise<string> {
  const destination = temporaryFolder();
  const archive = { path: saved(content), fileName: "a-1-py3-none-any.whl", size: 1, verified: false };
  await unpackWheel(createUnpackJob(archive, destination));
  return join(destination, "files");
}

/** A tar of entries without content. */
function headers(...entries: HeaderData[]): Buffer {
  const blocks = entries.map((entry) => {
    const block = Buffer.alloc(512);
    new Header({ mode: 0o644, size: 0, mtime: new Date(), type: "File", ...entry }).encode(block);
    return block;
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

const FILES = { "a-1/setup.py": "pass", "a-1/src/a.py": "" };

test.each(["tar.gz", "zip", "tar.bz2", "tar.xz"])(
  "an sdist may be a %s, and one that is cut short is named",
  async (kind) => {
    const recompress = `import gzip, sys, ${kind === "tar.xz" ? "lzma" : "bz2"} as m
sys.stdout.buffer.write(m.compress(gzip.decompress(sys.stdin.buffer.read())))`;
    let content = kind === "zip" ? await zip(FILES) : tarball(FILES);
    if (/bz2|xz/.test(kind))
      content = execFileSync(systemPython().path, ["-c", recompress], { input: content });
    expect(Object.keys(snapshot(await extract(`a-1.${kind}`, content)))).toEqual([
      "setup.py",
      "src",
      "src/a.py",
    ]);
    for (const name of ["main", "a-1.zip"])
      expect(listFolder(await extract(name, content))).toEqual(["setup.py", "src"]);
    await expect(extract(`a-1.${kind}`, content.subarray(0, content.length / 2))).rejects.toThrow(
      `a-1.${kind}`,
    );
  },
);

test("no entry or link of an sdist leads outside", async () => {
  const outside = temporaryFolder();
  for (const path of ["../x", "a/../../x", join(outside, "x")])
    await expect(extract("a.tar.gz", headers({ path }))).rejects.toThrow("points outside the archive");
  for (const linkpath of [outside, `${"../".repeat(20)}${outside}`]) {
    const archive = headers({ path: "a/door", type: "SymbolicLink", linkpath }, { path: "a/door/x" });
    await extract("a.tar.gz", archive).catch((error: unknown) => expect(error).toBeInstanceOf(TpdmError));
  }
  expect(listFolder(outside)).toEqual([]);
});

test("links that stay inside an sdist are kept, and each of the others is named", async () => {
  const link = (path: string, linkpath: string): HeaderData => ({ path, linkpath, type: "SymbolicLink" });
  const archive = headers(
    link("a/first", "second"),
    link("a/second", "docs/index"),
    { path: "a/docs/index" },
    { path: "a/twin", linkpath: "a/docs/index", type: "Link" },
    link("a/top", ".."),
    link("a/out", "top/.."),
    link("a/absolute", temporaryFolder()),
  );
  const warnings: string[] = [];
  const root = await extract(
    "a.tar.gz",
    archive,
    (event) => event.kind === "warning" && warnings.push(event.message),
  );
  expect(listFolder(root)).toEqual(["docs", "first", "second", "top", "twin"]);
  expect([snapshot(root).first, readFileSync(join(root, "first"), "utf8")]).toEqual(["-> second", ""]);
  expect(warnings).toEqual([
    expect.stringContaining("link a/out"),
    expect.stringContaining("link a/absolute"),
  ]);
});

test("a link in a zip is a link", async () => {
  const archive = new ZipFile();
  archive.addBuffer(Buffer.from("text"), "a/index");
  archive.addBuffer(Buffer.from("index"), "a/README", { mode: 0o120777 });
  archive.end();
  expect(snapshot(await extract("main", await buffer(archive.outputStream))).README).toBe("-> index");
});

test("an archive past a limit is refused before its content is read", async () => {
  const huge = headers({ path: "a/x", size: LIMITS.unpackedBytes + 1 });
  await expect(extract("a.tar.gz", huge)).rejects.toThrow("a.tar.gz unpacks to more than the limit");

  const directory = (entries: number, size: number): Buffer => {
    const entry = Buffer.alloc(46);
    entry.writeUInt32LE(0x02014b50);
    entry.writeUInt32LE(size, 24);
    return Buffer.alloc(46 * entries, entry);
  };
  expect(() => parseDirectory(directory(40, 2 ** 31), "a.whl")).toThrow(
    "a.whl unpacks to more than the limit",
  );
  expect(() => parseDirectory(directory(LIMITS.archiveEntries + 1, 0), "a.whl")).toThrow(
    "a.whl has more than the limit",
  );
  await expect(
    unpack(await zip({ "a-1.dist-info/METADATA": Buffer.alloc(LIMITS.metadataBytes + 1) })),
  ).rejects.toThrow("the METADATA of a-1-py3-none-any.whl is over the limit");
});

test("a wheel may end in padding", async () => {
  const { content } = await buildWheel({ name: "a", version: "1" });
  expect(snapshot(await unpack(Buffer.concat([content, Buffer.alloc(500)])))).toEqual(
    snapshot(await unpack(content)),
  );
});

test("a wheel with a changed byte gives the right contents or a typed error", async () => {
  const { content } = await buildWheel({ name: "a", version: "1" });
  // A zip has no checksum for its names.
  const contents = (folder: string): string[] =>
    Object.values(snapshot(folder)).flatMap((state) => (state === "folder" ? [] : state.slice(0, 64)));
  const right = contents(await unpack(content));
  const change = fc.tuple(fc.nat(content.length - 1), fc.constantFrom(0, 1, 0x80, 0xff));
  await fc.assert(
    fc.asyncProperty(change, async ([at, value]) => {
      const folder = await unpack(Buffer.from(content).fill(value, at, at + 1)).catch((error: unknown) => {
        if (!(error instanceof TpdmError)) throw error;
      });
      if (folder) expect(contents(folder).sort()).toEqual(right.sort());
    }),
    { seed: 1, numRuns: 400 },
  );
});
