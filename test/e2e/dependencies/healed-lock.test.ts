import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";

test("lock ends by saying that it has merged a conflict", async () => {
  const index = await startIndex([{ name: "a", version: "1.0" }]);
  const box = createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies: ["a"] }) } });
  await box.ok("lock");
  const lock = box.read("pdm.lock");
  const conflict = '<<<<<<< HEAD\n$&\n=======\ncontent_hash = "sha256:0"\n>>>>>>> other';
  box.write("pdm.lock", lock.replace(/^content_hash.*/m, conflict));

  const { stderr } = await box.ok("lock");
  expect(stderr).toMatch(/\nMerged pdm.lock; it is ready for `git add`\n$/);
  expect(stderr).not.toContain("No locked version changed");
  expect(box.read("pdm.lock")).toBe(lock);
});
