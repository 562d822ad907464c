import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../src/support/environment.js";
import { startIndex } from "../test/helpers/index-server.js";
import { createSandbox, type Outcome, pyproject, succeeded } from "../test/helpers/sandbox.js";
import { pdm } from "./peers.js";

const HOOKS = ["lock", "install", "run", "script"].flatMap((event) => [`pre_${event}`, `post_${event}`]);
const TASKS = `[tool.pdm.scripts]\n${HOOKS.map((name) => `${name} = "echo hook:${name}"`).join("\n")}`;
const COMMANDS = ["install", "add a", "update --skip post_lock", "remove a --skip :pre", "lock", "sync"];

describe.skipIf(IS_WINDOWS)("life-cycle hooks (they use a POSIX echo)", () => {
  test("each command fires the same hooks as PDM, in the same order", async () => {
    const index = await startIndex([{ name: "a", version: "1.0" }]);
    const options = { index, files: { "pyproject.toml": pyproject({}, TASKS) } };
    const [ours, theirs] = [createSandbox(options), createSandbox(options)];
    const fired = (outcome: Outcome): string[] => succeeded(outcome).stdout.match(/(?<=hook:)\w+/g) ?? [];
    for (const line of COMMANDS) {
      const args = line.split(" ");
      const expected = fired(await pdm(theirs, ...args));
      expect(expected, line).not.toEqual([]);
      expect(fired(await ours.ok(...args)), line).toEqual(expected);
    }
  });
});
