// The examples of PDM's manual on scripts. Stand-ins for flask, flake8 and pytest say how they were called.
import { beforeAll, describe, expect, test } from "vitest";
import { joinWords } from "../../../src/scripts/shell-words.js";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { TPDM_COMMAND } from "../../helpers/machine.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../../helpers/sandbox.js";

const standIn = (name: string, failure: number): string =>
  `#!/bin/sh\necho ${name} "$@" $FOO $FLASK_DEBUG\ncase "$FAIL" in *${name}*) exit ${failure};; esac`;

const START = 'start.cmd = "flask run -p 54321"';
const CHECKS = 'lint = "flake8"\ntest = "pytest"';
const ARGS = `cmd = "echo '--before {args} --after'"
shell = {shell = "echo '--before {args} --after'"}
composite = {composite = ["cmd --something", "shell {args}"]}`;
const DEFAULTS = `test = "echo '--before {args:--default --value} --after'"`;
const COMPRESS = 'pre_compress = "flake8"\ncompress = "pytest"\npost_compress = "flask"';
const SKIPPING = `${["pre_task1", "task1", "post_task1", "pre_task2", "task2"].map((name) => `${name} = "echo ${name}"`).join("\n")}
my-composite.composite = ["task1", "task2"]`;

/** The tasks, the command line with any variables before it, what it prints, and its exit code. */
const EXAMPLES: readonly (readonly [tasks: string, line: string, output: string, code?: number])[] = [
  ["", "run flask run -p 54321", "flask run -p 54321"],
  ['start = "flask run -p 54321"', "run start", "flask run -p 54321"],
  ['start = "flask run -p 54321"', "run start -h 0.0.0.0", "flask run -p 54321 -h 0.0.0.0"],
  ['start = "flask run -p 54321"', "start", "flask run -p 54321"],
  ['lock = "echo task"', "run lock", "task"],
  ['lock = "echo task"', "lock --check", "", 1],
  ['start = {cmd = "flask run -p 54321"}', "start", "flask run -p 54321"],
  ['start = {cmd = [\n"flask",\n"run",\n# A comment\n"-p", "54321"\n]}', "start", "flask run -p 54321"],
  [
    'errors = {shell = "cat error.log|grep CRITICAL > critical.log; cat critical.log"}',
    "errors",
    "CRITICAL b",
  ],
  ['foobar = {call = "foo_package.bar_module:main"}', "foobar", "()"],
  [`foobar = {call = "foo_package.bar_module:main('dev')"}`, "foobar", "('dev',)"],
  [`${CHECKS}\nall = {composite = ["lint", "test"]}`, "run all", "flake8\npytest"],
  [`${CHECKS}\nall = {composite = ["lint", "test"]}`, "FAIL=flake8 run all", "flake8", 3],
  [
    `${CHECKS}\nall = {composite = ["lint", "test"], keep_going = true}`,
    "FAIL=flake8 run all",
    "flake8\npytest",
    3,
  ],
  [
    `${CHECKS}\nall = {composite = ["lint", "test"], keep_going = true}`,
    "FAIL=flake8,pytest run all",
    "flake8\npytest",
    4,
  ],
  [
    `${CHECKS}\nall = {composite = ["lint mypackage/", "test -v tests/"]}`,
    "run all x",
    "flake8 mypackage/ x\npytest -v tests/ x",
  ],
  [`mytask.composite = ["echo 'Hello'", "echo 'World'"]`, "mytask", "Hello\nWorld"],
  [`${START}\nstart.env = {FOO = "bar", FLASK_DEBUG = "1"}`, "start", "flask run -p 54321 bar 1"],
  [
    `${START}\nstart.env.FOO = "in"\nall = {composite = ["start"], env.FOO = "out"}`,
    "all",
    "flask run -p 54321 out",
  ],
  [`${START}\nstart.env_file = ".env"`, "start", "flask run -p 54321 hello-42"],
  [`${START}\nstart.env_file = ".env"`, "FOO=set start", "flask run -p 54321 set"],
  [`${START}\nstart.env_file.override = ".env"`, "FOO=set start", "flask run -p 54321 hello-42"],
  [
    `${START}\nstart.env_file = ".env"\nstart.env.FOO = "\${VAR}\${NONE:-d}"`,
    "start",
    "flask run -p 54321 42d",
  ],
  ['start.cmd = "ls"\nstart.working_dir = "foo_package"', "start", "bar_module.py"],
  ['_.env_file = ".env"\nmigrate_db = "flask db upgrade"', "migrate_db", "flask db upgrade hello-42"],
  ['root = "ls ${PDM_PROJECT_ROOT}/foo_package"', "root", "bar_module.py"],
  [ARGS, "run cmd --user --provided", "--before --user --provided --after"],
  [ARGS, "run cmd", "--before  --after"],
  [ARGS, "run shell --user --provided", "--before --user --provided --after"],
  [ARGS, "run shell", "--before  --after"],
  [
    ARGS,
    "run composite --user --provided",
    "--before --something --after\n--before --user --provided --after",
  ],
  [ARGS, "run composite", "--before --something --after\n--before  --after"],
  [DEFAULTS, "run test --user --provided", "--before --user --provided --after"],
  [DEFAULTS, "run test", "--before --default --value --after"],
  [
    "whoami = { shell = \"echo `{pdm} -V` was called as '{pdm} -V'\" }",
    "whoami",
    `tpdm ${TPDM_VERSION} was called as ${joinWords(TPDM_COMMAND.flatMap((word, index) => (index === 1 ? ["--", word] : word)))} -V`,
  ],
  [
    `test_shell = {shell = "a", help = "shell command"}\ntest_cmd = "flask db upgrade"\n_helper = "a"
test_script = {call = "a:b", help = "call a python function"}`,
    "run --list",
    `Name         Type   Description
test_cmd     cmd    flask db upgrade
test_script  call   call a python function
test_shell   shell  shell command`,
  ],
  [COMPRESS, "run compress x", "flake8\npytest x\nflask"],
  [COMPRESS, "FAIL=pytest run compress", "flake8\npytest", 4],
  [COMPRESS, "run --skip=:all compress", "pytest"],
  [COMPRESS, "run --skip=:pre compress", "pytest\nflask"],
  [COMPRESS, "PDM_SKIP_HOOKS=:post run compress", "flake8\npytest"],
  [COMPRESS, "PDM_SKIP_HOOKS=:post run --skip :pre compress", "pytest\nflask"],
  [SKIPPING, "run --skip pre_task1,task2 my-composite", "task1\npost_task1"],
];

describe.skipIf(IS_WINDOWS)("examples (they are written for a POSIX shell)", () => {
  let box: Sandbox;
  beforeAll(async () => {
    const files = {
      "tools/flask": standIn("flask", 2),
      "tools/flake8": standIn("flake8", 3),
      "tools/pytest": standIn("pytest", 4),
      "foo_package/bar_module.py": "def main(*args): print(args)",
      "error.log": "INFO a\nCRITICAL b\n",
      ".env": "VAR=42\nFOO=hello-${VAR}\n",
    };
    box = createSandbox({ files, env: { PYTHONDONTWRITEBYTECODE: "1" } });
    succeeded(await box.run("chmod", "-R", "+x", "tools"));
    box.env.PATH = `${box.path("tools")}:${box.env.PATH}`;
  });

  test.each(EXAMPLES.map(([tasks, line, output, code = 0]) => ({ tasks, line, output, code })))(
    "$line with $tasks",
    async ({ tasks, line, output, code }) => {
      box.write("pyproject.toml", pyproject({}, `[tool.pdm.scripts]\n${tasks}\n`));
      const words = line.split(" ");
      const env = /^[A-Z_]+=/.test(line) ? Object.fromEntries([words.shift()?.split("=") ?? []]) : {};
      const outcome = await box.tpdm(...words, { env });
      expect([outcome.stdout.trimEnd(), outcome.code], outcome.stderr).toEqual([output, code]);
    },
  );
});
