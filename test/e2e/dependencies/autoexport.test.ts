/** Tests that the files of `[[tool.pdm.autoexport]]` follow the lockfile. */
import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";
import { refusal } from "../../helpers/synced.js";

const entry = (lines: string): string => `[[tool.pdm.autoexport]]\n${lines}\n`;

async function setUp(rest: string) {
  const index = await startIndex(["a", "b", "c"].map((name) => ({ name, version: "1.0" })));
  const text = pyproject({ dependencies: ["a"] }, `${rest}\n[dependency-groups]\ndocs = ["b"]\n`);
  const box = createSandbox({ index, files: { "pyproject.toml": text } });
  return { index, box, pins: (path: string) => box.read(path).match(/^\w+==\S+/gm) };
}

test("each command that changes the lockfile writes the files, as `tpdm export` would", async () => {
  const { index, box, pins } = await setUp(
    entry('filename = "requirements.txt"') +
      entry('filename = "docs/reqs.txt"\ngroups = ["docs"]\nwithout-hashes = "true"'),
  );
  await box.ok("lock", "--dry-run");
  await box.ok("add", "c", "--frozen-lockfile");
  expect(box.exists("requirements.txt")).toBe(false);
  await box.ok("install");
  expect(box.read("requirements.txt")).toBe((await box.ok("export", "--prod")).stdout.slice(0, -1));
  expect([pins("docs/reqs.txt"), box.read("docs/reqs.txt").includes("--hash")]).toEqual([["b==1.0"], false]);
  await box.ok("remove", "c", { cwd: "docs" });
  expect(pins("requirements.txt")).toEqual(["a==1.0"]);
  await index.add({ name: "a", version: "2.0" });
  await box.ok("update");
  expect(pins("requirements.txt")).toEqual(["a==2.0"]);
});

test("post_lock sees the new file, and a failed add puts the old one back", async () => {
  const hooks =
    '[tool.pdm.scripts]\npost_lock = {shell = "cat r.txt >&2"}\npre_install = {shell = "exit 1"}\n';
  const { box } = await setUp(entry('filename = "r.txt"') + hooks);
  await box.ok("lock");
  expect(await refusal(box, "add", "c")).toContain("c==1.0");
});

test("a group that the lockfile lacks, and an unknown key, get a warning", async () => {
  const { box } = await setUp(entry('filename = "r.txt"\ngroups = ["docs"]\nwithout_hashes = true'));
  const { stderr } = await box.ok("lock", "--prod");
  expect(stderr).toContain("r.txt is not exported, because pdm.lock lacks docs");
  expect(stderr).toContain('unknown key "without_hashes"; did you mean "without-hashes"?');
  expect(box.exists("r.txt")).toBe(false);
});

test.each([
  ['filename = "pdm.lock"', "would overwrite the project's own pdm.lock"],
  ['groups = ["default"]', "filename is missing"],
  ['filename = "r.txt"\nformat = "setuppy"', 'must be "requirements" or "pylock"'],
])("the entry %j is refused, and nothing is written", async (lines, message) => {
  const { box } = await setUp(entry(lines));
  expect(await refusal(box, "add", "c")).toContain(message);
});
