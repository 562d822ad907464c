/** The library as a consumer gets it: packed, installed into an empty project, and compiled against. */
import { randomBytes } from "node:crypto";
import { cpSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../src/support/environment.js";
import { type Index, startIndex } from "../helpers/index-server.js";
import { REPOSITORY } from "../helpers/machine.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../helpers/sandbox.js";

const PAGE = readFileSync(join(REPOSITORY, "docs", "reference", "library.md"), "utf8");
const EXAMPLES = Array.from(PAGE.matchAll(/^```ts\n(.*?)^```\n\n```text\n(.*?)^```$/gms), (match) => ({
  code: match[1] as string,
  output: match[2] as string,
}));
const SOURCES = [".config", "bin", "src", "templates", "package.json", "tsconfig.json"];

let index: Index;
let box: Sandbox;

async function npm(cwd: string, ...args: string[]): Promise<void> {
  const words = [...args, "--offline", "--no-audit", "--no-fund", "--no-update-notifier"];
  succeeded(
    await (IS_WINDOWS ? box.run("cmd", "/c", "npm", ...words, { cwd }) : box.run("npm", ...words, { cwd })),
  );
}

beforeAll(async () => {
  index = await startIndex([
    { name: "web", version: "1.0" },
    {
      name: "web",
      version: "2.0",
      requires: ["pages"],
      headers: ["License: MIT"],
      scripts: { serve: "web:main" },
    },
    { name: "pages", version: "1.0", requires: ["markup>=1"] },
    ...["0.9", "1.0", "2.0"].map((version) => ({ name: "markup", version })),
    { name: "checker", version: "1.0", requires: ["markup"] },
    { name: "colours", version: "1.0" },
  ]);
  box = createSandbox({ index, files: { "package.json": '{ "type": "module" }' } });
  // Packing builds, which must not replace the files that other tests are running.
  const copy = join(box.root, "copy");
  for (const name of SOURCES) cpSync(join(REPOSITORY, name), join(copy, name), { recursive: true });
  symlinkSync(join(REPOSITORY, "node_modules"), join(copy, "node_modules"), "junction");
  await npm(copy, "pack");
  await npm(".", "install", join(copy, readdirSync(copy).find((name) => name.endsWith(".tgz")) ?? ""));
}, 300_000);

describe("the packed library", () => {
  test("exports these values and types, and no others", async () => {
    const script = 'console.log(Object.keys(await import("tpdm")).join(" "))';
    const { stdout } = succeeded(await box.run(process.execPath, "--input-type=module", "-e", script));
    expect(stdout.trim()).toBe(
      "ResolutionError TpdmError checkLock dependencyGraph formatTree listDistributions loadProject readDistribution " +
        "readLock resolve resolveRequirements runTask solve sync writeLock",
    );
    const types = [
      ...box.read("node_modules/tpdm/dist/types/index.d.ts").matchAll(/(type )?\{(.*?)\}/gs),
    ].flatMap(([, all, names = ""]) => names.match(all ? /\w+/g : /(?<=type )\w+/g) ?? []);
    expect(types.sort().join(" ")).toBe(
      "Change Conflict DependencyGraph Distribution DistributionFile EntryPoint GraphEdge GraphPackage Lock " +
        "LockedPackage Options ProgressEvent Project ProjectOptions Provider ReadDistributionOptions ResolveOptions " +
        "ResolveRequirementsOptions RunTaskOptions SolveOptions SolveResult SyncOptions TaskResult WriteLockOptions",
    );
  });

  test("has types that lead to no internal one", () => {
    const files = readdirSync(box.path("node_modules/tpdm/dist/types"), { recursive: true, encoding: "utf8" })
      .map((path) => path.replaceAll("\\", "/"))
      .filter((path) => path.endsWith(".d.ts") && !path.startsWith("library/"));
    expect(files.sort()).toEqual([
      "index.d.ts",
      "resolver/resolution-error.d.ts",
      "solver/candidates.d.ts",
      "support/error-codes/index.d.ts",
      "support/errors.d.ts",
    ]);
  });

  test("compiles the manual's examples with no other package, and they print what it shows", async () => {
    expect(EXAMPLES).toHaveLength(PAGE.split("```ts\n").length - 1);
    const compilerOptions = {
      target: "es2022",
      module: "nodenext",
      strict: true,
      exactOptionalPropertyTypes: true,
      skipLibCheck: false,
      types: [],
    };
    box.write("tsconfig.json", JSON.stringify({ compilerOptions, include: ["example-*.ts"] }));
    box.write("pyproject.toml", /^```toml\n(.*?)^```$/ms.exec(PAGE)?.[1] ?? "");
    EXAMPLES.forEach(({ code }, i) => {
      box.write(`example-${i}.ts`, code.replace("https://packages.example.org/simple", index.url));
    });
    succeeded(await box.run(process.execPath, join(REPOSITORY, "node_modules", "typescript", "bin", "tsc")));
    for (const [i, { code, output }] of EXAMPLES.entries()) {
      const outcome = await box.run(process.execPath, `example-${i}.js`);
      expect.soft(outcome, code).toMatchObject({ code: 0, stdout: output, stderr: "" });
    }
  });

  test("builds, unpacks on a thread and runs tasks without a word, a signal handler or a leftover", async () => {
    await index.add(
      { name: "built", version: "1.0", tags: [], sdist: "dynamic", build: { onBuild: "print('building')" } },
      { name: "large", version: "1.0", files: { "large.bin": randomBytes(2_000_000) } },
    );
    const tasks =
      '[tool.pdm.scripts]\npre_install = "python -V"\npre_own = "python -V"\nown = "{pdm} --version"';
    box.write("quiet/pyproject.toml", pyproject({ dependencies: ["built", "large"] }, tasks));
    box.write(
      "quiet/main.js",
      `import { writeFileSync } from "node:fs";
      const seen = { signals: [], usedThread: false };
      process.on("newListener", (name) => String(name).startsWith("SIG") && seen.signals.push(name));
      process.on("worker", () => (seen.usedThread = true));
      const { resolve, runTask, sync } = await import("tpdm");
      const { signal } = new AbortController();
      const [lock] = await Promise.all(Array.from({ length: 12 }, (_, i) => resolve({ signal, excludes: i ? ["built"] : [] })));
      seen.installed = (await sync({ lock, signal })).map(({ name }) => name);
      seen.task = await runTask({ name: "own" });
      writeFileSync("seen.json", JSON.stringify(seen));
      // This keeps nothing alive, so it fires only if something else does.
      setTimeout(() => process.exit(9), 3000).unref();`,
    );
    const outcome = await box.run(process.execPath, "main.js", { cwd: "quiet" });
    expect(outcome).toMatchObject({ code: 0, stdout: "", stderr: "" });
    expect(JSON.parse(box.read("quiet/seen.json"))).toEqual({
      signals: [],
      usedThread: true,
      installed: ["built", "large"],
      task: { exitCode: 0, output: expect.stringMatching(/^Python 3\S+\s+tpdm \d/) },
    });
  });
});
