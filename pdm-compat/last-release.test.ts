/** Release 0.1.0 is built from this repository's history and writes every kind of stored data, which today's tpdm must open. */
import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { removeTree } from "../src/support/files.js";
import { startIndex } from "../test/helpers/index-server.js";
import { REPOSITORY } from "../test/helpers/machine.js";
import { sourceTree, TINY_BACKEND } from "../test/helpers/packages.js";
import { DEVELOPMENT_CACHE } from "../test/helpers/python-tools.js";
import { createSandbox, pyproject, succeeded } from "../test/helpers/sandbox.js";

const COMMIT = "1b78bcdd26a7f6a15a0534b5761b79f705091359";
const RELEASE = join(DEVELOPMENT_CACHE, "releases", COMMIT);
const BIN = join(RELEASE, "bin", "tpdm.cjs");
const hasHistory = spawnSync("git", ["cat-file", "-e", COMMIT], { cwd: REPOSITORY }).status === 0;
if (!hasHistory) console.warn("Skipping the tests of release 0.1.0, whose commit this clone lacks.");

const index = await startIndex([
  TINY_BACKEND,
  { name: "plain", version: "1.0", requires: ["built"], scripts: { plain: "plain:main" } },
  { name: "plain", version: "2.0", requires: ["built"], scripts: { plain: "plain:main" } },
  { name: "built", version: "1.0", tags: [], sdist: "dynamic", build: { backend: "index" } },
  { name: "split", version: "1.0" },
  { name: "split", version: "2.0" },
]);
const EXPECTED = { plain: "1.0", built: "1.0", split: "2.0", local: "1.0", linked: "1.0", remote: "1.0" };
const old = async (box, ...args) => succeeded(await box.run(process.execPath, BIN, ...args));

async function installedByRelease(format: string) {
  const box = createSandbox({ index });
  const backend = { version: "1.0", build: { backend: "index" } } as const;
  for (const name of ["local", "linked", "remote"]) box.write(sourceTree({ name, ...backend }, name));
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org"];
  for (const words of [
    ["init", "-q"],
    ["add", "."],
    [...identity, "commit", "-qm", "Start"],
  ])
    succeeded(await box.run("git", ...words, { cwd: "remote" }));
  const dependencies = [
    "plain==1.0",
    'split<2; sys_platform == "aix"',
    'split>=2; sys_platform != "aix"',
    "local @ file:///${PROJECT_ROOT}/local",
    `remote @ git+file://localhost${box.path("remote")}`,
  ];
  const rest = `[tool.pdm.resolution]
lock-build-requirements = ${format === "pdm"}
[tool.pdm.dev-dependencies]
dev = ["-e linked @ file:///\${PROJECT_ROOT}/linked"]`;
  box.write("pyproject.toml", pyproject({ dependencies }, rest));
  await old(box, "config", "lock.format", format);
  await old(box, "install");
  return box;
}

describe.skipIf(!hasHistory)("what release 0.1.0 stored", () => {
  beforeAll(async () => {
    if (existsSync(join(RELEASE, "complete"))) return;
    const run = promisify(execFile);
    removeTree(RELEASE);
    mkdirSync(RELEASE, { recursive: true });
    await run("git", ["archive", "-o", join(RELEASE, "source.tar"), COMMIT], { cwd: REPOSITORY });
    await run("tar", ["xf", "source.tar"], { cwd: RELEASE });
    await run("npm", ["ci", "--no-audit", "--no-fund"], {
      cwd: RELEASE,
      shell: process.platform === "win32",
    });
    writeFileSync(join(RELEASE, "complete"), "");
  });

  test.each([
    ["pdm", "pdm.lock"],
    ["pylock", "pylock.toml"],
  ])("with the format %s, the settings, lockfile, venv and cache serve offline", async (format, name) => {
    const box = await installedByRelease(format);
    const lock = box.read(name);
    expect((await box.ok("config", "lock.format")).stdout.trim()).toBe(format);
    await box.ok("lock", "--check");
    await box.ok("sync", "--offline");
    expect(await box.installed()).toEqual(EXPECTED);

    box.remove(".venv");
    await box.ok("sync", "--offline");
    expect([await box.installed(), box.read(name)]).toEqual([EXPECTED, lock]);
    expect((await box.ok("run", "plain")).stdout).toContain("plain 1.0");

    // A teammate may still be on the release.
    await box.ok("lock", "--update-reuse");
    await old(box, "lock", "--check");
    await old(box, "sync");
    expect(await box.installed()).toEqual(EXPECTED);
  });

  test("a sync that was killed is undone from its journal", async () => {
    const box = await installedByRelease("pdm");
    await old(box, "add", "plain==2.0", "--no-sync");
    const preload = join(REPOSITORY, "test", "helpers", "interrupt.cjs");
    const isHalfDone = () => box.exists(".venv/.tpdm-sync/journal.json") && !box.exists(".venv/bin/plain");
    for (let moment = 1; !isHalfDone(); moment++) {
      const env = { INTERRUPT_AT: String(moment), INTERRUPT_CALLS: "rename" };
      expect((await box.run(process.execPath, "-r", preload, BIN, "sync", { env })).signal).toBe("SIGKILL");
    }
    await box.ok("add", "plain==1.0");
    expect([await box.installed(), box.exists(".venv/.tpdm-sync")]).toEqual([EXPECTED, false]);
    expect((await box.ok("run", "plain")).stdout).toContain("plain 1.0");
  });
});
