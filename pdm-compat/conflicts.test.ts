import { expect, test } from "vitest";
import { startTorchIndexes } from "../test/helpers/pytorch-layout.js";
import { succeeded } from "../test/helpers/sandbox.js";
import { pdm } from "./peers.js";

const { project } = await startTorchIndexes();

test.each([
  ["extras in pdm.lock", {}],
  ["groups and a main dependency in pdm.lock", { dependencies: ["models"], table: "dependency-groups" }],
  ["extras in pylock.toml", { rest: '[tool.pdm.lock]\nformat = "pylock"\n' }],
  [
    "groups and a main dependency in pylock.toml",
    { dependencies: ["models"], table: "dependency-groups", rest: '[tool.pdm.lock]\nformat = "pylock"\n' },
  ],
])("PDM checks, exports and installs each side, with %s", async (_, layout) => {
  const box = project(layout);
  await box.ok("lock");
  await box.ok("venv", "create");
  succeeded(await pdm(box, "lock", "--check"));
  for (const [group, version, numpy] of [
    ["cpu", "2.0+cpu", "2.0"],
    ["cuda", "2.0+cu121", "1.0"],
  ]) {
    expect(succeeded(await pdm(box, "export", "-G", group, "--no-hashes")).stdout).toContain(
      `torch==${version}`,
    );
    succeeded(await pdm(box, "sync", "-G", group, "--no-self"));
    expect(await box.installed()).toMatchObject({ torch: version, numpy });
  }

  succeeded(await pdm(box, "lock", "-G", "cpu"));
  expect((await box.tpdm("lock", "--check")).stderr).toContain("which PDM does not read");
});
