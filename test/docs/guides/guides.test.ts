/** Runs the commands of the README and of every guide. With UPDATE_DOCS=1 it rewrites the output that they show. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { REPOSITORY } from "../../helpers/machine.js";
import { readPage, WALKTHROUGHS } from "../markdown.js";
import { followPage } from "./follow.js";
import { startMirror } from "./mirror.js";
import { drawTerminal } from "./picture.js";
import { SCENES } from "./scenes.js";
import { Shell } from "./shell.js";
import { showsOutput } from "./transcript.js";

test.each(WALKTHROUGHS)("%s shows what its commands print", async (page) => {
  const shown = readPage(page);
  expect(shown).toContain("```console\n");
  const mirror = await startMirror();
  const shell = new Shell(mirror);
  await SCENES[page]?.before?.(shell, mirror);
  const current = await followPage(shown, shell);
  await SCENES[page]?.after?.(shell);
  if (process.env.UPDATE_DOCS) writeFileSync(join(REPOSITORY, page), current);
  expect(readPage(page), "rewrite it with UPDATE_DOCS=1").toBe(current);
});

test("the README's picture shows a real run", async () => {
  const path = "docs/terminal.svg";
  const current = await drawTerminal(new Shell(await startMirror()), [
    "tpdm new -n shop && cd shop",
    "tpdm add requests",
    "tpdm why urllib3",
    'tpdm add "idna==2.4"',
  ]);
  expect(current).toMatch(/Installed.*error:/s);
  if (process.env.UPDATE_DOCS) writeFileSync(join(REPOSITORY, path), current);
  const shown = readPage(path);
  if (!showsOutput(shown.split("\n"), current.split("\n")))
    expect(shown, "redraw it with UPDATE_DOCS=1").toBe(current);
});
