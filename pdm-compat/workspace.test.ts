/** Checks what PDM does with the lockfile of a workspace, which also holds the groups of its members. */
import { expect, test } from "vitest";
import { startIndex } from "../test/helpers/index-server.js";
import { sourceTree } from "../test/helpers/packages.js";
import { createSandbox, pyproject, succeeded } from "../test/helpers/sandbox.js";
import { pdm } from "./peers.js";

const NAMES = ["top", "lint", "base", "speed", "check", "late"];
const index = await startIndex(NAMES.map((name) => ({ name, version: "1.0" })));

const api = sourceTree(
  { name: "api", version: "1.0", requires: ["base"], extras: { fast: ["speed"] } },
  "api",
);
const FILES = {
  ...api,
  "api/pyproject.toml": `${api["api/pyproject.toml"]}[dependency-groups]\ndev = ["check", "lint"]\n`,
  "pyproject.toml": pyproject(
    { dependencies: ["top"] },
    '[tool.pdm.workspace]\nmembers = ["api"]\n[dependency-groups]\ndev = ["lint"]\n',
  ),
};

test.concurrent.for(["pdm", "pylock"])(
  "PDM checks, exports and installs a workspace in the %s format, without the members' groups",
  async (format, { expect }) => {
    const box = createSandbox({ index, files: FILES, env: { PDM_LOCK_FORMAT: format } });
    await box.ok("lock");
    await box.ok("venv", "create");
    succeeded(await pdm(box, "lock", "--check"));

    const exported = async (...flags: string[]): Promise<string[]> => {
      const { stdout } = succeeded(await pdm(box, "export", "--no-hashes", ...flags));
      return NAMES.filter((name) => stdout.includes(`\n${name}==`));
    };
    expect(await exported("--prod")).toEqual(["top", "base"]);
    expect(await exported("-G", "dev")).toEqual(["top", "lint", "base"]);
    expect(await exported()).toEqual(["top", "lint", "base"]);

    succeeded(await pdm(box, "install", "--check", "-G", "dev"));
    expect(Object.keys(await box.installed()).sort()).toEqual(["api", "base", "lint", "top"]);
  },
);

test.concurrent("after PDM has added a package, install locks the members' groups again", async () => {
  const box = createSandbox({ index, files: FILES });
  await box.ok("lock");
  await box.ok("venv", "create");
  succeeded(await pdm(box, "add", "--no-sync", "late"));
  expect(box.locked()).not.toHaveProperty("check");

  await box.ok("lock", "--check");
  expect((await box.ok("sync", "--dry-run")).stderr).toContain("lacks the members' group api:dev");
  await box.ok("install");
  expect(await box.installed()).toMatchObject({ check: "1.0", late: "1.0" });
  succeeded(await pdm(box, "lock", "--check"));
});
