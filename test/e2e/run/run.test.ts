import { chmodSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { openContext } from "../../../src/engine/context.js";
import { fireHook } from "../../../src/engine/run/hooks.js";
import { noticePlugins } from "../../../src/engine/run/plugins.js";
import { runTask } from "../../../src/engine/run/run.js";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import type { ProgressEvent } from "../../../src/support/events.js";
import { createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";

const SHOW =
  "import json, sys\ndef main(): print(json.dumps(sys.argv[1:]))\nif __name__ == '__main__': main()";
const AWKWARD = [
  "a b",
  "it's",
  '"q"',
  "$HOME",
  "${HOME}",
  "$(echo x)",
  "`echo x`",
  "a;b",
  "",
  "*",
  "\\",
  "{args}",
  "é",
  "--",
];

let box: Sandbox;
beforeAll(() => {
  box = createSandbox({ folder: "a $b's ${c}", files: { "show.py": SHOW, "sub/.keep": "" } });
});

function define(tasks: string): void {
  box.write("pyproject.toml", pyproject({}, `[tool.pdm.scripts]\n${tasks}\n`));
}

test.each([
  't = "python show.py"',
  't = "python show.py {args}"',
  't.cmd = ["python", "show.py", "{args:x}"]',
  't.shell = "python show.py"',
  't.shell = """\npython show.py\n"""',
  't.shell = "python show.py {args}"',
  't.call = "show:main"',
  't.composite = ["u {args}"]\nu.composite = ["v"]\nv.shell = "python show.py"',
  't.composite = ["show.py"]',
])("arguments arrive as typed in %j", async (tasks) => {
  define(tasks);
  expect(JSON.parse((await box.ok("run", "t", ...AWKWARD)).stdout)).toEqual(AWKWARD);
});

test("{run_cwd} is where the user is, whatever the folder is called", async () => {
  define('t = "show.py {run_cwd} ${NONE:-a} ${PDM_RUN_CWD}"');
  expect(JSON.parse((await box.ok("t", { cwd: "sub" })).stdout)).toEqual([
    box.path("sub"),
    "a",
    box.path("sub"),
  ]);
});

test("the child reads tpdm's standard input, and its exit code is tpdm's", async () => {
  define("");
  expect((await box.tpdm("run", "python", "-c", "exit(int(input()))", { input: "77\n" })).code).toBe(77);
});

test.each([
  ['test = "x"', ["run", "tets"], /"tets" is neither a task nor a program.*\nhint: did you mean "test"/],
  ['t.composite = ["u"]\nu.composite = ["t"]', ["t"], /pyproject.toml:\d+:\d+: .* is recursive: t -> u -> t/],
  ['t = "x"\npre_t.composite = ["t"]', ["t"], /is recursive: pre_t -> pre_t/],
  ['t = {cmd = "x", env_fil = "a"}', ["t"], /t.env_fil is not a task option[\s\S]*did you mean "env_file"/],
  ['t = {cmd = "x", shell = "y"}', ["t"], /has cmd and shell/],
  ['t = {cmd = "x", env.A = 1}', ["t"], /t.env.A must be a string/],
  [`t = "echo 'a"`, ["t"], /scripts.t has a quote that is never closed/],
  ['t.composite = [" "]', ["t"], /composite\[0\] names no command/],
  ['t = {cmd = "python", working_dir = "gone"}', ["t"], /working directory .*gone does not exist/],
  ["", ["run", "gone.py"], /there is no file .*gone.py/],
  ["", ["run", "--env", "A", "python"], /--env takes NAME=value/],
])("%j is explained", async (tasks, args, message) => {
  define(tasks);
  const { code, stderr } = await box.tpdm(...args);
  expect(stderr).toMatch(message);
  expect(code).not.toBe(0);
});

test("a bad line of an env file is named, but its text is not shown", async () => {
  define('t = {cmd = "show.py ${B}", env_file = "bad.env"}');
  box.write("bad.env", Buffer.from("\ufeffA secret\r\nB=2\r\n", "utf16le"));
  const { stdout, stderr } = await box.ok("t");
  expect([stdout.trim(), stderr.trim()]).toEqual([
    '["2"]',
    "warning: bad.env:1: this is not NAME=value, so it is left out",
  ]);
});

test("a pre_script that runs tasks does not set itself off", async () => {
  define('t = "show.py t"\nu = "show.py u"\npre_script.composite = ["u"]');
  expect((await box.ok("t")).stdout.match(/\w/g)).toEqual(["u", "t"]);
});

test("scripts.show_header names each task", async () => {
  define('t = {composite = ["u"], help = "All"}\nu = "show.py"');
  const { stderr } = await box.ok("t", { env: { PDM_SCRIPTS_SHOW_HEADER: "1" } });
  expect(stderr).toBe("Running t: All\nRunning u: show.py\n");
});

describe.skipIf(IS_WINDOWS)("programs (these are POSIX shell scripts)", () => {
  function install(path: string, text: string): void {
    box.write(path, text);
    chmodSync(box.path(path), 0o755);
  }

  test("`pdm` is tpdm on a machine with neither PDM nor Node on PATH", async () => {
    define('t.composite = ["pdm run u", "v"]\nu = "show.py u"\nv.shell = "pdm u && tpdm u"');
    const { stdout } = await box.ok("t", { env: { PATH: box.path("sub") } });
    expect(stdout).toBe('["u"]\n'.repeat(3));
  });

  test("`pdm` stays PDM where that is installed", async () => {
    define('t = "pdm bump"');
    install("own/pdm", "#!/bin/sh\necho the real one");
    const PATH = box.path("own");
    expect((await box.ok("t", { env: { PATH } })).stdout).toBe("the real one\n");
  });

  test("a task finds ./tool in its own folder, wherever the user is", async () => {
    define('t = "./tool"');
    install("tool", "#!/bin/sh\necho found");
    expect((await box.ok("t", { cwd: "sub" })).stdout).toBe("found\n");
  });

  test("a missing interpreter is blamed, and not the program", async () => {
    define("");
    install("stale", "#!/no/such/python\n");
    expect((await box.tpdm("run", "./stale")).stderr).toContain(
      "the interpreter on its #! line does not exist",
    );
  });
});

describe("as a library", () => {
  const exits = (code: number): string => `"python -c 'exit(${code})'"`;

  test("a hook's failure is an error with its exit code, unless it is skipped", async () => {
    define(`pre_lock = ${exits(7)}`);
    const context = await openContext({ cwd: box.project, env: box.env });
    await expect(fireHook(context, "pre_lock")).rejects.toMatchObject({ code: "hook-failed", exitCode: 7 });
    await expect(fireHook({ ...context, skip: [":pre"] }, "pre_lock")).resolves.toBeUndefined();
  });

  test("an abort ends the child", async () => {
    define(`t = "python -c 'import time; open(\\"started\\", \\"w\\"); time.sleep(1000)'"`);
    const controller = new AbortController();
    const running = runTask(
      await openContext({ cwd: box.project, env: box.env, signal: controller.signal }),
      "t",
    );
    await expect.poll(() => box.exists("started"), { timeout: 60_000 }).toBe(true);
    controller.abort(new Error("enough"));
    await expect(running).rejects.toThrow("enough");
  });

  test.each([
    [["pdm-matrix", "PDM_Matrix>=0.1"], ["The plugin pdm-matrix is built in: use `tpdm matrix`"]],
    [
      ["pdm-django", "pdm-bump>=1", "-e ./plugin"],
      [
        "The plugin pdm-bump is built in: use `tpdm version --bump`",
        expect.stringContaining("plugins pdm-django and -e ./plugin;"),
      ],
    ],
  ])("the plugins %j give the notices %j", async (plugins, notices) => {
    box.write("pyproject.toml", pyproject({}, `plugins = ${JSON.stringify(plugins)}`));
    const events: ProgressEvent[] = [];
    noticePlugins(
      await openContext({ cwd: box.project, env: box.env, reporter: (event) => events.push(event) }),
    );
    expect(events.map(({ message }) => message)).toEqual(notices);
  });
});
