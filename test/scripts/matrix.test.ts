import { expect, test } from "vitest";
import { type Matrix, readMatrix } from "../../src/scripts/matrix.js";
import {
  environmentsOf,
  environmentTasks,
  type MatrixSelection,
  selectEnvironments,
} from "../../src/scripts/matrix-environments.js";
import { findTask } from "../../src/scripts/task.js";
import { parseToml } from "../../src/support/toml.js";
import { TomlReader } from "../../src/support/toml-reader.js";

const table = (text: string): TomlReader => new TomlReader({ place: "p", text }, parseToml(text, "p"));
const matrix = (text: string, name = "demo"): Matrix => readMatrix(table(text), name);
const names = (text: string, selection: MatrixSelection = {}): string[] =>
  selectEnvironments(matrix(text), selection).map(({ name }) => name);

const DEMO = `[demo]
overlay_dependencies = ["requests"]
[demo.variables]
python = ["3.11", "3.12"]
flag = ["-V", "-VV"]
requests = ["project", "2.30.0"]`;
const SHORT = DEMO.replace("[demo]", '[demo]\nvenv_name_pattern = "{python}{flag}-{requests}"');

test("names list the variables in order, with the interpreter last", () => {
  expect(names(DEMO)).toEqual([
    "demo.flag=-V_requests=project_cpython@3.11",
    "demo.flag=-V_requests=project_cpython@3.12",
    "demo.flag=-V_requests=2.30.0_cpython@3.11",
    "demo.flag=-V_requests=2.30.0_cpython@3.12",
    "demo.flag=-VV_requests=project_cpython@3.11",
    "demo.flag=-VV_requests=project_cpython@3.12",
    "demo.flag=-VV_requests=2.30.0_cpython@3.11",
    "demo.flag=-VV_requests=2.30.0_cpython@3.12",
  ]);
  expect(names('demo.variables.python = ["pypy@3.10"]')).toEqual(["demo.pypy@3.10"]);
});

test.each<[MatrixSelection, string[]]>([
  [{ filters: ["python=3.11", "flag=-V"] }, ["3.11-V-project", "3.11-V-2.30.0"]],
  [{ filters: ["python=3.11", "flag=-V", "requests===2.30.0"], mode: "not" }, ["3.12-VV-project"]],
  [
    { filters: ["python=3.11", "flag=-V"], mode: "or" },
    [
      "3.11-V-project",
      "3.12-V-project",
      "3.11-V-2.30.0",
      "3.12-V-2.30.0",
      "3.11-VV-project",
      "3.11-VV-2.30.0",
    ],
  ],
  [{ venv: "demo.3.12-V-project" }, ["3.12-V-project"]],
  [{ venv: "3.12-V-project" }, ["3.12-V-project"]],
])("%j selects %j", (selection, expected) => {
  expect(names(SHORT, selection)).toEqual(expected.map((name) => `demo.${name}`));
});

test.each<[MatrixSelection, string]>([
  [{ filters: ["python"] }, "takes variable=value"],
  [{ filters: ["pyton=3.11"] }, 'has no variable "pyton"'],
  [{ filters: ["python=3.1"] }, 'python is never "3.1"'],
  [{ filters: ["python=3.11", "python=3.12"] }, "leave no environment"],
  [{ venv: "x" }, 'has no environment "x"'],
])("%j is refused, and does not pass by running nothing", (selection, message) => {
  expect(() => names(DEMO, selection)).toThrow(message);
});

test("a matrix takes over overlays, variables and scripts, and overwrites them one by one", () => {
  const ci = matrix(
    `[test]
overlay_dependencies = ["requests"]
keep_going = false
venv_name_pattern = "{requests}"
variables = {requests = ["project", "exclude", "2.10.0"], python = ["3.12"]}
scripts = {a = "base", b = {composite = ["x"], keep_going = true}}
[ci]
extends = "test"
variables = {python = ["3.10", "3.11"]}
scripts.b.composite = ["y"]`,
    "ci",
  );
  expect(Object.fromEntries(ci.variables)).toEqual({
    requests: ["project", "exclude", "2.10.0"],
    python: ["3.10", "3.11"],
  });
  expect(ci).toMatchObject({ overlays: ["requests"], keepGoing: true, namePattern: undefined });
  expect([...ci.scripts.values()].map(({ value }) => value)).toEqual(["base", { composite: ["y"] }]);
});

test("variables are filled into the matrix's scripts, and not the project's", () => {
  const demo = matrix(`${DEMO}
[demo.scripts]
version = {cmd = ["python {flag}", "{args} \${flag} {{flag}} {{a: {python}}} \${A:-\${B}}"], env.V = "{requests}"}`);
  const [cell] = environmentsOf(demo);
  const tasks = cell
    ? environmentTasks(demo, cell, new Map(table('version = "old"\nown = "{flag}"').entries()))
    : new Map();
  expect(findTask(tasks, "version")).toMatchObject({
    body: ["python -V", "{args} ${flag} {flag} {a: 3.11} ${A:-${B}}"],
    options: { env: new Map([["V", "project"]]) },
  });
  expect(findTask(tasks, "own")?.body).toBe("{flag}");
});

test.each([
  ['other.variables.a = ["1"]', 'there is no matrix "demo"'],
  ["[demo]", "demo needs at least one variable"],
  ["demo.variables.a = []", "a needs at least one value"],
  ["demo.variables.python = [3.10]", "python[0] must be a string"],
  ['demo.variables.a = ["1", "1"]', "a[1] repeats an earlier value"],
  ['demo.variable.a = ["1"]', "variable is not a matrix option"],
  ['demo.extends = "x"', "extends names no matrix"],
  ['demo.extends = "x"\nx.extends = "demo"', "forms a cycle: demo -> x -> demo"],
  [DEMO.replace('["requests"]', '["request"]'), 'has no variable named "request"'],
  [DEMO.replace("2.30.0", "latest"), 'requests[1] must be a version, "project" or "exclude"'],
  [SHORT.replace("{flag}", ""), 'gives several environments the name "demo.3.11-project"'],
  [SHORT.replace("{flag}", "{flags}"), "uses {flags}, which is not a variable"],
  [
    [..."abcdefghijklmn"].map((key) => `demo.variables.${key} = ["0", "1"]`).join("\n"),
    "has 16384 combinations",
  ],
])("%j is refused", (text, message) => {
  expect(() => names(text)).toThrow(message);
});
