/** The commands that are run all day load no heavy code. V8's coverage tells what a real process has loaded. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { REPOSITORY } from "../../helpers/machine.js";
import { createSandbox, pyproject, type Sandbox, succeeded, temporaryFolder } from "../../helpers/sandbox.js";

const HEAVY: Readonly<Record<string, RegExp>> = {
  network: /^src\/(http|sources)\//,
  build: /^src\/build\//,
  resolver: /^src\/(resolver|solver)\//,
  execa: /node_modules\/execa\//,
  ora: /node_modules\/ora\//,
};

const chunks: Record<string, { inputs: Record<string, unknown> }> = JSON.parse(
  readFileSync(join(REPOSITORY, ".cache", "cli-chunks.json"), "utf8"),
);

function heavyAmong(names: readonly string[]): string[] {
  const inputs = names.flatMap((name) => Object.keys(chunks[name]?.inputs ?? {}));
  return Object.keys(HEAVY).filter((kind) => inputs.some((input) => HEAVY[kind]?.test(input)));
}

async function heavyLoadedBy(box: Sandbox, ...args: string[]): Promise<string[]> {
  const folder = temporaryFolder();
  succeeded(await box.onNode(...args, { env: { NODE_V8_COVERAGE: folder, TPDM_CODE_CACHE: "" } }));
  const loaded = readdirSync(folder)
    .flatMap((file): { url: string }[] => JSON.parse(readFileSync(join(folder, file), "utf8")).result)
    .flatMap(({ url }) => /dist\/cli\/[^/]+$/.exec(url)?.[0] ?? []);
  expect(loaded).toContain("dist/cli/main.js");
  expect(Object.keys(chunks)).toEqual(expect.arrayContaining(loaded));
  return heavyAmong(loaded);
}

let box: Sandbox;

beforeAll(async () => {
  const index = await startIndex([
    { name: "a", version: "1.0", requires: ["b; python_version >= '3'"] },
    { name: "b", version: "1.0", tags: [], sdist: "dynamic" },
  ]);
  const project = pyproject({ dependencies: ["a"] }, '[tool.pdm.scripts]\ntask = "python -c pass"');
  box = createSandbox({ index, files: { "pyproject.toml": project } });
  await box.ok("install");
});

test.each(["run task", "run python -c pass", "lock --check", "sync", "install"])(
  "%s loads nothing heavy when all is in place",
  async (line) => {
    expect(await heavyLoadedBy(box, ...line.split(" "))).toEqual([]);
  },
);

test("a lock that fetches and builds loads all but the spinner, which needs a terminal", async () => {
  expect(await heavyLoadedBy(box, "lock", "--no-cache")).toEqual(["network", "build", "resolver", "execa"]);
});

test("every pattern names code that is in the bundle", () => {
  expect(heavyAmong(Object.keys(chunks))).toEqual(Object.keys(HEAVY));
});

test.each([0.1, 0.4, 0.6, 0.9])(
  "compiled code that is damaged at %d of its length is made again",
  async (share) => {
    const env = { TPDM_CODE_CACHE: temporaryFolder() };
    const config = async (): Promise<string> => succeeded(await box.onNode("config", { env })).stdout;
    const expected = await config();
    await config();
    const pack = join(env.TPDM_CODE_CACHE, readdirSync(env.TPDM_CODE_CACHE)[0] as string, "config");
    const damaged = readFileSync(pack);
    const start = Math.floor(damaged.length * share);
    writeFileSync(pack, damaged.fill(0, start, start + 4096));
    expect(await config()).toBe(expected);
    expect(readFileSync(pack).equals(damaged)).toBe(false);
  },
);
