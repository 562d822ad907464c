/** Runs each regression case in `../shared/cases`, a shell script that fails if tpdm does something wrong. */

import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { describe, test } from "vitest";
import { TPDM_BIN, TPDM_COMMAND } from "../helpers/machine.js";
import { sharedData } from "../helpers/shared-data.js";

const folder = sharedData("cases") ?? "";
const program = TPDM_COMMAND.at(-1);
const applies = (path) =>
  program === TPDM_BIN || !readFileSync(join(folder, path), "utf8").includes("For the npm package only");
const cases = (folder ? readdirSync(folder, { recursive: true, encoding: "utf8" }) : [])
  .filter((path) => path.endsWith(".sh") && dirname(path) !== "." && applies(path))
  .sort();

describe.skipIf(!folder)("cases", () => {
  test.concurrent.for(cases)("%s", async (path, { expect }) => {
    const env = { ...process.env, TPDM: program };
    const { exitCode, all } = await execa("bash", [join(folder, path)], {
      env,
      stdin: "ignore",
      all: true,
      reject: false,
    });
    expect(exitCode, all).toBe(0);
  });
});
