import { readdirSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseSize } from "../../../src/operations/settings/cache.js";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { listFolder } from "../../../src/support/files.js";
import { startIndex } from "../../helpers/index-server.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../../helpers/sandbox.js";

const CACHE = "../cache/tpdm-v1";
const OLD_CODE = "../code/0123456789abcdef-v20.0.0-x64";
const big = (name: string): Record<string, string> => ({ [`${name}.py`]: `#${"x".repeat(100_000)}` });
const index = await startIndex([
  { name: "Big_One", version: "1.0", files: big("big_one") },
  { name: "big-two", version: "2.0", files: big("big_two") },
  { name: "small", version: "1.0", tags: [], sdist: "static" },
]);

async function filled(): Promise<Sandbox> {
  const dependencies = ["big-one", "big-two", "small"];
  const box = createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies }) } });
  await box.ok("install", { env: { PDM_CACHE_DIR: box.path("../cache") } });
  Object.assign(box.env, { PDM_CACHE_DIR: box.path("../cache"), TPDM_CODE_CACHE: box.path("../code") });
  return box;
}

async function wheels(box: Sandbox, ...pattern: string[]): Promise<string[]> {
  return (await box.ok("cache", "list", ...pattern)).stdout.match(/\S+(?=-py3-none-any\.whl)/g) ?? [];
}

function age(box: Sandbox, path: string, days: number): void {
  const then = Date.now() / 1000 - days * 86_400;
  utimesSync(box.path(path), then, then);
}

const entryOf = (stem: string): string =>
  `${CACHE}/wheels/sha256-${index.file(`${stem}-py3-none-any.whl`).sha256}`;

test("info, list and remove know wheels by package and by file name", async () => {
  const box = await filled();
  const { stdout } = await box.ok("cache", "info", "--no-cache");
  expect(stdout).toContain(box.path(CACHE));
  expect(stdout).toMatch(/^wheels +3 +20\d\.\d kB/m);
  expect(await wheels(box)).toEqual(["big_one-1.0", "big_two-2.0", "small-1.0"]);
  expect(await wheels(box, "Big.One")).toEqual(["big_one-1.0"]);

  expect((await box.ok("cache", "remove", "*-1.0-*", "--dry-run")).stderr).toContain(
    "Would remove 2 entries",
  );
  expect(listFolder(box.path(CACHE, "built"))).toHaveLength(1);
  await box.ok("cache", "remove", "*-1.0-*");
  expect(await wheels(box)).toEqual(["big_two-2.0"]);
  expect(listFolder(box.path(CACHE, "built"))).toEqual([]);
  expect(await box.tpdm("cache", "remove", "small")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no cached wheel matches "small"'),
  });
});

test("prune goes by last use, then by size, and spares a running command's files", async () => {
  const box = await filled();
  const [live, dead] = [`${CACHE}/tmp/${process.pid}-abc`, `${CACHE}/tmp/999999999-abc`];
  box.write({ [`${live}/0`]: "", [`${dead}/0`]: "", [`${OLD_CODE}/run`]: "code" });
  for (const path of [live, `${live}/0`, dead, `${dead}/0`, OLD_CODE, `${OLD_CODE}/run`]) age(box, path, 40);
  age(box, entryOf("big_one-1.0"), 40);
  age(box, entryOf("big_two-2.0"), 40);
  // Installing from an entry counts as a use.
  box.write("pyproject.toml", pyproject({ dependencies: ["big-two"] }));
  box.remove(".venv");
  await box.ok("install");

  // Only the npm package keeps compiled code.
  succeeded(await box.onNode("cache", "prune"));
  expect(await wheels(box)).toEqual(["big_two-2.0", "small-1.0"]);
  expect([live, dead, OLD_CODE].map((path) => box.exists(path))).toEqual([true, false, false]);

  box.env.TPDM_CODE_CACHE = "";
  age(box, entryOf("big_two-2.0"), 2);
  await box.ok("cache", "prune", "--max-size", "90kB", "--older-than", "1w");
  expect(await wheels(box)).toEqual(["small-1.0"]);
  expect((await box.tpdm("cache", "prune", "--max-size", "lots")).stderr).toContain('"lots" is not a size');
});

test("clear removes all that is tpdm's and nothing else, and breaks no venv", async () => {
  const box = await filled();
  const foreign = [
    "../cache/wheels/pdm.whl",
    "../cache/notes.txt",
    `${CACHE}/notes.txt`,
    "../code/src/a.c",
    "../kept/a",
  ];
  box.write({ ...Object.fromEntries(foreign.map((path) => [path, "mine"])), [`${OLD_CODE}/run`]: "code" });
  for (const part of IS_WINDOWS ? [] : ["wheels", "pages"])
    symlinkSync(box.path("../kept"), box.path(CACHE, part, "link"));
  const files = (part: string): string[] =>
    readdirSync(box.path(CACHE, part), { recursive: true, withFileTypes: true })
      .filter((entry) => !entry.isDirectory())
      .map(({ name }) => join(part, name));

  await box.ok("cache", "clear", "http");
  expect(files("pages")).toEqual([]);
  expect(await wheels(box)).toHaveLength(3);
  succeeded(await box.onNode("cache", "clear"));
  expect(files(".")).toEqual(["notes.txt"]);
  expect(box.exists(OLD_CODE)).toBe(false);
  expect(foreign.filter((path) => !box.exists(path))).toEqual([]);
  expect(await box.python("import big_one, small; print(small.__version__)")).toBe("1.0");
  expect((await box.tpdm("cache", "clear", "weels")).stderr).toContain('did you mean "wheels"?');
});

test.each([
  ["0", 0],
  ["12B", 12],
  ["500MB", 500e6],
  ["1.5 g", 1.5e9],
  ["2GiB", 2 * 2 ** 30],
])("%s is %d bytes", (text, bytes) => {
  expect(parseSize(text)).toBe(bytes);
});
