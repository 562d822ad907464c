/** Venvs, launchers, builds and the journal on Windows, on both runtimes. */
import { randomBytes } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { type Index, startIndex } from "../helpers/index-server.js";
import { sourceTree, TINY_BACKEND } from "../helpers/packages.js";
import { pyproject, succeeded } from "../helpers/sandbox.js";
import { RUNTIMES, WindowsBox, windowsPath } from "./box.js";

const DEEP = `deep/${"a_rather_long_directory_name/".repeat(10)}data.txt`;
const SITE = ".venv/Lib/site-packages";
/** Enough for the executable to share the linking with a thread. */
const MANY_FILES = Object.fromEntries(Array.from({ length: 1200 }, (_, i) => [`large/m${i}.py`, ""]));

let index: Index;

beforeAll(async () => {
  const echo = "import json, sys\ndef main():\n    print(json.dumps(sys.argv[1:]))\n    return 7\n";
  index = await startIndex([
    { name: "tool", version: "1.0", scripts: { echo: "tool:main" }, files: { "tool.py": echo } },
    { name: "app", version: "1.0", requires: ["console; os_name == 'nt'", "posix-only; os_name != 'nt'"] },
    { name: "console", version: "1.0", tags: ["py3-none-win_amd64", "py3-none-manylinux1_x86_64"] },
    { name: "posix-only", version: "1.0" },
    { name: "source", version: "1.0", tags: [], sdist: "dynamic", build: { backend: "index" } },
    { name: "deep", version: "1.0", files: { [DEEP]: "far" } },
    ...["1.0", "2.0"].flatMap((version) =>
      ["a", "b"].map((name) => ({ name, version, scripts: { [name]: `${name}:main` } })),
    ),
    {
      name: "waiter",
      version: "1.0",
      scripts: { waiter: "waiter:main" },
      files: {
        "waiter.py":
          "import os, time\ndef main():\n    open('held', 'w').close()\n    while not os.path.exists('done'): time.sleep(0.05)\n",
      },
    },
    { name: "large", version: "1.0", files: { "large/data.bin": randomBytes(2_000_000), ...MANY_FILES } },
    TINY_BACKEND,
  ]);
});

describe.each(RUNTIMES)("on %s", (runtime) => {
  const project = (dependencies: string[], folder = "project"): WindowsBox =>
    new WindowsBox(runtime, { index, folder, files: { "pyproject.toml": pyproject({ dependencies }) } });

  /** Does `work` while a program that ends when the file `done` appears is running. */
  async function during<T>(box: WindowsBox, program: Promise<unknown>, work: () => Promise<T>): Promise<T> {
    await expect.poll(() => box.exists("held"), { timeout: 100_000 }).toBe(true);
    try {
      return await work();
    } finally {
      box.write("done", "");
      await program;
    }
  }

  test("a new project in a directory with spaces and accents gets a venv, Windows wheels and launchers", async () => {
    const box = new WindowsBox(runtime, { index, folder: "mon café & thé" });
    await box.ok("init", "-n", "--name", "demo", "--no-git");
    await box.ok("add", "app", "tool");
    expect(Object.keys(box.locked())).toEqual(["app", "console", "posix-only", "tool"]);
    expect(await box.installed()).toEqual({ app: "1.0", console: "1.0", tool: "1.0" });
    expect(box.read(`${SITE}/console-1.0.dist-info/WHEEL`)).toContain("win_amd64");
    expect(await box.python("import sys; print(sys.prefix.encode().hex())")).toBe(
      Buffer.from(windowsPath(box.path(".venv"))).toString("hex"),
    );
    const { code, stdout } = await box.script("echo", "a b", 'say "hi"');
    expect([code, JSON.parse(stdout)]).toEqual([7, ["a b", 'say "hi"']]);
    box.write("enter.cmd", '@call .venv\\Scripts\\activate.bat\r\n@python -c "import tool"\r\n');
    succeeded(await box.run("cmd.exe", "/d", "/c", "enter.cmd"));
    await box.ok("remove", "tool");
    expect(box.exists(".venv/Scripts/echo.exe")).toBe(false);
  });

  test("a large wheel is unpacked in a thread, and hard-linked from the cache", async () => {
    const box = project(["large"]);
    await box.ok("install");
    expect(statSync(box.path(SITE, "large/data.bin"))).toMatchObject({ size: 2_000_000, nlink: 2 });
  });

  test("an sdist is built with a backend from the index", async () => {
    const box = project(["source"], "two words");
    await box.ok("install");
    expect(await box.installed()).toEqual({ source: "1.0" });
  });

  test("the project builds into an sdist and a wheel", async () => {
    const box = new WindowsBox(runtime, {
      index,
      folder: "café",
      files: sourceTree({ name: "demo", version: "1.0" }),
    });
    await box.ok("build");
    expect(readdirSync(box.path("dist"))).toEqual(
      expect.arrayContaining(["demo-1.0-py3-none-any.whl", "demo-1.0.tar.gz"]),
    );
    await box.ok("check", "dist\\demo-1.0-py3-none-any.whl");
  });

  test("an editable project imports from a directory whose name is not ASCII", async () => {
    const system = '[build-system]\nrequires = ["pdm-backend"]\nbuild-backend = "pdm.backend"\n';
    const box = new WindowsBox(runtime, {
      index,
      folder: "café 日本",
      files: {
        "pyproject.toml": `[project]\nname = "demo"\nversion = "1.0"\nrequires-python = ">=3.9"\n${system}`,
        "src/demo/__init__.py": "MARK = 1\n",
      },
    });
    await box.ok("install");
    box.write("src/demo/__init__.py", "MARK = 22\n");
    expect(await box.python("import demo; print(demo.MARK)")).toBe("22");
  });

  test("a path dependency that is typed with backslashes is saved with slashes", async () => {
    const box = project([]);
    box.write(sourceTree({ name: "near", version: "1.0" }, "libs/près"));
    await box.ok("add", "-d", "-e", ".\\libs\\près");
    expect(box.lock().package).toMatchObject([{ name: "near", path: "./libs/près" }]);
    expect(await box.python("import near; print(near.__version__)")).toBe("1.0");
    await box.ok("remove", "-d", "near");
    expect(readdirSync(box.path(SITE)).filter((name) => name.endsWith(".pth"))).toEqual([]);
  });

  test("a file whose path is longer than 260 characters is installed and removed", async () => {
    const box = project(["deep"]);
    await box.ok("install");
    expect(box.read(`${SITE}/${DEEP}`)).toBe("far");
    await box.ok("remove", "deep");
    expect(box.exists(`${SITE}/deep`)).toBe(false);
  });

  test("a file that another program holds open fails the change, which is rolled back", async () => {
    const box = project(["a==1.0", "b==1.0"]);
    await box.ok("install");
    const before = [box.read("pyproject.toml"), box.read("pdm.lock")];
    const hold =
      "import b, os, time\nheld = open(b.__file__)\nopen('held', 'w').close()\nwhile not os.path.exists('done'): time.sleep(0.05)";
    const failed = await during(box, box.python(hold), () => box.tpdm("add", "a==2.0", "b==2.0"));
    expect(failed).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/b.__init__\.py: .*\nhint: close/),
    });
    expect([box.read("pyproject.toml"), box.read("pdm.lock")]).toEqual(before);
    expect(await box.installed()).toEqual({ a: "1.0", b: "1.0" });
    await box.ok("add", "a==2.0", "b==2.0");
    expect(succeeded(await box.script("b")).stdout.trim()).toBe("b 2.0");
  });

  test("a sync goes on while a program of another package is running", async () => {
    const box = project(["waiter", "a==1.0"]);
    await box.ok("install");
    await during(box, box.script("waiter"), () => box.ok("add", "a==2.0"));
    expect(await box.installed()).toEqual({ a: "2.0", waiter: "1.0" });
  });
});
