/** Real git merges and rebases of branches that each add, remove and update packages. */
import { describe, expect, test } from "vitest";
import { divergedProject, MERGED_PINS } from "../../helpers/branches.js";

describe.concurrent("a conflicted lock", () => {
  test.each([
    ["pdm.lock", "merge", "merge"],
    ["pdm.lock", "rebase", "diff3"],
    ["pylock.toml", "merge", "diff3"],
    ["pylock.toml", "rebase", "zdiff3"],
  ])("%s heals after a %s with %s markers", async (lock, operation, style) => {
    const { box, git, pins } = await divergedProject(lock);
    expect((await git("-c", `merge.conflictStyle=${style}`, operation, "other")).code).toBe(1);
    expect((await box.tpdm("export")).stderr).toMatch(/unresolved merge conflict\nhint: run `tpdm lock`/);
    const { stderr } = await box.ok("lock");
    expect(stderr).toContain("Took both 3.0 over 2.0, as it is newer");
    expect(pins()).toEqual(MERGED_PINS);
    await box.ok("lock", "--check");
  });

  test("heals on install, even after `git add`", async () => {
    const { box, git } = await divergedProject("pdm.lock");
    await git("-c", "merge.conflictStyle=diff3", "merge", "other");
    await git("add", ".");
    await box.ok("install");
    expect(await box.installed()).toEqual(MERGED_PINS);
  });

  test("heals from its markers alone where there is no repository", async () => {
    const { box, git, pins } = await divergedProject("pdm.lock");
    await git("merge", "other");
    box.remove(".git");
    await box.ok("lock");
    // Git removed the entry of `shared` without a conflict, so nothing is left of its pin.
    expect(pins()).toEqual({ ...MERGED_PINS, shared: "9.0" });
  });
});

describe.concurrent("the merge driver", () => {
  test.each([
    ["pdm.lock", "merge"],
    ["pylock.toml", "rebase"],
  ])("gives a fresh %s in a %s", async (lock, operation) => {
    const { box, git, pins } = await divergedProject(lock);
    await box.ok("merge-driver", "--install");
    expect(await git(operation, "other")).toMatchObject({ code: 0 });
    expect(pins()).toEqual(MERGED_PINS);
    await box.ok("lock", "--check");
  });

  test("leaves markers where it cannot resolve, and can be taken out again", async () => {
    const { box, git, index } = await divergedProject("pdm.lock");
    box.write(".gitattributes", "*.py text");
    await box.ok("merge-driver", "--install");
    await box.ok("merge-driver", "--install");
    expect(box.read(".gitattributes")).toBe("*.py text\npdm.lock merge=tpdm\n");
    box.write(
      "pyproject.toml",
      box.read("pyproject.toml").replace('last = ["gone-there"]', 'last = ["still"]'),
    );
    await box.ok("lock", "--update-reuse");
    await git("commit", "-am", "Clash");
    await index.close();
    const { code, stderr } = await git("merge", "other");
    expect([code, stderr]).toEqual([1, expect.stringContaining("pyproject.toml has a conflict too")]);
    expect(box.read("pdm.lock")).toMatch(/^<<<<<<< ours$/m);

    await git("merge", "--abort");
    await box.ok("merge-driver", "--uninstall");
    expect(box.read(".gitattributes")).toBe("*.py text\n");
    expect((await git("config", "merge.tpdm.driver")).code).toBe(1);
  });
});
