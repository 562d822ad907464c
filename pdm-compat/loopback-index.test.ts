// The other tests trust the loopback index and its archives, so independent installers vouch for them here.
import { expect, test } from "vitest";
import { type IndexOptions, startIndex } from "../test/helpers/index-server.js";
import { BACKEND_FILES, BUILD_SYSTEM, type Release, TINY_BACKEND } from "../test/helpers/packages.js";
import { createSandbox, pyproject, succeeded } from "../test/helpers/sandbox.js";
import { pdm, uv } from "./peers.js";

const releases: Release[] = [
  { name: "Top.Level", version: "1.0", extras: { x: ["built"] }, scripts: { top: "top_level:main" } },
  {
    name: "built",
    version: "2.0",
    requires: ["leaf"],
    tags: [],
    sdist: "dynamic",
    build: { backend: "index" },
  },
  { name: "leaf", version: "1.0", requiresPython: ">=3.6", sdist: "static", data: { "data/leaf.txt": "x" } },
  { name: "leaf", version: "1.1", yanked: true },
  TINY_BACKEND,
];
const expected = { "top-level": "1.0", built: "2.0", leaf: "1.0" };
const project = pyproject({ dependencies: ["top-level[x]"] });

test.each<IndexOptions>([
  { gzip: true, maxAge: 600 },
  { format: "html", pep658: false },
  { pep658: false, ranges: false },
])("uv installs from an index with %j", async (options) => {
  const files = { "pyproject.toml": `${project}\n${BUILD_SYSTEM}`, ...BACKEND_FILES };
  const box = createSandbox({ index: await startIndex(releases, options), files });
  expect(succeeded(await uv(box, "run", "top")).stdout.trim()).toBe("Top.Level 1.0");
  expect(await box.installed()).toEqual({ ...expected, demo: "0.1.0" });
  expect(box.read(".venv/leaf.txt")).toBe("x");
});

test("PDM locks and installs from it", async () => {
  const box = createSandbox({ index: await startIndex(releases), files: { "pyproject.toml": project } });
  succeeded(await pdm(box, "install"));
  expect(box.locked()).toEqual(expected);
  expect(await box.installed()).toEqual(expected);
  await box.ok("lock", "--check");
});
