// Each task runs under PDM and under tpdm in one project. They must agree on what ran, in which order, with
// which arguments, folder and variables, and on the exit code.
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { splitWords } from "../src/scripts/shell-words.js";
import { IS_WINDOWS } from "../src/support/environment.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../test/helpers/sandbox.js";
import pdmBatch from "./pdm_batch.py?raw";
import { askPython, peerPython } from "./peers.js";

/** The tasks, the words after `run`, and the folder to start in. */
type Case = readonly [tasks: string, words: string, cwd?: string];

const PIPELINE = 'pre_t = "show pre"\nt = "show t"\npost_t = "show post"';
const HOOKS = ["pre_run", "post_run", "pre_script", "post_script"]
  .map((name) => `${name} = "show ${name}"`)
  .join("\n");
const NESTED = `${HOOKS}\n${PIPELINE}\nu = "show u"\nall.composite = ["t", "u"]\npre_all = "show pre_all"\npost_all = "show post_all"`;

const CASES: readonly Case[] = [
  ['t = "show a b"', "t"],
  ['t = "show a"', "t -h --list 'b c' '$V_OUTER;' '' \\\"", "sub"],
  ['t = "show a"', "t -- -x"],
  ['t = "show a"', "-- t x"],
  [`t = '''show "a b" 'c d' e\\ f "g\\"h" '' # i'''`, "t"],
  [`t = '''show $'a' $"b" * ~ | > && $V_OUTER'''`, "t"],
  ['t = """\nshow a\n  b \\\n  c\n"""', "t"],
  ['t = ["show", "a b", "\'c\'"]', "t d"],
  ['t.cmd = ["show", "{args}", "z"]', "t 'a b' c"],
  ['t.cmd = ["show", "x {args:a b}"]', "t"],
  ['t.cmd = ["show", "{args}"]', "t"],
  ['t = "show ${V_OUTER} ${V_NONE} a${V_SPACED}b"', "t"],
  ['t = "show {args} z {args}"', "t a 'b c'"],
  ['t = "show {args:a b} z"', "t"],
  ['t = "show {args:a b} z"', "t c"],
  ['t = "show --k={args}"', "t 'a b'"],
  [`t = "show '--before {args} --after'"`, "t --user --provided"],
  [`t = "show '--before {args:--default --value} --after'"`, "t"],
  [`t = 'sh -c "show {args}"'`, "t 'a b' 'c;d'"],
  ['t = "show {other} {} {{args}}"', "t a"],
  ['t = "show {run_cwd}"', "t a", "sub"],
  ['t = "exits 7"', "t"],
  ['t = "no-such-program"', "t"],
  ['t = "./tools/show a"', "t"],
  ['t = "probe.py a"', "t b"],
  [`t = "python -c 'import sys; print(sys.prefix)'"`, "t"],
  ['show = "show own"', "show a"],
  ["", "show 'a b' -v", "sub"],
  ["", "exits 3"],
  ['t.shell = "show a | tr a-z A-Z && show $V_OUTER"', "t"],
  ['t.shell = "show a"', "t 'b c' '$V_OUTER' \"it's\" ';'", "sub"],
  ['t.shell = "show {args} && show z"', "t 'a b' '$(show x)'"],
  ['t.shell = "show {args:$V_OUTER}"', "t"],
  ['t.shell = """\nshow a\nexits 4\nshow b\nexit 5\n"""', "t"],
  ['t.shell = "cd {run_cwd} && show"', "t", "sub"],
  ['t.shell = "show ${V_NONE:-d} $0"', "t"],
  ['t.call = "probe:main"', "t a 'b c'"],
  [`t.call = "probe:main('dev', n=[1, 2])"`, "t"],
  [`t.call = "probe:main('\${V_OUTER}')"`, "t"],
  ['t.call = "probe:Tool.fails"', "t"],
  ["t.call = \"os.path:basename('a/message')\"", "t"],
  ['t.call = "probe"', "t"],
  ['a = "show a"\nb = "show b"\nt.composite = ["a", "b 1"]', "t 'x y'"],
  ['a = "show a"\nt.composite = ["a", "a {args} z", "show {args:d}"]', "t 'x y'"],
  ['t.composite = ["show {args:d e}"]', "t"],
  ['t.composite = ["show a", "exits 2", "show b"]', "t", "sub"],
  ['t = {composite = ["exits 2", "exits 3", "show b"], keep_going = true}', "t"],
  ['t = {composite = ["u", "show b"], keep_going = true}\nu.composite = ["exits 2", "show a"]', "t"],
  ['t = {composite = ["no-such-program", "show b"], keep_going = true}', "t"],
  ['t.composite = ["u", "u"]\nu.composite = ["show u"]', "t"],
  ['t.composite = ["show a", "u"]\nu.composite = ["t"]', "t"],
  ["t.composite = []", "t"],
  ['t.composite = ["u ${V_A}"]\nu = {cmd = "show", env = {V_A = "inner"}}', "t"],
  ['t = {cmd = "show", env = {V_A = "1", V_OUTER = "mine"}}', "t"],
  ['t = {cmd = "show ${V_B}", env = {V_A = "${V_OUTER}!", V_B = "${V_A}${V_NONE:-d}"}}', "t"],
  ['t = {shell = "show $V_A", env = {V_A = "a b"}}', "t"],
  [
    't = {composite = ["u"], env = {V_A = "outer"}}\nu = {cmd = "show", env = {V_A = "inner", V_B = "${V_A}"}}',
    "t",
  ],
  ['t.composite = ["u", "show"]\nu = {cmd = "show", env = {V_A = "1"}, env_file = "a.env"}', "t"],
  ['t = {cmd = "show", env_file = "a.env"}', "t", "sub"],
  ['t = {cmd = "show", env_file.override = "a.env"}', "t"],
  ['t = {cmd = "show", env_file = "a.env", env = {V_FILE = "${V_FILE}+"}}', "t"],
  ['t = {cmd = "show", env_file = "absent.env"}', "t"],
  ['t = {cmd = "show", env_file = "sub"}', "t"],
  ['t = {composite = ["u"], env_file = "b.env"}\nu = {cmd = "show", env_file = "a.env"}', "t"],
  ['t = {cmd = "show", working_dir = "sub"}', "t"],
  ['t = {composite = ["u"], working_dir = "sub"}\nu = {shell = "show", working_dir = "tools"}', "t"],
  ['t = {cmd = "show", site_packages = true, help = "x", keep_going = true}', "t"],
  ['t = {cmd = "show", colour = true}', "t"],
  ['t = {help = "nothing to run"}', "t"],
  ['t = "show"\nbroken = {colour = true}', "t"],
  ['_.env = {V_A = "shared", V_B = "shared"}\nt = {cmd = "show", env = {V_A = "own"}}', "t"],
  ['_.env_file = "a.env"\nt = {cmd = "show", env_file = "b.env"}', "t"],
  ['_ = {env_file = "a.env", working_dir = "sub"}', "show"],
  ['_t = "show hidden"', "_t"],
  [`${PIPELINE}\n_.env.V_A = "1"`, "--env V_A=x=y --env-file b.env --working-dir sub t"],
  [HOOKS, "--env V_A=1 show"],
  [PIPELINE, "t a"],
  [PIPELINE.replace("show pre", "exits 2"), "t"],
  [`${HOOKS}\n${PIPELINE.replace("show t", "exits 3")}`, "t"],
  [`${HOOKS}\n${PIPELINE.replace("show post", "exits 4")}`, "t"],
  [`${PIPELINE}\npre_run = "exits 5"`, "t"],
  [`${PIPELINE}\npost_run = "exits 6"`, "t"],
  [`${PIPELINE}\npre_script = "exits 7"\npost_run = "show post_run"`, "t"],
  [`${PIPELINE}\npre_pre_t = "show never"\nall = {composite = ["t"], env = {V_A = "1"}}`, "all"],
  ['pre_show = "show never"', "show"],
  [NESTED, "all x"],
  [NESTED, "--skip :all all"],
  [NESTED, "--skip=:pre all"],
  [NESTED, "-k :post all"],
  [NESTED, "--skip pre_t,u -k post_run all"],
  [NESTED, "--skip all all"],
  [
    '_.env_file.override = "a.env"\na = "show"\nb = {shell = "a\\nb", env.X = "1"}\nc.composite = ["a", "b"]\n_d = {call = "a:b", help = "h", env_file = ".env"}',
    "--json",
  ],
];

const FILES = {
  "tools/show": `#!/bin/sh
printf '[%s]' "$@"
echo " in $(pwd -P) venv=$VIRTUAL_ENV root=$PDM_PROJECT_ROOT from=$PDM_RUN_CWD path=\${PATH%%:*}"
env | grep ^V_ | sort`,
  "tools/exits": '#!/bin/sh\necho "exits $1"\nexit "$1"',
  "probe.py": `import sys
def main(*args, **named): print(args, named, sys.argv[1:], sys.prefix)
class Tool:
    def fails(): return 9
if __name__ == "__main__": main()`,
  "a.env": "V_FILE=a\nV_OUTER=file\nV_REF=${V_OUTER}",
  "b.env": "V_OTHER=b",
  "sub/.keep": "",
};

describe.skipIf(IS_WINDOWS)("tasks (the probes are POSIX shell scripts)", () => {
  let box: Sandbox;
  let theirs: { code: number; stdout: string }[];
  const runs = CASES.map(([tasks, words, cwd = "."]) => ({
    project: pyproject({}, `[tool.pdm.scripts]\n${tasks}\n`),
    args: ["run", ...(splitWords(words) ?? [])],
    cwd,
  }));

  beforeAll(async () => {
    box = createSandbox({
      files: { ...FILES, "pyproject.toml": pyproject() },
      env: { V_OUTER: "outer", V_SPACED: "x y" },
    });
    succeeded(await box.run("chmod", "+x", "tools/show", "tools/exits"));
    box.env.PATH = `${box.path("tools")}:${box.env.PATH}`;
    await box.ok("run", "true");
    theirs = JSON.parse(
      succeeded(await peerPython(box, "-c", pdmBatch, { input: JSON.stringify(runs) })).stdout,
    );
  });

  test.each(runs.map((run, i) => [CASES[i]?.[0], CASES[i]?.[1], run, i] as const))(
    "%j: run %s",
    async (_tasks, _words, { project, args, cwd }, i) => {
      box.write("pyproject.toml", project);
      const { code, stdout } = await box.tpdm(...args, { cwd });
      expect({ code, stdout }).toEqual(theirs[i]);
    },
  );
});

test("command lines split as Python's shlex splits them", async () => {
  const line = fc.string({ unit: fc.constantFrom(..."ab  \n\t''\"\"\\$#"), maxLength: 12 });
  const lines = fc.sample(line, { numRuns: 5000, seed: 1 });
  const script = `
import json, shlex, sys
def split(line):
    try: return shlex.split(line)
    except ValueError: return None
print(json.dumps([split(line) for line in json.load(sys.stdin)]))`;
  expect(lines.map((text) => splitWords(text) ?? null)).toEqual(await askPython(script, lines));
});
