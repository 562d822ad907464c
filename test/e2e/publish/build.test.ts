import { expect, test } from "vitest";
import { listFolder } from "../../../src/support/files.js";
import { sourceTree } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";

const [SDIST, WHEEL] = ["demo-1.0.tar.gz", "demo-1.0-py3-none-any.whl"];
const RECORD_CALL = `import os
if hook.startswith("build_"):
    with open(os.environ["CALLS"], "a") as log:
        print(hook, os.path.exists("PKG-INFO"), os.environ.get("SOURCE_DATE_EPOCH"), settings, file=log)`;

function project(onBuild: string, rest = ""): Sandbox {
  const box = createSandbox({ files: sourceTree({ name: "demo", version: "1.0", build: { onBuild } }) });
  box.write("pyproject.toml", box.read("pyproject.toml") + rest);
  box.env.CALLS = box.path("../calls");
  return box;
}

test("the wheel is built from the sdist, between the hooks, with settings and SOURCE_DATE_EPOCH", async () => {
  const hook = (name: string): string =>
    `${name} = "python -c \\"import os; print('${name}', len(os.listdir('dist')))\\""\n`;
  const box = project(RECORD_CALL, `[tool.pdm.scripts]\n${hook("pre_build")}${hook("post_build")}`);
  const { stdout, stderr } = await box.ok("build", "-Ca=1", "-Ca=2", {
    env: { SOURCE_DATE_EPOCH: "1700000000" },
  });
  expect(listFolder(box.path("dist"))).toEqual([WHEEL, SDIST]);
  expect(stderr).toContain(WHEEL);
  expect(stdout.trim().split(/\r?\n/)).toEqual(["pre_build 0", "post_build 2"]);
  expect(box.read("../calls").trim().split(/\r?\n/)).toEqual([
    "build_sdist False 1700000000 {'a': ['1', '2']}",
    "build_wheel True 1700000000 {'a': ['1', '2']}",
  ]);
});

test("cleaning removes only the project's earlier distributions, even in its own folder", async () => {
  const box = project(RECORD_CALL);
  const kept = ["demo-data.zip", "demo_extra-0.9-py3-none-any.whl", "notes.txt"];
  const old = ["demo-0.9.tar.gz", "demo-0.9.tar.gz.asc"];
  box.write(Object.fromEntries([...kept, ...old].map((name) => [name, ""])));
  const present = (): string[] => [...kept, ...old, SDIST, WHEEL].filter((name) => box.exists(name));
  await box.ok("build", "-d", ".", "--no-wheel", "--no-clean", { cwd: "src" });
  expect(present()).toEqual([...kept, ...old, SDIST]);
  await box.ok("build", "-d", ".", "--no-sdist");
  expect(present()).toEqual([...kept, WHEEL]);
  expect(box.read("../calls")).toContain("build_wheel False");
});

test("a wheel that fails leaves no sdist to publish", async () => {
  const box = project('assert hook != "build_wheel", "the sdist lacks a file"');
  const { code, stderr } = await box.tpdm("build");
  expect(code).toBe(1);
  expect(stderr).toContain(`cannot build a wheel from ${SDIST}`);
  expect(stderr).toContain("the sdist lacks a file");
  expect(listFolder(box.path("dist"))).toEqual([]);
});

test("a project that is no distribution is refused", async () => {
  const { code, stderr } = await createSandbox({ files: { "pyproject.toml": pyproject() } }).tpdm("build");
  expect([code, stderr]).toEqual([1, expect.stringContaining("set distribution = true")]);
});
