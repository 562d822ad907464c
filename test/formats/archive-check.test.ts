import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { checkArchive } from "../../src/formats/archive-check.js";
import { type Files, tarball, zip } from "../helpers/packages.js";
import { createSandbox } from "../helpers/sandbox.js";

const INFO = "demo-1.0.dist-info";
const METADATA = "Metadata-Version: 2.4\nName: demo\nVersion: 1.0\n";
const WHEEL = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py2-none-any\nTag: py3-none-any\n";
const WHEEL_NAME = "demo-1.0-py2.py3-none-any.whl";

async function faultsOf(name: string, content: Buffer): Promise<string[]> {
  const faults = await checkArchive(createSandbox({ files: { [name]: content } }).path(name));
  return faults.map(({ member, line, message }) => `${[member, line].filter(Boolean).join(":")}: ${message}`);
}

function wheel(changes: Files = {}, editRecord = (record: string): string => record): Promise<Buffer> {
  const files = {
    "demo.py": "x = 1\n",
    [`${INFO}/METADATA`]: METADATA,
    [`${INFO}/WHEEL`]: WHEEL,
    ...changes,
  };
  const rows = Object.entries(files).map(
    ([path, data]) =>
      `${path},sha256=${createHash("sha256").update(data).digest("base64url")},${data.length}\n`,
  );
  return zip({ ...files, [`${INFO}/RECORD`]: editRecord(`${rows.join("")}${INFO}/RECORD,,\n`) });
}

test("a good wheel and a good source distribution have no fault", async () => {
  const large = { "large.bin": Buffer.alloc(9 * 2 ** 20) };
  expect(await faultsOf(WHEEL_NAME, await wheel(large))).toEqual([]);
  const files = { "demo-1.0/PKG-INFO": METADATA, "demo-1.0/pyproject.toml": "" };
  expect(await faultsOf("demo-1.0.tar.gz", tarball(files))).toEqual([]);
  expect(await faultsOf("demo-1.0.zip", await zip(files))).toEqual([]);
});

test.each([
  ["Requires-Dist: a=>1", "METADATA:4: Requires-Dist: invalid requirement"],
  ["Requires-Python: 3.9", "METADATA:4: Requires-Python"],
  ["Version: 1.0", "METADATA:4: Version may appear only once"],
  ["Sumary: x", "METADATA:4: Sumary is not a known field"],
  ["Summary: a\n b", "METADATA:4: Summary: it must be one line"],
  ["stray text", "METADATA:4: the line is not of the form"],
  ["Import-Name: demo", "needs Metadata-Version 2.5"],
  ["License-Expression: Apache 2", "is not an SPDX identifier"],
  ["License-Expression: MIT\nLicense: MIT", "METADATA:5: License cannot stand beside"],
  ["License-File: LICENSE", `has no ${INFO}/licenses/LICENSE`],
  ["Project-URL: https://example.org", "it needs a label"],
  ["Dynamic: Version", "cannot be dynamic"],
  ["Description-Content-Type: markdown", "it must be one of"],
])("%j in METADATA is found", async (line, message) => {
  const content = await wheel({ [`${INFO}/METADATA`]: `${METADATA}${line}\n\nBody: not a field\n` });
  expect(await faultsOf(WHEEL_NAME, content)).toEqual([expect.stringContaining(message)]);
});

test.each<[Files, string]>([
  [{ [`${INFO}/METADATA`]: METADATA.replace("1.0", "2.0") }, "describes demo 2.0"],
  [{ [`${INFO}/METADATA`]: "Metadata-Version: 2.1\nName: demo\n" }, "Version is missing"],
  [{ [`${INFO}/WHEEL`]: WHEEL.replace("py2", "cp312") }, "Tag lines do not match"],
  [{ [`${INFO}/WHEEL`]: WHEEL.replace("1.0", "2.0") }, "Wheel-Version must be 1.0"],
  [{ [`${INFO}/entry_points.txt`]: "[console_scripts]\na = demo\n" }, "a in [console_scripts] must be like"],
  [{ "other-1.0.dist-info/METADATA": "" }, "needs one .dist-info directory, but this has 2"],
  [{ "demo-1.0.data/bin/a": "" }, "must lie in one of"],
  [{ "Demo.py": "" }, "only in case"],
])("a wheel with %j: %s", async (files, message) => {
  expect(await faultsOf(WHEEL_NAME, await wheel(files))).toEqual([expect.stringContaining(message)]);
});

test.each([
  [/^demo.py.*\n/, "", "RECORD: demo.py is not listed"],
  [/$/, "gone.py,sha256=a,1\n", "RECORD:5: gone.py is not in the wheel"],
  [/sha256=/, "sha256=A", "RECORD:1: demo.py does not match its hash"],
  [/sha256=/, "md5=", "RECORD:1: demo.py is hashed with md5"],
  [/sha256=[^,]*/, "", "RECORD:1: demo.py has no hash"],
  [/,6\n/, ",7\n", "RECORD:1: demo.py has 6 bytes, not 7"],
])("RECORD with %s as %j: %s", async (pattern, replacement, message) => {
  const content = await wheel({}, (record) => record.replace(pattern, replacement));
  expect(await faultsOf(WHEEL_NAME, content)).toEqual([expect.stringContaining(message)]);
});

test.each<[Files, string]>([
  [{ "demo-1.0/setup.py": "" }, "PKG-INFO: the file is missing"],
  [{ "demo-1.0/PKG-INFO": METADATA }, "nothing can build this"],
  [{ "demo-1.0/PKG-INFO": METADATA, "setup.py": "" }, "in one directory"],
  [{ "demo-1.0/PKG-INFO": METADATA, "demo-1.0/pyproject.toml": '[project]\nreadme = "a.md"' }, "names a.md"],
  [{ "demo-1.0/PKG-INFO": METADATA, "demo-1.0/pyproject.toml": "[" }, "invalid TOML"],
])("a source distribution with %j: %s", async (files, message) => {
  expect(await faultsOf("demo-1.0.tar.gz", tarball(files))).toEqual([expect.stringContaining(message)]);
});

test.each([WHEEL_NAME, "demo-1.0.tar.gz"])(
  "%s is reported as damaged if it is cut short, or no archive",
  async (name) => {
    const content = name === WHEEL_NAME ? await wheel() : tarball({ "demo-1.0/PKG-INFO": METADATA });
    for (const bytes of [content.subarray(0, -30), Buffer.from("<html>"), Buffer.alloc(0)]) {
      expect(await faultsOf(name, bytes)).toEqual([expect.stringContaining("damaged")]);
    }
  },
);
