/** Compares the whole output and the exit code of the main commands and errors with a stored transcript. */
import { expect, test } from "vitest";
import { splitWords } from "../../../src/scripts/shell-words.js";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../../helpers/sandbox.js";

const TASKS = `[tool.pdm.scripts]
greet = { cmd = "python -c \\"print('hello')\\"", help = "Say hello" }
fail = "python -c 'raise SystemExit(7)'"
`;

async function setUp(dependencies: string[] = []): Promise<{ box: Sandbox; index: Index }> {
  const index = await startIndex([
    { name: "web", version: "1.0", requires: ["core<2"], summary: "Serves pages", headers: ["License: MIT"] },
    { name: "core", version: "1.0" },
    { name: "core", version: "2.0" },
    { name: "tester", version: "1.0" },
  ]);
  return {
    index,
    box: createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies }, TASKS) } }),
  };
}

/** Lines from standard error start with `!`. What depends on the machine, or on its speed, is replaced or dropped. */
async function transcript(box: Sandbox, ...lines: string[]): Promise<string> {
  const parts: string[] = [];
  for (const line of lines) {
    const { code, stdout, stderr } = await box.tpdm(...(splitWords(line) ?? []));
    const status = stderr.replace(/^.*\.\.\.\n/gm, "").replace(/^(?=.)/gm, "! ");
    parts.push(`$ tpdm ${line}\n${stdout}${status}exit code ${code}\n\n`);
  }
  return parts
    .join("")
    .replaceAll(box.root, "ROOT")
    .replace(/Python \d+\.\d+\.\d+\S*/g, "Python X.Y.Z")
    .replaceAll(`python${systemPython().series}`, "pythonX.Y")
    .replace(/127\.0\.0\.1:\d+/g, "INDEX")
    .replace(/ in \d[\d.]* ?m?s\b/g, "");
}

test.skipIf(IS_WINDOWS)("a day's work", async () => {
  const { box, index } = await setUp();
  const start = await transcript(
    box,
    "add web",
    "add -d tester",
    "lock --check",
    "install",
    "list",
    "list --tree",
    "why core",
    "show web",
    "export --prod --no-hashes",
    "run --list",
    "greet",
    "check",
  );
  await index.add({ name: "web", version: "2.0", requires: ["core>=2"] });
  const end = await transcript(
    box,
    "outdated",
    "update --dry-run",
    "update",
    "lock",
    "sync --prod --clean-unselected",
    "remove web",
  );
  await expect(start + end).toMatchFileSnapshot("transcripts/commands.txt");
});

test.skipIf(IS_WINDOWS)("the usual mistakes", async () => {
  const { box, index } = await setUp(["web"]);
  const parts = [
    await transcript(
      box,
      "instal",
      "add --save-exactly web",
      "add",
      "sync",
      "add nothing-here",
      "add web=>1",
      "add core>=2",
    ),
    await transcript(
      box,
      "lock",
      "remove tester",
      "sync -G docs",
      "run --no-sync fail",
      "run --no-sync no-such-program",
      "config venv.promt x",
    ),
  ];
  box.write("pyproject.toml", pyproject({ dependencies: ["web", "tester"] }));
  await index.close();
  parts.push(await transcript(box, "lock --check", "lock --no-cache", "lock --no-cache --offline"));
  box.write("pyproject.toml", '[project]\nname = "demo"\ndependencies = ["web", 3]\n');
  parts.push(await transcript(box, "lock", "check"));
  box.write("pyproject.toml", "[project\n");
  parts.push(await transcript(box, "install"));
  box.remove("pyproject.toml");
  parts.push(await transcript(box, "lock"));
  await expect(parts.join("")).toMatchFileSnapshot("transcripts/errors.txt");
});
