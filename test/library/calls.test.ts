import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import * as tpdm from "../../src/index.js";
import { startIndex } from "../helpers/index-server.js";
import { createSandbox, pyproject, type Sandbox } from "../helpers/sandbox.js";

const index = await startIndex([
  ...["1.0", "2.0", "3.0rc1"].map((version) => ({ name: "a", version })),
  { name: "b", version: "1.0", requires: ["a<2"] },
  { name: "hen", version: "1.0", requires: ["egg[shell]"] },
  { name: "egg", version: "1.0", requires: ["hen"], extras: { shell: ["a"] } },
  {
    name: "Tool_Kit",
    version: "1.0",
    summary: "Tools",
    scripts: { kit: "tool_kit:main [cli]" },
    sdist: "static",
  },
]);

function project(dependencies: string[] = [], rest = ""): { box: Sandbox; at: tpdm.Options } {
  const box = createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies }, rest) } });
  return { box, at: { cwd: box.project, env: box.env } };
}

function pins({ packages }: tpdm.Lock): string {
  return packages.map(({ name, version }) => `${name} ${version}`).join(", ");
}

const python = ">=3.8";

describe("resolving", () => {
  test("writes the bytes that the command does, also after a trip through JSON", async () => {
    const { box, at } = project(["hen", "b"]);
    for (const lockfile of ["pdm.lock", "pylock.toml"]) {
      const lock = await tpdm.resolve({ ...at, lockfile });
      expect(box.exists(lockfile)).toBe(false);
      await tpdm.writeLock({ ...at, lockfile, lock });
      const written = box.read(lockfile);
      const copy = JSON.parse(JSON.stringify(await tpdm.readLock({ ...at, lockfile })));
      box.remove(lockfile);
      await tpdm.writeLock({ ...at, lockfile, lock: copy });
      expect(box.read(lockfile)).toBe(written);
      box.remove(lockfile);
      await box.ok("lock", "-L", lockfile);
      expect(box.read(lockfile)).toBe(written);
    }
  });

  test("turns either format into the other, and keeps the versions", async () => {
    const { at } = project(["hen"]);
    const files = ["pdm.lock", "pylock.toml"];
    for (const [i, lockfile] of files.entries()) {
      const other = { ...at, lockfile: files[1 - i] };
      await tpdm.writeLock({ ...other, lock: await tpdm.resolve({ ...other, constraints: ["a<2"] }) });
      const converted = await tpdm.resolve({ ...at, lockfile, previous: await tpdm.readLock(other) });
      const direct = await tpdm.resolve({ ...at, lockfile, update: "all", constraints: ["a<2"] });
      expect(converted.format).toBe(i === 0 ? "pdm" : "pylock");
      expect(converted.packages).toEqual(direct.packages);
    }
  });

  test("keeps locked or installed versions until told otherwise", async () => {
    const { at } = project(["a"]);
    await tpdm.writeLock({ ...at, lock: await tpdm.resolve({ ...at, constraints: ["a<2"] }) });
    expect(pins(await tpdm.resolve(at))).toBe("a 1.0");
    expect(pins(await tpdm.resolve({ ...at, update: ["A"] }))).toBe("a 2.0");
    const lock = await tpdm.resolve({ ...at, update: "all" });
    expect(await tpdm.sync({ ...at, lock })).toEqual([{ name: "a", before: undefined, after: "2.0" }]);
    expect(pins(await tpdm.resolve({ ...at, preferInstalled: true }))).toBe("a 2.0");
    expect(await tpdm.sync({ ...at, dryRun: true })).toEqual([{ name: "a", before: "2.0", after: "1.0" }]);
  });

  test.each<[Partial<tpdm.ResolveRequirementsOptions>, string]>([
    [{ python: undefined }, "a 2.0"],
    [{ prereleases: true }, "a 3.0rc1"],
    [{ strategies: ["minimal_versions"] }, "a 1.0"],
    [{ requirements: ["b"], overrides: ["a==2.0"] }, "a 2.0, b 1.0"],
    [{ requirements: ["b"], excludes: ["A"] }, "b 1.0"],
    [{ requirements: ["a", "b"], choose: (_, versions) => versions[0] }, "a 1.0, b 1.0"],
    [{ indexes: [], findLinks: ["wheels"] }, "a 1.0"],
    [{ requirements: ["./wheels/a-1.0-py3-none-any.whl"] }, "a 1.0"],
    [{ requirements: [] }, ""],
  ])(
    "bare requirements owe nothing to the folder's project, and leave it alone: %j",
    async (options, expected) => {
      const { box, at } = project();
      const wheel = index.file("a-1.0-py3-none-any.whl");
      box.write({ "pyproject.toml": "not TOML", [`wheels/${wheel.fileName}`]: wheel.content });
      expect(pins(await tpdm.resolveRequirements({ ...at, python, requirements: ["a"], ...options }))).toBe(
        expected,
      );
      expect(readdirSync(box.project)).toEqual(["pyproject.toml", "wheels"]);
    },
  );

  test("cancelling ends a request that is never answered, and credentials reach no event or lock", async () => {
    const { at } = project();
    const controller = new AbortController();
    const auth = { username: "me", password: "s3cret" };
    const guarded = await startIndex([{ name: "a", version: "1.0" }], { auth });
    const events: tpdm.ProgressEvent[] = [];
    const options = {
      ...at,
      python,
      indexes: [guarded.url.replace("//", "//me:s3cret@")],
      strategies: ["static_urls"],
      signal: controller.signal,
      onProgress: (event: tpdm.ProgressEvent) => events.push(event),
    };
    const lock = await tpdm.resolveRequirements({ ...options, requirements: ["a"] });
    expect(events).toContainEqual({ kind: "progress", message: "a 1.0" });
    expect(JSON.stringify([events, lock])).not.toContain("s3cret");

    const reason = new Error("enough");
    const closed = new Promise((resolve) => {
      guarded.options.intercept = (_, response) => {
        response.on("close", resolve);
        controller.abort(reason);
        return true;
      };
    });
    await expect(tpdm.resolveRequirements({ ...options, requirements: ["slow"] })).rejects.toBe(reason);
    await closed;
  });

  test("a conflict names who asks for what, without a login", async () => {
    const link = (login: string): string =>
      `b @ ${index.file("b-1.0-py3-none-any.whl").url.replace("//", `//${login}@`)}`;
    const requirements = [link("me:s3cret"), "a>=2"];
    const error = await tpdm
      .resolveRequirements({ ...project().at, python, requirements })
      .catch((thrown: unknown) => thrown);
    expect(error).toBeInstanceOf(tpdm.ResolutionError);
    const { conflicts } = error as tpdm.ResolutionError;
    expect(conflicts).toContainEqual({
      dependent: { name: "b", version: "1.0" },
      name: "a",
      requirement: "a<2",
    });
    expect(conflicts).toContainEqual({ dependent: undefined, name: "b", requirement: link("****") });
  });

  test.each(["onProgress", "choose"])("an error from %s comes back as it is", async (callback) => {
    const error = new Error("mine");
    const fail = (): never => {
      throw error;
    };
    await expect(tpdm.resolve({ ...project(["a"]).at, [callback]: fail })).rejects.toBe(error);
  });
});

describe("the graph", () => {
  test("folds extras in, and draws a cycle once", async () => {
    const graph = tpdm.dependencyGraph(await tpdm.resolve(project(["hen"]).at));
    expect(graph.cycles).toEqual([["egg==1.0", "hen==1.0"]]);
    expect(graph.installOrder).toEqual(["a==2.0", "egg==1.0", "hen==1.0"]);
    expect(tpdm.formatTree(graph).split("\n")).toEqual([
      "egg==1.0",
      "├── a==2.0 [a]",
      "└── hen==1.0 [hen]",
      "    └── egg==1.0 [egg[shell]] (*)",
    ]);
    expect(() => tpdm.formatTree(graph, "cow")).toThrow("has no package cow");
  });

  test("is whole again when a pylock.toml is resolved with", async () => {
    const at = { ...project(["hen"]).at, lockfile: "pylock.toml" };
    const lock = await tpdm.resolve(at);
    await tpdm.writeLock({ ...at, lock });
    const again = await tpdm.resolve({ ...at, previous: await tpdm.readLock(at) });
    expect(tpdm.dependencyGraph(again)).toEqual(tpdm.dependencyGraph(lock));
  });

  test("keeps the versions of a split apart", async () => {
    const { at } = project(["b; sys_platform == 'win32'", "a>=2; sys_platform != 'win32'"]);
    const { packages } = tpdm.dependencyGraph(await tpdm.resolve(at));
    expect(packages.map(({ id, dependents }) => [id, dependents.length])).toEqual([
      ["a==1.0", 1],
      ["a==2.0", 0],
      ["b==1.0", 0],
    ]);
  });
});

describe("tasks", () => {
  const tasks = `[tool.pdm.scripts]
fail = ["python", "-u", "-c", "import sys; print('out'); print('err', file=sys.stderr); sys.exit(3)"]
wait = ["python", "-c", "import os, time; open('pid.new', 'w').write(str(os.getpid())); os.rename('pid.new', 'pid'); time.sleep(600)"]`;

  test("a failure is a result, and that of a hook an error with its output", async () => {
    const { box, at } = project([], tasks);
    const result = await tpdm.runTask({ ...at, name: "fail" });
    expect([result.exitCode, result.output.split(/\s+/)]).toEqual([3, ["out", "err", ""]]);
    box.write("pyproject.toml", pyproject({}, tasks.replace("fail =", "pre_run =")));
    await expect(tpdm.runTask({ ...at, name: "wait" })).rejects.toMatchObject({
      code: "hook-failed",
      detail: "out\nerr",
    });
  });

  test("cancelling ends the process", async () => {
    const { box, at } = project([], tasks);
    const controller = new AbortController();
    const running = tpdm.runTask({ ...at, name: "wait", signal: controller.signal });
    await expect.poll(() => box.exists("pid") && box.read("pid"), { timeout: 60_000 }).toBeTruthy();
    controller.abort();
    await expect(running).rejects.toMatchObject({ name: "AbortError" });
    expect(() => process.kill(Number(box.read("pid")), 0)).toThrow("ESRCH");
  });
});

test("a wheel, an sdist and an installed package give the same metadata", async () => {
  const { box, at } = project(["tool-kit"]);
  expect(await tpdm.listDistributions(at)).toEqual([]);
  const lock = await tpdm.resolve(at);
  await tpdm.sync({ ...at, lock });
  const names = lock.packages.flatMap(({ files }) => files.map(({ name }) => name));
  for (const name of names) box.write(name, index.file(name).content);
  const installed = await tpdm.readDistribution({ ...at, name: "TOOL.kit" });
  const [wheel, sdist, folder] = await Promise.all(
    [...names, installed.path].map((path) => tpdm.readDistribution({ ...at, path })),
  );
  const common = { name: "tool-kit", version: "1.0", summary: "Tools", fields: { name: ["Tool_Kit"] } };
  const entryPoints = [
    { group: "console_scripts", name: "kit", module: "tool_kit", attribute: "main", extras: ["cli"] },
  ];
  expect(installed).toMatchObject({ ...common, entryPoints });
  expect(folder).toEqual(installed);
  expect(wheel).toMatchObject({ ...common, entryPoints });
  expect(sdist).toMatchObject({ ...common, entryPoints: [], files: undefined });
  expect(wheel?.files?.[0]).toMatchObject({
    path: "tool_kit/__init__.py",
    hash: expect.stringMatching(/^sha256=/),
  });
  expect(installed.files).toContainEqual(wheel?.files?.[0]);
});

test("a fault in pyproject.toml has its line and column", async () => {
  const { box, at } = project();
  box.write("pyproject.toml", '[project]\nname = "x"\ndependencies = ["a=>1"]\n');
  await expect(tpdm.loadProject(at)).rejects.toThrow(/^pyproject\.toml:3:17: project\.dependencies\[0\]/);
});

test.each<[string, string, (at: tpdm.Options) => Promise<unknown>]>([
  ["unknown-group", '"nope"', (at) => tpdm.resolve({ ...at, groups: ["nope"] })],
  ["no-lock", "pdm.lock does not exist", (at) => tpdm.sync(at)],
  ["no-project", "no pyproject.toml", (at) => tpdm.loadProject({ ...at, project: ".." })],
  ["no-working-dir", "absent", (at) => tpdm.loadProject({ ...at, cwd: `${at.cwd}/absent` })],
  ["usage", "gave 9 for a", (at) => tpdm.resolve({ ...at, choose: () => "9" })],
  ["usage", "not a Lock", (at) => tpdm.writeLock({ ...at, lock: {} as tpdm.Lock })],
  [
    "usage",
    "cannot be pylock.toml",
    async (at) => tpdm.writeLock({ ...at, lockfile: "pylock.toml", lock: await tpdm.resolve(at) }),
  ],
  ["invalid-requirement", "", (at) => tpdm.resolveRequirements({ ...at, requirements: ["a=>1"] })],
  ["offline", "not in the cache", (at) => tpdm.resolve({ ...at, offline: true })],
  ["not-installed", "spam", (at) => tpdm.readDistribution({ ...at, name: "spam" })],
  ["no-distribution", "does not exist", (at) => tpdm.readDistribution({ ...at, path: "a.whl" })],
  ["bad-archive", "pyproject.toml", (at) => tpdm.readDistribution({ ...at, path: "pyproject.toml" })],
])("bad input gives %s: %s", async (code, words, call) => {
  const error = await call(project(["a"]).at).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(tpdm.TpdmError);
  expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
});
