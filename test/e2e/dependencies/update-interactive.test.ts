/** Tests the checklist of `update --interactive` through a pseudo-terminal. */
import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { project } from "../../helpers/synced.js";
import { onPseudoTerminal } from "../../helpers/terminal.js";

const DOWN = "\u001b[B";
const release = (name: string, version: string) => ({
  name,
  version,
  requires: name === "app" ? ["lib<2"] : [],
});

async function setUp() {
  const index = await startIndex(["app", "capped", "lib", "pinned"].map((name) => release(name, "1.0")));
  const box = project(index, ["app", "capped<2", "pinned==1.0"]);
  await box.ok("install");
  await index.add(
    ...[release("app", "2.0"), release("capped", "1.1"), release("capped", "2.0")],
    ...[release("lib", "1.0.1"), release("lib", "3.0"), release("pinned", "1.1")],
  );
  return box;
}

test("the list shows each jump and what holds it back, and only the ticked packages move", async () => {
  const box = await setUp();
  const { code, shown } = await onPseudoTerminal(box, ["update", "-i"], {
    dialogue: [["indirect", `${DOWN} ${DOWN} \r`]],
  });
  expect(code, shown).toBe(0);
  expect(shown).toMatch(/app +1\.0 -> 2\.0 +major/);
  expect(shown).toMatch(/capped +1\.0 -> 1\.1 +minor +2\.0 is held back by project \(<2\)/);
  expect(shown).toMatch(/lib +1\.0 -> 1\.0\.1 +patch +indirect; 3\.0 is held back by app \(<2\)/);
  expect(shown).toMatch(/pinned +1\.0 +1\.1 is held back by project \(==1\.0\)/);
  expect(await box.installed()).toEqual({ app: "1.0", capped: "1.1", lib: "1.0.1", pinned: "1.0" });
});

test("with --unconstrained, only the ticked package's range is rewritten", async () => {
  const box = await setUp();
  const { code, shown } = await onPseudoTerminal(box, ["update", "-iu", "capped", "pinned"], {
    dialogue: [["pinned ", " \r"]],
  });
  expect(code, shown).toBe(0);
  expect(box.toml("pyproject.toml")).toMatchObject({
    project: { dependencies: ["app", "capped>=2.0", "pinned==1.0"] },
  });
});

test("Ctrl-C, an empty choice and a missing terminal all change nothing", async () => {
  const box = await setUp();
  const before = box.read("pdm.lock");
  const answer = async (keys: string) =>
    (await onPseudoTerminal(box, ["update", "-i"], { dialogue: [["indirect", keys]] })).code;
  expect([await answer(" \u0003"), await answer("\r")]).toEqual([130, 0]);
  expect(await box.tpdm("update", "-i")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("needs a terminal"),
  });
  expect(box.read("pdm.lock")).toBe(before);
});
