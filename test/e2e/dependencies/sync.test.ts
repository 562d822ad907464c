import { chmodSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { listFolder } from "../../../src/support/files.js";
import { CACHE, SITE, snapshot } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { BACKEND_FILES, BUILD_SYSTEM } from "../../helpers/packages.js";
import { pyproject, type Sandbox, systemPython } from "../../helpers/sandbox.js";
import { project, refusal } from "../../helpers/synced.js";

const names = ["main", "extra1", "extra2", "dev1", "dev2", "stray", "pip"];
const index = await startIndex(names.map((name) => ({ name, version: "1.0" })));
const GROUPS = pyproject(
  { dependencies: ["main"], "optional-dependencies": { extra1: ["extra1"], extra2: ["extra2"] } },
  '[dependency-groups]\ndev1 = ["dev1"]\ndev2 = ["dev2"]\n',
);

function present(box: Sandbox, site = SITE): string {
  return listFolder(box.path(site))
    .flatMap((name) => /^(.*)-.*\.dist-info$/.exec(name)?.[1] ?? [])
    .join(" ");
}

describe("groups", async () => {
  const box = project(index, [], { "pyproject.toml": GROUPS });
  await box.ok("lock", "-G:all");

  test.each([
    ["", "dev1 dev2 extra1 extra2 main"],
    ["-G extra1", "dev1 dev2 extra1 main"],
    ["-G dev1", "dev1 main"],
    ["-G:all", "dev1 dev2 extra1 extra2 main"],
    ["-G extra1 -G dev1", "dev1 extra1 main"],
    ["--prod", "main"],
    ["--prod -G extra1", "extra1 main"],
    ["--no-default -G dev2", "dev2"],
    ["--without dev1,extra2", "dev2 extra1 main"],
  ])("install %s gives %s", async (flags, expected) => {
    box.remove(".venv");
    await box.ok("install", ...flags.split(" ").filter(Boolean));
    expect(present(box)).toBe(expected);
  });

  test("--prod with a development group fails", async () => {
    expect(await refusal(box, "install", "--prod", "-G", "dev1")).toContain("leave out --prod");
  });

  test("a group that the lock lacks is an error", async () => {
    await box.ok("lock", "--prod");
    for (const command of ["sync", "install"])
      expect(await refusal(box, command, "-G", "dev1")).toContain("pdm.lock lacks the group dev1");
  });
});

test("--clean removes what is not locked, and --clean-unselected what is not selected, but never pip", async () => {
  const box = project(index, ["stray", "pip"]);
  await box.ok("install");
  box.write("pyproject.toml", GROUPS);
  box.remove("pdm.lock");
  await box.ok("install");
  expect(present(box)).toBe("dev1 dev2 main pip stray");
  await box.ok("sync", "--prod", "--clean");
  expect(present(box)).toBe("dev1 dev2 main pip");

  const before = snapshot(box.project);
  const { stdout } = await box.ok("sync", "--prod", "--clean-unselected", "--dry-run");
  expect(stdout).toBe("Would remove 2 packages\n  - dev1 1.0\n  - dev2 1.0\n");
  expect(snapshot(box.project)).toEqual(before);
  await box.ok("sync", "--prod", "--clean-unselected");
  expect(listFolder(box.path(SITE))).toEqual(["main", "main-1.0.dist-info", "pip", "pip-1.0.dist-info"]);
});

test("a dry run makes neither a lock nor a venv", async () => {
  const box = project(index, ["main"]);
  expect((await box.ok("install", "--dry-run")).stdout).toContain("+ main 1.0");
  expect(listFolder(box.project)).toEqual(["pyproject.toml"]);
});

test("with an outdated lock, --check fails, sync warns, --frozen-lockfile keeps it and install renews it", async () => {
  const box = project(index, ["main"]);
  expect(await refusal(box, "install", "--check")).toContain("pdm.lock does not exist");
  await box.ok("install");
  box.write("pyproject.toml", pyproject({ dependencies: ["main", "stray"] }));
  expect(await refusal(box, "install", "--check")).toContain("pdm.lock does not match pyproject.toml");
  expect((await box.ok("sync")).stderr).toContain("warning: pdm.lock does not match pyproject.toml");
  await box.ok("install", "--frozen-lockfile");
  expect([present(box), box.locked()]).toEqual(["main stray", { main: "1.0" }]);
  await box.ok("install");
  expect(box.locked()).toEqual({ main: "1.0", stray: "1.0" });
});

test("an idle sync asks the index nothing, and --reinstall restores a deleted file", async () => {
  const box = project(index, ["main"]);
  await box.ok("install");
  const [clean, asked] = [snapshot(box.project), index.requests.length];
  box.remove(`${SITE}/main/__init__.py`);
  expect((await box.ok("sync")).stderr).toBe("The environment is up to date\n");
  await box.ok("sync", "--reinstall");
  expect([snapshot(box.project), index.requests.length]).toEqual([clean, asked]);
});

test("a first sync of many packages asks for each page once, and for none that it leaves out", async () => {
  const many = Array.from({ length: 20 }, (_, i) => `p${i}`);
  const own = await startIndex([...many, "elsewhere", "optional"].map((name) => ({ name, version: "1.0" })));
  const dependencies = [...many, "elsewhere; sys_platform == 'aix'"];
  const text = pyproject({ dependencies }, '[dependency-groups]\ndev = ["optional"]\n');
  const box = project(own, [], { "pyproject.toml": text });
  await box.ok("lock", "--no-cache");
  box.remove(".venv");
  own.requests.length = 0;
  // This Python answers only once the index has been asked for a page, so the sync must prefetch to get on.
  const [asked, late, folder] = ["asked", "late", "slow"].map((name) => join(box.root, name)) as [
    string,
    string,
    string,
  ];
  own.options.intercept = () => box.write(asked, "");
  const wait = `for i in $(seq 300); do [ -e '${asked}' ] && break; sleep 0.1; done; [ -e '${asked}' ] || touch '${late}'`;
  box.write(
    join(folder, "python"),
    `#!/bin/sh\n${wait}\ntouch '${folder}/ran'\nexec '${systemPython().path}' "$@"\n`,
  );
  chmodSync(join(folder, "python"), 0o755);
  await box.ok("sync", "--prod", { env: { PATH: `${folder}${delimiter}${box.env.PATH}` } });
  expect([box.exists(join(folder, "ran")), box.exists(late)]).toEqual([!IS_WINDOWS, false]);
  const pages = own.requests.flatMap(({ path }) => /^\/simple\/(.+)\/$/.exec(path)?.[1] ?? []);
  expect(pages.sort()).toEqual(many.sort());
  expect(present(box)).toBe(many.join(" "));

  // A page that cannot be read while Python is asked is reported like any other.
  for (const path of [".venv", CACHE]) box.remove(path);
  await box.ok("lock");
  const [source = ""] = listFolder(box.path(CACHE, "pages"));
  for (const path of [".venv", join(CACHE, "pages", source, "p3")]) box.remove(path);
  box.write(join(CACHE, "pages", source, "p3", "stray"), "");
  const { code, stderr } = await box.tpdm("sync", "--prod");
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^error: .*p3/m)]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("--venv installs into a named venv, and __pypackages__ serves without any", async () => {
  const box = project(index, ["main"]);
  await box.ok("venv", "create", "--name", "other");
  await box.ok("install", "--venv", "other");
  const root = (await box.ok("venv", "--path", "other")).stdout.trim();
  expect([await box.installed(root), box.exists(".venv")]).toEqual([{ main: "1.0" }, false]);

  box.env.PDM_USE_VENV = "0";
  await box.ok("sync");
  expect(box.exists("__pypackages__")).toBe(true);
  expect((await box.ok("run", "python", "-c", "import main; main.main()")).stdout).toBe("main 1.0\n");
});

test("the project is editable, unless --no-self, --no-default or --no-editable says otherwise", async () => {
  const text = `${pyproject({ dependencies: ["main"] }).replace("false", "true")}\n${BUILD_SYSTEM}`;
  const box = project(index, [], { "pyproject.toml": text, "src/demo.py": "", ...BACKEND_FILES });
  const place = (): Promise<string> => box.python("import demo; print(demo.__file__)");
  await box.ok("install", "--no-default");
  await box.ok("install", "--no-self", "--frozen-lockfile", "-L", "other.lock");
  expect(present(box)).toBe("main");
  box.remove("pdm.lock");
  await box.ok("install");
  expect(await place()).toBe(box.path("src/demo.py"));
  await box.ok("sync", "--no-editable", "--clean");
  expect(await place()).toBe(box.path(SITE, "demo.py"));
  await box.ok("sync", "--clean");
  expect(await place()).toBe(box.path("src/demo.py"));
});

test("byte-compiling is optional, and an uninstall takes the bytecode along", async () => {
  const box = project(index, ["main"]);
  await box.ok("install");
  expect(listFolder(box.path(SITE, "main"))).toEqual(["__init__.py"]);
  await box.ok("sync", "--reinstall", { env: { TPDM_COMPILE_BYTECODE: "1" } });
  expect(listFolder(box.path(SITE, "main/__pycache__"))).toEqual([
    expect.stringMatching(/^__init__\..*\.pyc$/),
  ]);
  await box.ok("remove", "main");
  expect(listFolder(box.path(SITE))).toEqual([]);
});
