import { expect, test } from "vitest";
import { contentHash, pythonJson } from "../../src/project/content-hash.js";
import { groupRequirements } from "../../src/project/groups.js";
import { type Project, parseProject } from "../../src/project/project.js";
import { type GroupSelection, selectGroups } from "../../src/project/selection.js";
import { formatRequirement } from "../../src/standards/requirement.js";
import { type ProgressEvent, silent } from "../../src/support/events.js";
import { PLAIN_STYLE } from "../../src/support/text.js";

const projectOf = (text: string): Project => parseProject("/project", { text, style: PLAIN_STYLE });

const TEXT = `
[project]
name = "My.App"
requires-python = ">=3.9"
dependencies = ["a"]

[project.optional-dependencies]
extra1 = ["b; os_name == 'nt'"]
extra2 = ["my-app[extra1]; python_version < '3.12'", "my-app[extra2]"]

[dependency-groups]
dev1 = ["c"]
Dev2 = [{ include-group = "DEV1" }, "d"]

[tool.pdm.dev-dependencies]
dev2 = ["-e e @ file:///\${PROJECT_ROOT}/é"]
`;
const project = projectOf(TEXT);

test.each<[GroupSelection, string]>([
  [{}, "default dev1 dev2"],
  [{ groups: ["extra1"] }, "default dev1 dev2 extra1"],
  [{ groups: ["Dev1"] }, "default dev1"],
  [{ groups: [":all"] }, "default dev1 dev2 extra1 extra2"],
  [{ groups: ["extra1", "dev1"] }, "default dev1 extra1"],
  [{ dev: false }, "default"],
  [{ dev: false, groups: ["extra1"] }, "default extra1"],
  [{ dev: true, noDefault: true }, "dev1 dev2"],
  [{ without: ["dev1", "extra2"] }, "default dev2 extra1"],
  [{ dev: true, without: ["dev1"] }, "default dev2"],
])("%j selects %s", (selection, expected) => {
  expect(selectGroups({ root: project, members: [] }, selection, undefined, silent).join(" ")).toBe(expected);
});

test("with nothing selected, the lock's groups stand, less those that are gone", () => {
  expect(selectGroups({ root: project, members: [] }, {}, ["default", "extra1", "gone"], silent)).toEqual([
    "default",
    "extra1",
  ]);
});

test("--prod refuses a development group", () => {
  expect(() =>
    selectGroups({ root: project, members: [] }, { dev: false, groups: ["dev1"] }, undefined, silent),
  ).toThrow("--prod");
});

test("an unknown group is ignored with a warning", () => {
  const events: ProgressEvent[] = [];
  const selection = { dev: false, groups: ["extar1"] };
  expect(
    selectGroups({ root: project, members: [] }, selection, undefined, (event) => events.push(event)),
  ).toEqual(["default"]);
  expect(events).toEqual([{ kind: "warning", message: expect.stringContaining('did you mean "extra1"?') }]);
});

test.each([
  ["default", ["a"]],
  ["extra2", ['b; os_name == "nt" and python_version < "3.12"']],
  ["dev2", ["c", "d", "-e file:///${PROJECT_ROOT}/%C3%A9#egg=e"]],
])("the group %s requires %j", (group, expected) => {
  const lines = groupRequirements(project, [group]).map(({ requirement }) => formatRequirement(requirement));
  expect(lines).toEqual(expected);
});

test.each([
  [
    'a = [{include-group = "b"}]\nb = [{include-group = "a"}]',
    "dependency-groups.b[0] closes a cycle: a -> b -> a",
  ],
  ['a = [{include-group = "b"}]', 'dependency-groups.a[0] refers to "b", which is not a group'],
  ['a = "b"', "dependency-groups.a must be an array"],
  ['a = ["b c"]', "dependency-groups.a[0] is not a valid requirement"],
  ["Default = []", "dependency-groups.Default takes the name that is kept"],
  ["b = []", 'the project has no group "a"'],
])("the groups %j are refused", (text, problem) => {
  expect(() => groupRequirements(projectOf(`[dependency-groups]\n${text}`), ["a"])).toThrow(problem);
});

const hashOf = (text: string): string => contentHash({ root: projectOf(text), members: [] });

test("the content hash is the one that PDM 2.29.4 computes", () => {
  expect(hashOf(TEXT)).toBe("a010a903921f3589af8ff3b26526469bf1fc75c8094026b26a044bb4328fa0e4");
});

test.each([
  ["a dependency's spelling", TEXT.replace('"a"', '"A"'), true],
  ["requires-python", TEXT.replace("3.9", "3.10"), true],
  ["a source", `${TEXT}[[tool.pdm.source]]\nname = "x"`, true],
  ["a resolution setting", `${TEXT}[tool.pdm.resolution]\nallow-prereleases = true`, true],
  ["the project's name", TEXT.replace("My.App", "other"), false],
  ["a group's spelling", TEXT.replace("Dev2", "dev2"), false],
  ["a script", `${TEXT}[tool.pdm.scripts]\na = "b" # c`, false],
])("a change of %s and the content hash", (_name, text, changes) => {
  expect(hashOf(text) !== hashOf(TEXT)).toBe(changes);
});

test("values are serialised as Python's json does it", () => {
  expect(pythonJson({ b: [true, 1], a: { é: "😀\n" } })).toBe(
    '{"a": {"\\u00e9": "\\ud83d\\ude00\\n"}, "b": [true, 1]}',
  );
});
