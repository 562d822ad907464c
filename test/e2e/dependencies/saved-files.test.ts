import { readFileSync, statSync, truncateSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";

const index = await startIndex([
  { name: "my-lib", version: "1.0" },
  { name: "b", version: "2.0" },
]);
const PROJECT = `# Überblick, 概要, обзор\n${pyproject({ dependencies: ["My_Lib"] })}`;

const crlf = (text: string): string => text.replaceAll("\n", "\r\n");
const utf16 = (text: string): Buffer => Buffer.from(`\ufeff${text}`, "utf16le");

describe.concurrent.each(["pdm.lock", "pylock.toml"])("with %s", async (lockName) => {
  // The index is named here alone, so nothing works unless this file is read.
  const config = `[pypi]\nurl = "${index.url}"\n[lock]\nformat = "${lockName.split(".")[0]}"\n`;
  const open = (files: Record<string, string | Buffer>): Sandbox =>
    createSandbox({
      files,
      folder: "mon projet été",
      env: { PDM_PYPI_URL: undefined, HTTPS_PROXY: "http://127.0.0.1:1" },
    });
  const clean = open({ "pyproject.toml": PROJECT, "pdm.toml": config });
  await clean.ok("lock");
  const before = { "pyproject.toml": PROJECT, "pdm.toml": config, [lockName]: clean.read(lockName) };
  await clean.ok("add", "--no-sync", "B");

  test.each<[string, (text: string) => string | Buffer, string | undefined]>([
    ["CRLF and no final newline", (text) => crlf(text.trimEnd()), undefined],
    ["a byte-order mark", (text) => `\ufeff${text}`, "starts with a byte-order mark"],
    ["UTF-16", utf16, "is saved as UTF-16"],
  ])("files saved with %s give the clean files' result", async (_, save, warning) => {
    const box = open(Object.fromEntries(Object.entries(before).map(([name, text]) => [name, save(text)])));
    const { stderr } = await box.ok("lock", "--check");
    expect(stderr.match(/^warning: [^,]*/gm) ?? []).toEqual(
      warning ? Object.keys(before).map((name) => `warning: ${name} ${warning}`) : [],
    );

    await box.ok("sync");
    expect(await box.installed()).toEqual({ "my-lib": "1.0" });

    const added = await box.ok("add", "--no-sync", "B");
    expect(added.stderr.includes(`${lockName} is now saved as plain UTF-8`)).toBe(warning !== undefined);
    expect(readFileSync(box.path("pyproject.toml"))).toEqual(Buffer.from(save(clean.read("pyproject.toml"))));
    // A lock is written anew, and in the one encoding that other tools read.
    expect(box.read(lockName)).toBe(warning ? clean.read(lockName) : crlf(clean.read(lockName)));
  });
});

test("a file in an unknown code page is refused with its line, and left alone", async () => {
  const saved = Buffer.from(`${pyproject()}# café\n`, "latin1");
  const box = createSandbox({ index, files: { "pyproject.toml": saved } });
  const { code, stderr } = await box.tpdm("add", "b");
  expect([code, stderr]).toEqual([1, expect.stringMatching(/pyproject\.toml:\d+: the text is not UTF-8/)]);
  expect(readFileSync(box.path("pyproject.toml"))).toEqual(saved);
});

test.each([
  ["pyproject.toml", 8],
  ["pdm.lock", 128],
])("a %s of more than %i MiB is refused, and left alone", async (name, limit) => {
  const box = createSandbox({ index, files: { "pyproject.toml": pyproject(), "pdm.lock": "" } });
  truncateSync(box.path(name), limit * 2 ** 20 + 1);
  for (const command of ["lock", "sync"]) {
    const { code, stderr } = await box.tpdm(command);
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining(`${name} is larger than the limit of ${limit} MiB`),
    ]);
  }
  expect(statSync(box.path(name)).size).toBe(limit * 2 ** 20 + 1);
});
