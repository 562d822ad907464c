/** The commands that look at an index and change nothing. */
import { beforeAll, describe, expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";

let box: Sandbox;
let index: Index;
const output = async (line: string): Promise<string> => (await box.ok(...line.split(" "))).stdout;

beforeAll(async () => {
  index = await startIndex([
    {
      name: "web",
      version: "1.0",
      requires: ["core<2"],
      extras: { fast: ["speed"] },
      scripts: { web: "web:main" },
    },
    { name: "core", version: "1.0", headers: ["License: MIT"] },
    { name: "speed", version: "1.0" },
    { name: "capped", version: "1.0" },
    { name: "modern", version: "1.0" },
  ]);
  const project = pyproject({
    "requires-python": ">=3.6",
    dependencies: ["web[fast]", "capped<2", "modern"],
  });
  box = createSandbox({ index, files: { "pyproject.toml": project } });
  await box.ok("install");
  await index.add(
    {
      name: "web",
      version: "2.0",
      requires: ["core>=2"],
      extras: { fast: ["speed"] },
      summary: "Serves pages",
    },
    { name: "web", version: "3.0a1", summary: "Serves pages" },
    { name: "core", version: "2.0" },
    { name: "speed", version: "2.0", yanked: true },
    { name: "capped", version: "2.0" },
    { name: "modern", version: "2.0", requiresPython: ">=3.7" },
    {
      name: "other",
      version: "1.0",
      requires: ["core"],
      headers: ["License-Expression: ISC"],
      tags: [],
      sdist: "static",
    },
  );
});

describe.concurrent("on an installed project", () => {
  test("outdated says what holds each package back", async () => {
    expect(
      await output("outdated --include-sub"),
    ).toBe(`Package  Groups   Installed  Pinned  Latest  Held back by
capped   default  1.0        1.0     2.0     project (<2)
core              1.0        1.0     2.0     web (<2)
modern   default  1.0        1.0     2.0     requires-python (>=3.6)
web      default  1.0        1.0     2.0
`);
  });

  test("why with a version tells what else would move, and writes nothing", async () => {
    const before = box.read("pdm.lock");
    const { possible, changes } = JSON.parse(await output("why core==2.0 --json"));
    expect(possible).toBe(true);
    expect(changes).toEqual([
      { package: "core", before: "1.0", after: "2.0" },
      { package: "web", before: "1.0", after: "2.0" },
    ]);
    expect(box.read("pdm.lock")).toBe(before);
  });

  test.each([
    ["capped==2.0", /cannot be locked.*capped<2.*You asked for capped==2\.0/s],
    ["core==99", /cannot be locked: no source has such a release/],
    ["core==1.0", /^core 1\.0 is locked for default/],
    ["other==1.0", /can be locked.*other +added +1\.0/s],
  ])("why %s", async (wanted, expected) => {
    expect(await output(`why ${wanted}`)).toMatch(expected);
  });

  test("show has the newest metadata, and the installed entry points and files", async () => {
    expect(await output("show web")).toMatch(
      /Latest version: +3\.0a1\nLatest stable version: +2\.0\nInstalled version: +1\.0\n.*\[console_scripts\] web = web:main\n$/s,
    );
    expect(await output("show web --files")).toContain("web/__init__.py\n");
    expect(await output("show other --license")).toBe("ISC\n");
    expect(await output("show --name --version")).toBe("demo\n0.1.0\n");
    expect(await box.tpdm("show", "wbe")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('"web"?'),
    });
  });

  test("search finds an exact name, and parts of the project's names", async () => {
    expect(await output("search Web")).toMatch(/\nweb +2\.0 +1\.0 +1\.0 +Serves pages\n$/);
    expect(await output("search spee")).toMatch(/\nspeed +1\.0 +1\.0/);
  });

  test("a pylock export gets its URLs, and is explained and listed with nothing installed", async () => {
    const bare = createSandbox({ index, files: { "pyproject.toml": box.read("pyproject.toml") } });
    bare.write("pylock.toml", await output("export -f pylock"));
    expect(bare.read("pylock.toml")).toContain(`url = "${index.file("core-1.0-py3-none-any.whl").url}"`);
    const flags = ["-L", "pylock.toml"];
    expect((await bare.ok("why", "speed", ...flags)).stdout).toContain("web[fast] 1.0 requires speed");
    const { stdout } = await bare.ok("list", "--resolve", "--fields", "name,licenses", "core", ...flags);
    expect(stdout).toBe("name  licenses\ncore  MIT\n");
  });
});
