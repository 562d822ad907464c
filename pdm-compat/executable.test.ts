/** tpdm as Python users get it: the executable and the wheel that `npm run dist` builds. */
import { execFile } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { withZip } from "../src/store/zip.js";
import { IS_WINDOWS } from "../src/support/environment.js";
import { startIndex } from "../test/helpers/index-server.js";
import { REPOSITORY, systemPython } from "../test/helpers/machine.js";
import {
  createSandbox,
  pyproject,
  type Sandbox,
  succeeded,
  temporaryFolder,
} from "../test/helpers/sandbox.js";
import { installTools } from "./peers.js";

const release = temporaryFolder();
const executable = join(release, IS_WINDOWS ? "tpdm.exe" : "tpdm");
const index = await startIndex([{ name: "a", version: "1.0" }]);
let wheel = "";

beforeAll(async () => {
  await promisify(execFile)(process.execPath, [
    join(REPOSITORY, ".config/release/main.mjs"),
    "--out",
    release,
  ]);
  wheel = join(release, readdirSync(release).find((name) => name.endsWith(".whl")) as string);
});

function project(tasks = ""): Sandbox {
  const text = pyproject({ dependencies: ["a"] }, `[tool.pdm.scripts]\n${tasks}\n`);
  return createSandbox({ index, files: { "pyproject.toml": text } });
}

describe("the wheel", () => {
  test("does the main job after pip has installed it, with no Node on PATH", async () => {
    const box = createSandbox({ index: "pypi" });
    const script = join(REPOSITORY, "test", "release", "smoke.py");
    const { stdout } = succeeded(await box.run(systemPython().path, script, release));
    expect(stdout).toMatch(new RegExp(`^tpdm ${TPDM_VERSION} .*Bun`));
  });

  test("passes twine's check and tpdm's, and is under PyPI's limit of 100 MB", async () => {
    const box = createSandbox();
    succeeded(await box.run((await installTools("twine"))("twine"), "check", "--strict", wheel));
    expect(succeeded(await box.run(executable, "check", wheel)).stderr).not.toContain("warning");
    expect(statSync(wheel).size).toBeLessThan(100e6);
  });

  test("has the notices of the runtime and of the bundled libraries", async () => {
    const notices = await withZip(wheel, "the wheel", (zip) =>
      zip.entries.filter(({ name }) => name.endsWith("NOTICES")).map((entry) => zip.read(entry).toString()),
    );
    for (const part of ["JavaScriptCore", "GNU LIBRARY GENERAL PUBLIC LICENSE", "\nundici ", "\nsmol-toml "])
      expect(notices.join("")).toContain(part);
  });
});

describe("the executable", () => {
  test("works without Python up to where it needs one", async () => {
    const box = project();
    box.env.PATH = box.home;
    expect(succeeded(await box.run(executable, "--version")).stdout).toBe(`tpdm ${TPDM_VERSION}\n`);
    succeeded(await box.run(executable, "check"));
    const { code, stderr } = await box.run(executable, "install");
    expect([code, stderr]).toEqual([1, expect.stringContaining("tpdm python install")]);
  });

  test("has every built-in template's files inside", async () => {
    const box = project();
    for (const name of ["minimal", "library", "application"]) {
      succeeded(await box.run(executable, "new", "-n", "--name", "example-package", name, `../${name}`));
      for (const file of readdirSync(join(REPOSITORY, "templates", name), {
        recursive: true,
        encoding: "utf8",
      }))
        expect([file, box.exists(join("..", name, file))]).toEqual([file, true]);
    }
  });

  test("reads none of a JavaScript project's files", async () => {
    const box = project();
    box.write({
      ".env": "FROM_FILE=1\n",
      ".env.local": "FROM_FILE=1\n",
      "bunfig.toml": 'preload = ["./loud.js"]\n',
      "loud.js": 'console.log("loaded");\n',
      "package.json": "{ broken",
      "tsconfig.json": "{ broken",
    });
    succeeded(await box.run(executable, "install"));
    const outcome = await box.run(
      executable,
      "run",
      "python",
      "-c",
      "import os; print(os.getenv('FROM_FILE'))",
    );
    expect([outcome.stdout.trim(), outcome.stderr]).toEqual(["None", ""]);
  });

  test("passes the variables of Bun and Node on to a task, and does not obey them", async () => {
    const box = project('show = "python show.py"');
    box.write({
      "loud.js": 'console.log("loaded");\n',
      "show.py": "import json, os; print(json.dumps({**os.environ}))",
    });
    const env = {
      BUN_OPTIONS: "--preload ./loud.js",
      BUN_BE_BUN: "1",
      BUN_INSPECT: "127.0.0.1:0?wait=1",
      BUN_INSPECT_PRELOAD: "./loud.js",
      BUN_CONFIG_VERBOSE_FETCH: "curl",
      NODE_OPTIONS: "--require ./loud.js",
      NODE_DEBUG: "*",
      NODE_ENV: "test",
      NODE_TLS_REJECT_UNAUTHORIZED: "0",
    };
    const plain = succeeded(await project().run(executable, "install"));
    expect(await box.run(executable, "install", { env })).toEqual(plain);
    const { stdout, stderr } = await box.run(executable, "run", "show", { env });
    expect([JSON.parse(stdout), stderr]).toEqual([expect.objectContaining(env), ""]);
  });
});

describe.skipIf(IS_WINDOWS)("the executable's `run` on a POSIX system", () => {
  const PID = "python -c 'import os; print(os.getpid())'";
  let box: Sandbox;
  beforeAll(async () => {
    box = project(
      `pid = "${PID}"\ntwice.composite = ["pid", "pid"]\nhooked = "${PID}"\npost_hooked = "true"`,
    );
    succeeded(await box.run(executable, "install"));
  });

  test.each([
    ["pid", [true]],
    ["twice", [false, true]],
    ["hooked", [false]],
  ])("becomes the program of %s only when nothing follows it", async (task, expected) => {
    const { child, done } = box.start(executable, "run", task);
    const pids = succeeded(await done)
      .stdout.trim()
      .split("\n");
    expect(pids.map((pid) => Number(pid) === child.pid)).toEqual(expected);
  });

  test("leaves the program SIGPIPE's default action", async () => {
    const outcome = await box.run(executable, "run", "sh", "-c", "kill -PIPE $$; echo survived");
    expect([outcome.signal, outcome.stdout]).toEqual(["SIGPIPE", ""]);
  });

  test("keeps the loader's variables", async () => {
    const env = { DYLD_LIBRARY_PATH: box.home };
    const code = "import os; print(os.environ['DYLD_LIBRARY_PATH'])";
    expect((await box.run(executable, "run", "python", "-c", code, { env })).stdout).toBe(`${box.home}\n`);
  });

  test("stands in for a `pdm` that is not installed", async () => {
    const env = { PATH: box.home };
    const { stdout } = await box.run(executable, "run", "/bin/sh", "-c", "pdm --version; tpdm --version", {
      env,
    });
    expect(stdout).toBe(`tpdm ${TPDM_VERSION}\n`.repeat(2));
  });
});
