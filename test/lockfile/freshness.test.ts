import { expect, test } from "vitest";
import { fingerprintFor, staleReason } from "../../src/lockfile/freshness.js";
import { parseLock } from "../../src/lockfile/lock-file.js";
import { formatPdmLock } from "../../src/lockfile/pdm-lock.js";
import { parseProject } from "../../src/project/project.js";
import type { Workspace } from "../../src/project/workspace.js";
import { PLAIN_STYLE } from "../../src/support/text.js";
import { pyproject } from "../helpers/sandbox.js";
import { entry, lockOf } from "./samples.js";

const ENABLED = "[tool.pdm.resolution]\nlock_inputs = true\n";
const WINDOWS = "b; os_name == 'nt'";

function workspace(dependencies: readonly string[], rest = ENABLED): Workspace {
  return {
    root: parseProject("/nowhere", { text: pyproject({ dependencies }, rest), style: PLAIN_STYLE }),
    members: [],
  };
}

test.each([
  [["a>=1", WINDOWS], undefined],
  [["b ; 'nt' == os_name", "a>=1.5,<2"], undefined],
  [["a>=2", WINDOWS], "does not meet the requirement a>=2"],
  [["a>=1", "b"], "does not match pyproject.toml (project.groups.default differs from its lock_inputs)"],
])("a lock with recorded inputs, against %j", async (dependencies, expected) => {
  const stamp = await fingerprintFor(workspace(["a>=1", WINDOWS]), undefined);
  const text = formatPdmLock(lockOf(["a 1.5", entry("b 1", { marker: 'os_name == "nt"' })], stamp));
  expect(await staleReason(workspace(dependencies), parseLock(text, "pdm.lock"))).toBe(expected);
});

test("asking for inputs makes a hashed lock stale, and inputs stay once they are written", async () => {
  const hashed = lockOf([], await fingerprintFor(workspace([], ""), undefined));
  expect(await staleReason(workspace([], ""), hashed)).toBeUndefined();
  expect(await staleReason(workspace([]), hashed)).toContain("does not record its inputs");
  const stamp = await fingerprintFor(workspace([], ""), lockOf([], { inputs: {} }));
  expect(stamp).toMatchObject({ contentHash: undefined, inputs: { project: { groups: { default: [] } } } });
});

test("no URL or login is recorded", async () => {
  const source = '[[tool.pdm.source]]\nname = "x"\nurl = "https://example.org"\npassword = "secret"\n';
  const stamp = await fingerprintFor(
    workspace(["a @ https://me:secret@example.org/a.zip"], ENABLED + source),
    undefined,
  );
  expect(JSON.stringify(stamp)).toMatch(/url-sha256:/);
  expect(JSON.stringify(stamp)).not.toMatch(/secret|example/);
});
