/** Tests `sync --target`, which fills a plain directory for another machine. */
import { statSync } from "node:fs";
import { expect, test } from "vitest";
import { snapshot } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { sourceTree } from "../../helpers/packages.js";
import { systemPython } from "../../helpers/sandbox.js";
import { project, refusal, relock } from "../../helpers/synced.js";

const RELEASES = [
  { name: "app", version: "1.0", requires: ['win; sys_platform == "win32"'], scripts: { app: "app:main" } },
  { name: "win", version: "1.0" },
  { name: "native", version: "1.0", tags: ["cp312-cp312-manylinux_2_17_aarch64", "cp313-cp313-win_amd64"] },
];
const LAMBDA = ["--platform", "manylinux2014_aarch64", "--python", "3.12"];

test("the directory follows the platform, the Python and the lockfile, and keeps the user's files", async () => {
  const box = project(await startIndex(RELEASES), ["app", "native"], { "out/handler.py": "mine" });
  const tag = (): string | undefined => /Tag: (.*)/.exec(box.read("out/native-1.0.dist-info/WHEEL"))?.[1];
  await box.ok("lock");
  await box.ok("sync", "--target", "out", "--platform", "win_amd64", "--python", "3.13");
  expect([tag(), box.exists("out/win")]).toEqual(["cp313-cp313-win_amd64", true]);
  await box.ok("sync", "--target", "out", ...LAMBDA);
  expect([tag(), box.exists("out/win")]).toEqual(["cp312-cp312-manylinux_2_17_aarch64", false]);
  expect(await refusal(box, "sync", "--target", "out", "--platform", "macos")).toContain(
    "native 1.0 has no file",
  );
  await relock(box, "win");
  await box.ok("sync", "--target", "out", ...LAMBDA);
  expect(["out/app", "out/bin/app", "out/native", ".venv"].filter((path) => box.exists(path))).toEqual([]);
  expect(box.read("out/handler.py")).toBe("mine");
});

test("two checkouts give the same bytes, which run without a venv", async () => {
  const index = await startIndex(RELEASES);
  const [first, second] = ["one", "another"].map((folder) =>
    project(
      index,
      ["app", "local @ file:///${PROJECT_ROOT}/local"],
      sourceTree({ name: "local", version: "1.0" }, "local"),
      { folder },
    ),
  );
  if (!first || !second) throw new Error("two sandboxes were made");
  await first.ok("lock");
  second.write("pdm.lock", first.read("pdm.lock"));
  await first.ok("sync", "--target", "out", "--dry-run");
  expect(first.exists("out")).toBe(false);
  await first.ok("sync", "--target", "out");
  await second.ok("sync", "--target", "a/b", { env: { TPDM_COMPILE_BYTECODE: "1" } });
  expect(snapshot(second.path("a/b"))).toEqual(snapshot(first.path("out")));
  expect(statSync(first.path("out/app/__init__.py")).nlink).toBe(1);
  expect(first.read("out/bin/app")).toMatch(/^#!\/usr\/bin\/env python3\n/);
  const run = await first.run(systemPython().path, "-c", "import app, local; app.main()", { cwd: "out" });
  expect(run.stdout).toBe("app 1.0\n");
});

test("a wheel that is built here for another platform is refused", async () => {
  const onBuild =
    "import tiny_backend as t, os; w = t._write_wheel; t._write_wheel = lambda d, *a: (lambda n: os.rename(f'{d}/{n}', f'{d}/c-1.0-py3-none-linux_s390x.whl') or 'c-1.0-py3-none-linux_s390x.whl')(w(d, *a))";
  const index = await startIndex([
    { name: "c", version: "1.0", tags: [], sdist: "static", build: { onBuild } },
  ]);
  const box = project(index, ["c"], { "out/handler.py": "" });
  await box.ok("lock");
  expect(await refusal(box, "sync", "--target", "out", ...LAMBDA)).toContain(
    "building it here gave c-1.0-py3-none-linux_s390x.whl",
  );
});

test("a build that fails says that the target has no wheel", async () => {
  const build = { onBuild: "raise SystemExit('no compiler')" };
  const index = await startIndex([{ name: "c", version: "1.0", tags: [], sdist: "static", build }]);
  const box = project(index, ["c"], { "out/handler.py": "" });
  await box.ok("lock");
  expect(await refusal(box, "sync", "--target", "out", ...LAMBDA)).toMatch(
    /no compiler.*whatever has no locked wheel for Python 3\.\d+ on manylinux/s,
  );
});

test("the user's own code is never overwritten", async () => {
  const box = project(await startIndex(RELEASES), ["app"], { "src/app/__init__.py": "mine" });
  await box.ok("lock");
  expect(await refusal(box, "sync", "--target", "src")).toContain("which tpdm did not put there");
  for (const args of [
    ["--target", "."],
    ["--target", "pdm.lock"],
    ["--platform", "linux"],
  ])
    expect((await box.tpdm("sync", ...args)).code).toBe(2);
});
