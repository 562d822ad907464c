import { describe, expect, test } from "vitest";
import type { LockedPackage } from "../../../src/lockfile/lock.js";
import { formatPdmLock } from "../../../src/lockfile/pdm-lock.js";
import { createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";
import { entry, lockOf } from "../../lockfile/samples.js";

const SOURCE =
  '[[tool.pdm.source]]\nname = "own"\nurl = "https://me:secret@example.org:8443/${TEAM}"\nverify_ssl = false\n';

function project(...further: LockedPackage[]): Sandbox {
  const entries = [
    entry("a 1", { dependencies: ['b; os_name == "other"'] }),
    entry("a 1", { extras: ["x"], dependencies: ["a==1"] }),
    entry("b 2", { marker: 'os_name == "other"' }),
    entry("t 3", { groups: ["dev"] }),
    ...further,
  ];
  const lock = lockOf(entries, {
    groups: ["default", "dev"],
    strategies: ["inherit_metadata", "static_urls"],
  });
  const toml = pyproject(
    { dependencies: ["a[x]>=1"], "optional-dependencies": { docs: ["d"] } },
    `[dependency-groups]\ndev = ["t"]\n${SOURCE}`,
  );
  return createSandbox({
    files: { "pyproject.toml": toml, "pdm.lock": formatPdmLock(lock) },
    env: { TEAM: "red" },
  });
}

const requirements = (text: string): string[] => text.split("\n").filter((line) => /^(\w|-e)/.test(line));

describe.concurrent("export", () => {
  const box = project();

  test.each([
    ["", ["a[x]==1", 'b==2; os_name == "other"', "t==3"]],
    ["--prod --no-extras", ["a==1", 'b==2; os_name == "other"']],
    ["--no-markers", ["a[x]==1", "t==3"]],
    ["--no-default -d", ["t==3"]],
    ["--pyproject -G docs", ["a[x]>=1", "d", "t"]],
  ])("with '%s'", async (flags, expected) => {
    const { stdout } = await box.ok("export", "--no-hashes", ...flags.split(" ").filter(Boolean));
    expect(requirements(stdout)).toEqual(expected);
  });

  test("writes credentials only when asked", async () => {
    const tail = "\n--trusted-host example.org:8443\n";
    expect((await box.ok("export")).stdout).toContain(
      `--extra-index-url https://example.org:8443/\${TEAM}${tail}`,
    );
    expect((await box.ok("export", "--expandvars")).stdout).toContain(
      `https://me:secret@example.org:8443/red${tail}`,
    );
  });

  test.each([
    ["-G docs", "pdm.lock lacks the group docs"],
    ["--self", "the project is not a package"],
    ["-o pdm.lock", "would overwrite the project's own pdm.lock"],
  ])("refuses %s", async (flags, message) => {
    const { code, stderr } = await box.tpdm("export", ...flags.split(" "));
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining(message)]);
  });

  test("pins a commit, and warns that pip cannot check its hash", async () => {
    const link = { kind: "vcs", vcs: "git", url: "https://example.org/g.git", ref: "main" } as const;
    const { stdout, stderr } = await project(entry("g 1", { link, revision: "abc123" })).ok("export");
    expect(stdout).toContain("\ng @ git+https://example.org/g.git@abc123\nt==3 \\\n    --hash=sha256:");
    expect(stderr).toContain("g has no file to hash");
  });

  test("refuses a hash that would be an instruction to pip", async () => {
    const files = [{ name: "c-1.zip", hash: "sha256:0\n--no-index" }];
    expect((await project(entry("c 1", { files })).tpdm("export")).stderr).toContain("cannot be written");
  });

  test("gives a pylock.toml paths from its own folder", async () => {
    const own = project(entry("lib 1", { link: { kind: "path", path: "./lib" }, editable: true }));
    await own.ok("export", "--prod", "-o", "out/pylock.toml");
    expect(own.toml("out/pylock.toml").packages).toMatchObject([
      { name: "a", version: "1" },
      { name: "b", marker: 'os_name == "other"' },
      { name: "lib", directory: { path: "../lib", editable: true } },
    ]);
  });
});
