import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { type Files, type Release, sourceTree } from "../../helpers/packages.js";
import { type Arguments, createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";

const MAIN = `import importlib.metadata as m, sys
def main():
    print(*sorted(f"{d.name}={d.version}" for d in m.distributions()), *sys.argv[1:])
    return 3 if "fail" in sys.argv else 0
`;

const tool = (name: string, version: string, commands = [name], rest: Partial<Release> = {}): Release => ({
  name,
  version,
  files: { [`${name}.py`]: MAIN },
  scripts: Object.fromEntries(commands.map((command) => [command, `${name}:main`])),
  ...rest,
});

const RELEASES: Release[] = [
  tool("lint", "1.0", ["lint", "oldlint"]),
  tool("lint", "2.0", ["lint"], { requires: ["lib>=2"], requiresPython: ">=3.10" }),
  tool("webby", "1.0", ["get", "post"]),
  tool("rival", "1.0", ["lint"]),
  { name: "lib", version: "1.0" },
  { name: "lib", version: "2.0" },
  { name: "plugin", version: "1.0" },
];

async function setUp(files: Files = {}): Promise<{ box: Sandbox; index: Index; bin: string }> {
  const index = await startIndex(RELEASES);
  const box = createSandbox({ index, files });
  // The sandbox's own HOME and XDG_DATA_HOME hold the `bin` directory and the tools.
  return { box, index, bin: join(box.home, ".local", "bin") };
}

const run = async (box: Sandbox, ...args: Arguments): Promise<string> =>
  (await box.ok("tool", "run", ...args)).stdout.trim();
const failure = async (box: Sandbox, ...args: Arguments): Promise<string> => {
  const { code, stderr } = await box.tpdm("tool", ...args);
  expect(code, stderr).toBe(1);
  return stderr;
};

test("a tool runs without a project, at the version that is asked for", async () => {
  const { box, index } = await setUp(sourceTree(tool("mine", "0.1"), "mine"));
  expect(await run(box, "lint", "--with", "-v")).toBe("lib=2.0 lint=2.0 --with -v");
  expect(await run(box, "--with", "plugin", "lint@1")).toBe("lint=1.0 plugin=1.0");
  expect(await run(box, "--from", "webby<2", "get")).toBe("webby=1.0");
  expect(await run(box, "./mine")).toBe("mine=0.1");
  expect((await box.tpdm("tool", "run", "lint", "fail")).code).toBe(3);
  expect(await failure(box, "run", "webby")).toContain("tpdm tool run --from webby get");
  expect(await failure(box, "run", "lint@9")).toContain("The tool requires lint==9.");
  expect(await failure(box, "run", "lib")).toContain("lib provides no command");
  expect(await run(box, "--offline", "lint")).toBe("lib=2.0 lint=2.0");
  await index.add(tool("lint", "3.0"));
  expect(await run(box, "lint")).toBe("lint=3.0");
  expect(readdirSync(box.project)).toEqual(["mine"]);
});

test("an installed tool outlives the cache, and an upgrade keeps its requirements", async () => {
  const { box, index, bin } = await setUp();
  expect((await box.ok("tool", "install", "lint<2", "--with", "plugin")).stderr).toContain("is not on PATH");
  box.remove(join(box.home, ".cache"));
  expect((await box.run(join(bin, "oldlint"))).stdout.trim()).toBe("lint=1.0 plugin=1.0");
  expect(await run(box, "oldlint")).toBe("lint=1.0 plugin=1.0");
  expect(await run(box, "lint@latest")).toBe("lib=2.0 lint=2.0");

  await index.add(tool("lint", "1.5", ["lint", "newlint"]));
  await box.ok("tool", "upgrade", "Lint");
  expect(readdirSync(bin)).toEqual(["lint", "newlint"]);
  expect(await failure(box, "install", "lint@9")).toContain("lint");
  expect((await box.run(join(bin, "lint"))).stdout.trim()).toBe("lint=1.5 plugin=1.0");

  const [listed] = JSON.parse((await box.ok("tool", "list", "--json")).stdout);
  expect(listed).toMatchObject({ name: "lint", version: "1.5", requirements: ["lint<2", "plugin"] });
  rmSync(join(listed.path, "bin", "python"));
  expect((await box.ok("tool", "list")).stderr).toContain("has lost its Python");
  await box.ok("tool", "upgrade", "--all");
  expect((await box.run(join(bin, "lint"))).stdout.trim()).toBe("lint=1.5 plugin=1.0");

  await box.ok("tool", "uninstall", "lint");
  expect([readdirSync(bin), existsSync(listed.path)]).toEqual([[], false]);
  expect(await failure(box, "uninstall", "lint")).toContain("is not an installed tool");
});

test("a file that tpdm did not write is never replaced or deleted", async () => {
  const { box, bin } = await setUp();
  box.write(join(bin, "post"), "mine");
  expect(await failure(box, "install", "--force", "webby")).toContain("tpdm did not write it");
  expect([readdirSync(bin), (await box.ok("tool", "list", "--json")).stdout.trim()]).toEqual([
    ["post"],
    "[]",
  ]);

  await box.ok("tool", "install", "lint@1.0");
  expect(await failure(box, "install", "rival")).toContain("belongs to the tool lint");
  await box.ok("tool", "install", "--force", "rival");
  rmSync(join(bin, "oldlint"));
  box.write(join(bin, "oldlint"), "mine too");
  await box.ok("tool", "uninstall", "lint");
  expect((await box.run(join(bin, "lint"))).stdout.trim()).toBe("rival=1.0");
  expect([box.read(join(bin, "post")), box.read(join(bin, "oldlint"))]).toEqual(["mine", "mine too"]);
});

test("a project's tool is locked apart from the project, and runs at exactly that version", async () => {
  const original = pyproject({ dependencies: ["lib<2"] }, '[tool.pdm.resolution.overrides]\nlib = "1.0"\n');
  const { box, index } = await setUp({ "pyproject.toml": original, "sub/x": "" });
  await box.ok("lock");
  await box.ok("tool", "add", "lint");
  await box.ok("tool", "add", "webby");
  await box.ok("lock", "--check");
  expect(box.read("tpdm-tools.lock")).toContain(index.file("lib-2.0-py3-none-any.whl").sha256);
  expect(box.read("tpdm-tools.lock")).toContain('requires_python = ">=3.10"');

  await index.add(tool("lint", "3.0"), { name: "lib", version: "3.0" }, tool("get", "6.6"));
  box.remove("pdm.lock");
  box.remove(join(box.home, ".cache"));
  expect(await run(box, "lint", { cwd: "sub" })).toBe("lib=2.0 lint=2.0");
  expect(await run(box, "get")).toBe("webby=1.0");
  expect(await run(box, "--with", "plugin", "lint")).toBe("lib=2.0 lint=2.0 plugin=1.0");
  expect(await failure(box, "run", "--with", "lib>2", "lint")).toContain("lib");

  box.write("pyproject.toml", box.read("pyproject.toml").replace('"lint"', '"lint>=1"'));
  expect(await failure(box, "run", "lint")).toContain("tpdm tool lock");
  expect(await failure(box, "lock", "--check")).toContain("out of date for the tool lint");
  await box.ok("tool", "lock");
  expect(await run(box, "lint")).toBe("lib=2.0 lint=2.0");
  await box.ok("tool", "lock", "--upgrade", "lint");
  expect(await run(box, "lint")).toBe("lint=3.0");

  const { sha256 } = index.file("lint-3.0-py3-none-any.whl");
  box.write("tpdm-tools.lock", box.read("tpdm-tools.lock").replace(sha256, "0".repeat(64)));
  expect(await failure(box, "run", "lint")).toContain("hash");
  box.remove("tpdm-tools.lock");
  expect(await failure(box, "run", "get")).toContain("tpdm tool lock");

  await box.ok("tool", "lock");
  expect(await failure(box, "add", "lib")).toContain("provides no command");
  await box.ok("tool", "remove", "lint", "webby");
  expect([box.read("pyproject.toml"), box.exists("tpdm-tools.lock")]).toEqual([original, false]);
});

test("a workspace shares its root's tools, and a private name stays private", async () => {
  const own = await startIndex([tool("lint", "0.5")]);
  const source = `[[tool.pdm.source]]\nname = "own"\nurl = "${own.url}"\ninclude_packages = ["lint"]\n`;
  const { box } = await setUp({
    "pyproject.toml": pyproject({}, `[tool.pdm.workspace]\nmembers = ["app"]\n${source}`),
    "app/pyproject.toml": pyproject({ name: "app" }),
    ...sourceTree(tool("mine", "0.1"), "mine"),
  });
  expect(await run(box, "lint", { cwd: "app" })).toBe("lint=0.5");
  expect(await failure(box, "install", "lint")).toContain('from its source "own"');
  await box.ok("tool", "add", "../mine", { cwd: "app" });
  expect(box.read("pyproject.toml") + box.read("tpdm-tools.lock")).not.toContain(box.root);
  expect(await run(box, "mine")).toBe("mine=0.1");
});
