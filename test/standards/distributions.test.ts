import { expect, test } from "vitest";
import { parseEntryPoints, parseObjectReference } from "../../src/standards/entry-points.js";
import { compareBuildTags, versionInFileName } from "../../src/standards/file-name.js";
import { isStatic, parseHeaders, parseMetadata } from "../../src/standards/metadata.js";
import { normalizeName } from "../../src/standards/name.js";
import { formatPlatform, parsePlatform } from "../../src/standards/platform.js";
import { parseRecord } from "../../src/standards/record.js";
import { createTagRanker } from "../../src/standards/tags.js";

test.each([
  ["Zope.Interface-5.0-1-py3-none-any.whl", "zope-interface", "5.0"],
  ["a-1-1.zip", "a", "1-1"],
  ["a-1-1.zip", "a-1", "1"],
  ["A_B-1.0.TAR.BZ2", "a-b", "1.0"],
  ["b-1.0.tar.gz", "a", undefined],
  ["a-1.0.exe", "a", undefined],
  ["a-1.0.whl", "a", undefined],
])("%s, of %s, has the version %j", (file, project, version) => {
  expect(versionInFileName(file, normalizeName(project))).toBe(version);
});

test("build tags sort by number and then by the rest, after none", () => {
  expect(["10", "2b", "2", "2a"].sort(compareBuildTags)).toEqual(["2", "2a", "2b", "10"]);
  expect(compareBuildTags(undefined, "0")).toBeLessThan(0);
});

test.each([
  ["manylinux_2_17_x86_64", "cp312", "cp312-cp312-manylinux2014_x86_64.manylinux_2_28_x86_64", true],
  ["manylinux_2_17_x86_64", "cp312", "cp312-cp312-manylinux_2_28_x86_64", false],
  ["manylinux_2_31_armv8l", "cp312", "cp312-cp312-manylinux2014_armv7l", true],
  ["manylinux_2_31_armv7l", "cp312", "cp312-cp312-linux_armv8l", false],
  ["alpine", "cp312", "cp312-cp312-manylinux1_x86_64", false],
  ["macos", "cp312", "cp38-abi3-macosx_10_9_universal2", true],
  ["macos", "cp312", "cp38-abi3-macosx_10_9_x86_64", false],
  ["windows", "cp312", "cp313-abi3-win_amd64", false],
  ["windows", "cp312t", "cp38-abi3-win_amd64", false],
  ["windows", "cp312t", "py2.py3-none-any", true],
  ["windows", "cp312", "cp312-cp312-any", false],
])("%s with %s runs %s: %s", (platform, abi, tags, runs) => {
  const python = {
    implementation: "cpython",
    python: [3, 12],
    abis: [abi],
    freeThreaded: abi.endsWith("t"),
  } as const;
  expect(createTagRanker({ ...python, platform: parsePlatform(platform) })(tags) !== undefined).toBe(runs);
});

test.each([
  ["windows", "windows_amd64"],
  ["macos", "macos_14_0_arm64"],
  ["manylinux_2_28_arm64", "manylinux_2_28_aarch64"],
])("the platform %s is written %s", (name, expected) => {
  expect(formatPlatform(parsePlatform(name))).toBe(expected);
});

test("metadata is read up to its body, with folded lines joined and UNKNOWN left out", () => {
  const text =
    "name: a\r\nVersion: 1\r\nSummary: UNKNOWN\r\nRequires-Dist: b;\r\n os_name=='nt'\r\nProvides-Extra: x\r\n\r\nRequires-Dist: c";
  expect(parseMetadata(text)).toEqual({
    name: "a",
    version: "1",
    summary: "",
    requiresPython: "",
    requiresDist: ["b; os_name=='nt'"],
    providesExtra: ["x"],
  });
});

test.each([
  ["Metadata-Version: 2.1", false],
  ["Metadata-Version: 2.2\nDynamic: Summary", true],
  ["Metadata-Version: 2.4\nDynamic: requires-dist", false],
])("a PKG-INFO of %j can be trusted: %s", (text, expected) => {
  expect(isStatic(parseHeaders(text))).toBe(expected);
});

test("entry points keep their case and skip comments", () => {
  expect(parseEntryPoints("stray = x\n[console_scripts]\r\n# a = b\nTool=m:f [x]\n")).toEqual([
    { group: "console_scripts", name: "Tool", value: "m:f [x]" },
  ]);
});

test.each([
  ["a.b : C.run [extra]", { module: "a.b", attribute: "C.run" }],
  ["módulo", { module: "módulo" }],
  ["a:b; import os", undefined],
  ["a:b\nc", undefined],
])("the object reference %j is %j", (text, expected) => {
  expect(parseObjectReference(text)).toEqual(expected);
});

test("a RECORD may have quotes, blank lines and short rows", () => {
  expect(parseRecord('"a,""b",sha256=x,3\r\n\r\nc\nd,,')).toEqual([
    { path: 'a,"b', hash: "sha256=x", size: 3 },
    { path: "c", hash: "" },
    { path: "d", hash: "" },
  ]);
});

test.each(["\n", "\r\n", "\nName: a\n"])("a summary keeps the space at its end, before %j", (rest) => {
  expect(parseMetadata(`Summary: Finds nodes ${rest}`).summary).toBe("Finds nodes ");
});
