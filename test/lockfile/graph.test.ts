import { expect, test } from "vitest";
import { withInheritedMetadata } from "../../src/lockfile/graph.js";
import { selectPackages } from "../../src/lockfile/select.js";
import type { MarkerEnvironment } from "../../src/standards/marker/expression.js";
import { parseRequirement } from "../../src/standards/requirement.js";
import { entry, lockOf } from "./samples.js";

test.each([
  ["default", "posix", ["app"]],
  ["default", "nt", ["app", "colour"]],
  ["dev", "posix", ["colour"]],
])("in a lock without markers, %s on %s gets only what it needs itself", (group, os, expected) => {
  const stored = lockOf([
    entry("app 1", { dependencies: ['colour; os_name == "nt"'] }),
    "colour 1",
    "stray 1",
  ]);
  const lock = withInheritedMetadata(stored, [
    { requirement: parseRequirement("app"), groups: ["default"] },
    { requirement: parseRequirement("colour"), groups: ["dev"] },
  ]);
  const selected = selectPackages(lock, [group], { os_name: os } as MarkerEnvironment);
  expect(selected.map(({ name }) => name)).toEqual(expected);
});
