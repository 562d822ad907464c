/** Tests the progress display on a pseudo-terminal. The work is held back until the display has shown it. */
import stringWidth from "string-width";
import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { startIndex } from "../../helpers/index-server.js";
import { project } from "../../helpers/synced.js";
import { onPseudoTerminal } from "../../helpers/terminal.js";

// biome-ignore lint/suspicious/noControlCharactersInRegex: terminals are driven by these
const CONTROL_SEQUENCE = /\x1b\[[\d;?]*[A-Za-z]/;

/** One package's download stops half-way, and the other's build never ends. */
async function stuckProject() {
  const index = await startIndex([
    { name: "large", version: "1.0" },
    {
      name: "slow",
      version: "1.0",
      tags: [],
      sdist: "static",
      build: { onBuild: "import time; time.sleep(600)" },
    },
  ]);
  const box = project(index, ["large", "slow"]);
  await box.ok("lock");
  await box.ok("cache", "clear");
  index.options.intercept = ({ url }, response) => {
    if (!url?.endsWith(".whl")) return false;
    response.writeHead(200, { "content-length": 4_000_000 }).write(Buffer.alloc(2_000_000));
    return true;
  };
  return box;
}

describe.skipIf(IS_WINDOWS)("on a terminal", () => {
  test.each([
    [100, /large 1\.0 +█+░+ +2\.0 MB\/4\.0 MB +[\d.]+ [kM]B\/s/],
    [40, /large 1\.0 +2\.0 MB\/4\.0 MB/],
  ])("of %i columns, each download and build has a line that fits", async (columns, download) => {
    const { code, shown } = await onPseudoTerminal(await stuckProject(), ["sync"], {
      columns,
      dialogue: [
        ["2.0 MB/4.0 MB", ""],
        ["Building slow", "\x03"],
      ],
    });
    expect(code).not.toBe(0);
    expect(shown).toMatch(download);
    expect(shown).toMatch(/Building slow 1\.0.* \d+s/);
    // The terminal echoes the interrupt wherever the cursor is.
    const drawn = shown
      .replace("^C", "")
      .split(CONTROL_SEQUENCE)
      .flatMap((text) => text.split("\n"));
    const jobLines = drawn.filter((line) => /^ {2}(large|Building)/.test(line));
    expect(Math.max(...jobLines.map((line) => stringWidth(line)))).toBeLessThan(columns);
  });
});
