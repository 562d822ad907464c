import { expect, test } from "vitest";
import { divergedProject } from "../test/helpers/branches.js";
import { pdm } from "./peers.js";

test.concurrent.each([
  ["pdm.lock", "rebase", "diff3"],
  ["pylock.toml", "merge", "merge"],
])("PDM accepts a %s healed after a %s with %s markers", async (lock, operation, style) => {
  const { box, git } = await divergedProject(lock);
  expect((await git("-c", `merge.conflictStyle=${style}`, operation, "other")).code).toBe(1);
  await box.ok("lock");
  expect(await pdm(box, "lock", "--check")).toMatchObject({ code: 0 });
});
