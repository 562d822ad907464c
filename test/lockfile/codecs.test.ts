import { expect, test } from "vitest";
import { parseLock } from "../../src/lockfile/lock-file.js";
import { formatPdmLock } from "../../src/lockfile/pdm-lock.js";
import { formatPylock } from "../../src/lockfile/pylock.js";
import { entry, lockOf } from "./samples.js";

const lock = lockOf(
  [
    entry("a 1.0", { dependencies: ["b>=1"], requiresPython: ">=3.8", groups: ["default", "x"] }),
    entry("b 2.0", { marker: 'os_name == "nt" or os_name == "other"', groups: ["dev"] }),
    entry("g ", {
      link: { kind: "vcs", vcs: "git", url: "https://example.org/g", ref: "v1" },
      revision: "abc",
    }),
    entry("lib ", { link: { kind: "path", path: "./my lib", subdirectory: "sub" }, editable: true }),
  ],
  {
    groups: ["default", "dev", "x"],
    strategies: ["inherit_metadata", "static_urls"],
    contentHash: "sha256:00",
  },
);

test.each([
  ["pdm.lock", formatPdmLock(lock)],
  ["pylock.toml", formatPylock(lock, { requiresPython: ">=3.8", extras: ["x"] })],
])("%s gives back what was written", (place, text) => {
  const { format: _format, version: _version, ...content } = lock;
  expect(parseLock(text, place)).toMatchObject(content);
});

test.each([
  ['[[package]]\nname = "../a"', "package[0].name is not a package name"],
  ['lock-version = "1.0"\n[[packages]]\nversion = "1"', "packages[0].name is missing"],
  ['lock-version = "2.0"', "lock-version is 2.0, but tpdm reads only version 1"],
])("%j is refused", (text, message) => {
  expect(() => parseLock(text, "lock")).toThrow(message);
});
