/** Tasks and their quoting on Windows, on both runtimes. */
import { beforeAll, describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../src/support/environment.js";
import { pyproject } from "../helpers/sandbox.js";
import { RUNTIMES, WindowsBox } from "./box.js";

const TASKS = String.raw`[tool.pdm.scripts]
words = 'python scripts\show.py'
quoted = 'python "scripts\show.py" "a b" \"c\"'
shell = { shell = 'python scripts\show.py' }
inside = { shell = 'python scripts\show.py "<{args}>"' }
own = { shell = 'python scripts\show.py %GREETING%', env = { GREETING = "hello" } }
chain = { composite = ['python scripts\show.py'] }
fails = { shell = "exit 9" }
again = { shell = "{pdm} --version && pdm --version" }
`;

/** cmd.exe would act on each of these, or a program's parser would. */
const AWKWARD = [
  "%OS%",
  "100%",
  "%%",
  'a\\%"',
  "a b",
  'say "hi"',
  "a&b|c",
  "<x>",
  "^",
  "(x)",
  "!OS!",
  "back\\",
  "é",
  "",
];

describe.each(RUNTIMES)("on %s", (runtime) => {
  let box: WindowsBox;
  const shown = async (...args: string[]): Promise<string[]> =>
    JSON.parse((await box.ok("run", ...args)).stdout);

  beforeAll(async () => {
    box = new WindowsBox(runtime, {
      folder: "mes tâches",
      files: {
        "pyproject.toml": pyproject({}, TASKS),
        "scripts/show.py": "import json, sys\nprint(json.dumps(sys.argv[1:]))\n",
        "show.cmd": "@python scripts\\show.py %*\r\n",
      },
    });
    await box.ok("install");
  });

  test.each(["words", "shell", "chain"])("%s gets its arguments as they were typed", async (name) => {
    expect(await shown(name, ...AWKWARD)).toEqual(AWKWARD);
  });

  test("a batch file gets its arguments as they were typed", async () => {
    // Unlike Windows, Wine expands variables once more in what `%*` stands for.
    const words = [...AWKWARD.filter((word) => IS_WINDOWS || !word.includes("%")), 'x" & exit 3 & "'];
    expect(await shown(".\\show.cmd", ...words)).toEqual(words);
  });

  test("a line break, which cmd.exe would take for the end of the command, is refused", async () => {
    const outcome = await box.tpdm("run", "shell", "one\ntwo");
    expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining("line break") });
  });

  test("a backslash in a task is part of a path, unless it escapes a quote", async () => {
    expect(await shown("quoted")).toEqual(["a b", '"c"']);
  });

  test("arguments stay text inside the task's own quotes", async () => {
    expect(await shown("inside", "%OS%", "a&b", 'say "hi"')).toEqual(['<%OS% a&b say "hi">']);
  });

  test("the task's own variables are expanded", async () => {
    expect(await shown("own")).toEqual(["hello"]);
  });

  test("the exit code comes through", async () => {
    expect((await box.tpdm("run", "fails")).code).toBe(9);
  });

  test("a task can call tpdm again", async () => {
    const { stdout } = await box.ok("run", "again");
    expect(stdout.trim().split(/\s*\n/)).toEqual([`tpdm ${TPDM_VERSION}`, `tpdm ${TPDM_VERSION}`]);
  });
});
