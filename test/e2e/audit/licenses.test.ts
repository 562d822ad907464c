/** Tests `tpdm check --licenses` on a lockfile, with no environment. */
import { beforeAll, expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { createSandbox, type Outcome, pyproject, type Sandbox } from "../../helpers/sandbox.js";

let box: Sandbox;
let index: Index;
const project = (policy: string): string =>
  pyproject(
    { dependencies: ["web", "win; sys_platform == 'win32'"] },
    `[dependency-groups]\ndev = ["mystery"]\n\n[tool.tpdm.licenses]\n${policy}\n`,
  );

function check(policy: string, ...args: string[]): Promise<Outcome> {
  box.write("pyproject.toml", project(policy));
  return box.tpdm("check", "--licenses", ...args);
}

beforeAll(async () => {
  index = await startIndex([
    {
      name: "web",
      version: "1.0",
      requires: ["copyleft"],
      headers: ["License-Expression: MIT OR GPL-3.0-only"],
    },
    { name: "copyleft", version: "1.0", headers: ["License-Expression: MIT AND GPL-3.0-only"] },
    { name: "win", version: "1.0", headers: ["Classifier: License :: OSI Approved :: ISC License (ISCL)"] },
    { name: "mystery", version: "1.0" },
  ]);
  box = createSandbox({ index, files: { "pyproject.toml": project("") } });
  await box.ok("lock");
});

test("each offender is shown with who needs it, on every platform", async () => {
  const { code, stdout, stderr } = await check('allow = ["MIT"]\ndeny = ["GPL-3.0-only"]');
  expect(code).toBe(1);
  expect(stdout.replace(/lock:\d+/g, "lock:N")).toMatchInlineSnapshot(`
    "error: pdm.lock:N: copyleft 1.0 is licensed under MIT AND GPL-3.0-only: GPL-3.0-only is denied
        needed by demo > web > copyleft

    error: pdm.lock:N: the licence of mystery 1.0 is unknown: its metadata names none
        needed by demo[dev] > mystery
    hint: read its licence, and record it as mystery = "SPDX-ID" in [tool.tpdm.licenses.exceptions]

    error: pdm.lock:N: win 1.0 is licensed under ISC, which is not allowed
        needed by demo > win

    "
  `);
  expect(stderr).toMatch(/^Checked the licences of 4 packages: 3 errors and 0 warnings$/m);
});

test("exceptions and --prod let a project pass, and the licences are then cached", async () => {
  const policy = 'allow = ["MIT", "ISC"]\nexceptions = { CopyLeft = "GPL-3.0-only" }';
  expect((await check(policy)).code).toBe(1);
  index.requests.length = 0;
  expect(await check(policy, "--prod")).toMatchObject({ code: 0, stdout: "" });
  expect(index.requests).toEqual([]);
});

test("without an allow list, an unknown licence is a warning that --strict fails on", async () => {
  const { code, stdout } = await check('deny = ["AGPL-3.0-only"]', "--json");
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject([
    { severity: "warning", package: "mystery", licenses: [], paths: [["demo[dev]", "mystery"]] },
  ]);
  expect((await check('deny = ["AGPL-3.0-only"]', "--strict")).code).toBe(1);
});

test("metadata that cannot be read is an error, not a pass", async () => {
  const { code, stdout } = await check('deny = ["AGPL-3.0-only"]', "--no-cache", "--offline");
  expect(code).toBe(1);
  expect(stdout).toContain("the licence of copyleft 1.0 could not be read");
});

test.each([
  ["", "has no `allow` or `deny` list"],
  ['allow = ["Apache 2.0"]', 'did you mean "Apache-2.0"?'],
  ['allow = ["MIT OR ISC"]', "list each licence on its own"],
  ['alow = ["MIT"]', 'did you mean "allow"?'],
  ['allow = ["MIT"]\ndeny = ["mit"]', "is also in `allow`"],
  ['allow = ["MIT"]\nexceptions = { web = 1 }', "must be a licence, an array of licences, or true"],
])("the policy %j is refused", async (policy, message) => {
  const { code, stderr } = await check(policy);
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
});
