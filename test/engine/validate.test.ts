import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkFile, type Diagnostic } from "../../src/engine/validate.js";
import { listFolder } from "../../src/support/files.js";
import { createSandbox } from "../helpers/sandbox.js";
import { sharedData } from "../helpers/shared-data.js";

const HEAD = '[project]\nname = "demo"\nversion = "1.0"\n';

async function check(content: string | Uint8Array): Promise<Diagnostic[]> {
  const files = {
    "README.md": "# Demo\n",
    LICENSE: "",
    "docs/legal/NOTICE": "",
    "latin.md": Buffer.from([0xe9]),
  };
  const box = createSandbox({ files: { ...files, "pyproject.toml": content } });
  return checkFile(box.path("pyproject.toml"), box.project);
}

/** Text that follows a valid `[project]`, unless it starts with that header itself; then the one fault in it. */
const ERRORS: readonly (readonly [text: string, message: string, hint?: string])[] = [
  ['[project]\nversion = "1"\n[build-system]\nrequires = []', "project.name is missing"],
  ['[project]\nname = "a b"\nversion = "1"', "project.name is not a valid name"],
  ['[project]\nname = 1\nversion = "1"', "project.name must be a string"],
  ['[project]\nname = "a"', "project.version is missing"],
  ['[project]\nname = "a"\nversion = "1.0-final"', "project.version is not a valid version"],
  ['[project]\nname = "a"\nversion = 1.0', "project.version must be a string"],
  ['descripton = "x"', "project.descripton is not a known key", '"description"'],
  ['requires_python = ">=3"', "project.requires_python is not a known key", '"requires-python"'],
  ['homepage = "https://example.org"', "project.homepage is not a known key", "[project.urls]"],
  ['constructor = "x"', "project.constructor is not a known key"],
  ['description = "a\\nb"', "project.description must be one line"],
  ['requires-python = "3.9"', "project.requires-python is not a valid version specifier", "==3.9"],
  ['requires-python = ">=3.12,<3.9"', "project.requires-python admits no version"],
  ['dynamic = ["version"]', "project.dynamic[0] lists version, which is also set"],
  ['dynamic = ["name"]', 'project.dynamic[0] cannot be "name"'],
  ['dynamic = ["readmee"]', "project.dynamic[0] is not a field", '"readme"'],
  ['dynamic = "readme"', "project.dynamic must be an array"],
  ['readme = "REDME.md"', "project.readme names REDME.md, which is not a file", '"README.md"'],
  ['readme = "LICENSE"', "project.readme has no .md, .rst or .txt ending"],
  ['readme = "latin.md"', "project.readme names latin.md, which is not UTF-8"],
  ['readme = "/README.md"', "project.readme must be relative"],
  ['readme = ["README.md"]', "project.readme must be a string or a table"],
  ['readme = {file = "README.md"}', "project.readme.content-type is missing"],
  ['readme = {text = "", content-type = "text/html"}', "project.readme.content-type must be one of"],
  ['readme = {text = "", file = "README.md", content-type = "text/plain"}', "cannot have both file and text"],
  ['license = "Apache 2.0"', "project.license is not a licence expression", '"Apache-2.0"'],
  ['license = "MIT OR"', "project.license is not a licence expression"],
  ['license = "MIT WITH Apache-2.0"', "project.license is not a licence expression"],
  ['license = "DocumentRef-a:LicenseRef-b"', "project.license is not a licence expression"],
  ['license = ""', "project.license is not a licence expression"],
  ["license = {}", "project.license needs file or text"],
  ['license = {file = "COPYING"}', "project.license.file names COPYING, which is not a file"],
  ['license = {text = "MIT"}\nlicense-files = ["LICENSE"]', "project.license must be an expression"],
  ['license-files = ["COPYING*"]', "project.license-files[0] matches no file"],
  ['license-files = ["../LICENSE"]', 'project.license-files[0] cannot contain ".."'],
  ['license-files = ["LICEN{S,C}E"]', 'project.license-files[0] cannot contain "{"'],
  ['authors = ["A <a@example.org>"]', "project.authors[0] must be a table"],
  ["authors = [{}]", "project.authors[0] needs a name or an email"],
  ['authors = [{name = "A <a@example.org>"}]', "project.authors[0].name holds an address"],
  [
    'authors = [{name = "A", mail = "a@example.org"}]',
    "project.authors[0].mail is not a known key",
    '"email"',
  ],
  ['maintainers = [{email = "a at example.org"}]', "project.maintainers[0].email is not an e-mail address"],
  ['maintainers = [{email = "a@example..org"}]', "project.maintainers[0].email is not an e-mail address"],
  ['keywords = "a, b"', "project.keywords must be an array"],
  ['classifiers = ["Programing Language :: Python"]', "is not a classifier", '"Programming Language"'],
  ['classifiers = ["Topic::Utilities"]', "its spacing is wrong", '"Topic :: Utilities"'],
  ['classifiers = ["Development Status :: 3 - Beta"]', 'has no "3 - Beta"', '"4 - Beta"'],
  ['urls = {Home = "example.org"}', "project.urls.Home is not a URL"],
  [`urls = {${"a".repeat(33)} = "https://example.org"}`, "has a label of over 32"],
  ['scripts = {a = "demo"}', "project.scripts.a names no function"],
  ['scripts = {a = "my-demo:main"}', "project.scripts.a is not a reference"],
  ['scripts = {"../a" = "demo:main"}', "cannot have a slash"],
  ['gui-scripts = {a = "demo:main()"}', "project.gui-scripts.a is not a reference"],
  ['entry-points = {console_scripts = {a = "b:c"}}', "console_scripts is reserved", "[project.scripts]"],
  ['entry-points = {a = {b = {c = "d:e"}}}', "project.entry-points.a.b must be a string", "in quotes"],
  ['import-names = ["my-demo"]', "project.import-names[0] is not a name that Python can import"],
  ['import-names = ["a"]\nimport-namespaces = ["a; private"]', "is also in import-names"],
  ['dependencies = ["a=>2"]', "project.dependencies[0] is not a valid requirement", '">=2"'],
  ['dependencies = ["a>=1.*"]', "project.dependencies[0] is not a valid requirement"],
  ['dependencies = ["a>=1,,<2"]', "has two commas"],
  ['dependencies = ["a>2,<1"]', "project.dependencies[0] admits no version"],
  [`dependencies = ["a; python_verison < '3'"]`, "is not a valid requirement", '"python_version"'],
  [`dependencies = ["a; 'x' in dependency_groups"]`, "uses dependency_groups"],
  [`dependencies = ["a @ https://example.org/a.zip; os_name == 'nt'"]`, 'needs a space before the ";"'],
  ['dependencies = ["-e ./a"]', "cannot be editable here"],
  ['dependencies = ["git+https://example.org/a.git"]', "names no package"],
  ['dependencies = {a = "1"}', "project.dependencies must be an array"],
  ['optional-dependencies = {"a b" = []}', "is not a valid name"],
  ["optional-dependencies = {a_b = [], a-b = []}", 'is the same name as "a_b"'],
  ['optional-dependencies = {test = [], all = ["demo[tset]"]}', "is not an extra of this project", '"test"'],
  ['[dependency-groups]\na = [{include-group = "b"}]', 'refers to "b", which is not a group'],
  ['[dependency-groups]\na = [{include-group = "A"}]', "dependency-groups.a[0] is part of a cycle"],
  ["[dependency-groups]\na = [1]", "dependency-groups.a[0] must be a string"],
  ["[dependency-groups]\ndefault = []", "uses the name that is reserved"],
  ["[dependency_groups]", "dependency_groups is not a known key", '"dependency-groups"'],
  ['[build-system]\nbuild-backend = "a"', "build-system.requires is missing"],
  ['[build-system]\nrequires = ["a b"]', "build-system.requires[0] is not a valid requirement"],
  ['[build-system]\nrequires = []\nbuild-backend = "pdm-backend"', "is not a reference to a Python module"],
  ['[build-system]\nrequires = []\nbackend-path = [".."]', "must stay inside the project"],
  ['[tool.pdm]\ndistribution = "no"', "tool.pdm.distribution must be true or false"],
  ["[tool.pdm.dev-dependecies]", "is not a known key", '"dev-dependencies"'],
  ['[tool.pdm.dev-dependencies]\na = ["-e b"]', "only a directory or a repository can be editable"],
  ['[tool.pdm.source]\nname = "a"', "tool.pdm.source must be an array", "two brackets"],
  ['[[tool.pdm.source]]\nurl = "https://example.org"', "tool.pdm.source[0].name is missing"],
  ['[[tool.pdm.source]]\nname = "a"\ntype = "find-links"', "type must be", '"find_links"'],
  ['[[tool.pdm.source]]\nname = "a"\n[[tool.pdm.source]]\nname = "a"', "is the name of an earlier source"],
  ["[tool.pdm.resolution]\nallow_prereleases = true", "is not a known key", '"allow-prereleases"'],
  ['[tool.pdm.resolution]\nexclude-newer = "2024-02-31"', "is not a date, a timestamp or a span"],
  ['[tool.pdm.resolution]\nconstraints = ["a^1"]', "constraints[0] is not a valid requirement"],
  ['[tool.pdm.resolution]\nnewest-per-python = "yes"', "must be true or false"],
  ['[tool.pdm.resolution.overrides]\na = "latest"', "overrides.a is not a valid version specifier"],
  ['[tool.pdm.version]\nsource = "git"', "tool.pdm.version.source must be"],
  ['[tool.pdm.lock]\nformat = "uv"', "tool.pdm.lock.format must be"],
  ['[tool.pdm.scripts]\na = {cmd = "x", shell = "y"}', "tool.pdm.scripts.a has cmd and shell"],
  ['[tool.pdm.scripts]\n_ = {envfile = ".env"}', "is not a task option", '"env_file"'],
  ["[tool.pdm.matrix.ci.variables]\npython = [3.10]", "python[0] must be a string"],
  ['keywords = ["a"', "invalid TOML"],
  ['urls = {\n  a = "https://example.org",\n}', "this is TOML 1.1"],
];

const WARNINGS: readonly (readonly [text: string, message: string])[] = [
  ['[project]\ndependencies = ["a"]', "project.name is not given"],
  ['authors = [{name = "Doe, Jo"}]', "has a comma"],
  ['dependencies = ["a_b", "A-B"]', "project.dependencies[1] repeats an earlier requirement"],
  ['license = "MIT"\nclassifiers = ["License :: OSI Approved"]', "is replaced by the licence expression"],
  ["optional-dependencies = {a = []}\n[dependency-groups]\na = []", "is hidden by the extra"],
];

function whole(text: string): string {
  return `${text.startsWith("[project]") ? "" : HEAD}${text}\n`;
}

test.each(ERRORS.map(([text, message, hint = ""]) => [text, message, hint] as const))(
  "%j is an error: %s",
  async (text, message, hint) => {
    const faults = (await check(whole(text))).filter(({ severity }) => severity === "error");
    expect(faults.map((fault) => fault.message)).toEqual([expect.stringContaining(message)]);
    if (hint) expect(faults[0]?.hint).toContain(hint);
  },
);

test.each(WARNINGS)("%j is a warning: %s", async (text, message) => {
  expect(await check(whole(text))).toMatchObject([
    { severity: "warning", message: expect.stringContaining(message) },
  ]);
});

test.each([
  'license = "mit or (Apache-2.0 WITH LLVM-exception AND LicenseRef-Own) OR GPL-2.0+"',
  'license-files = ["LICEN[CS]E*", "**/NOTICE", "./docs/*/NOTICE"]',
  'readme = {file = "latin.md", charset = "latin-1", content-type = "text/markdown; variant=GFM"}',
  'authors = [{name = "Zoë O\'Neil", email = "1+bot[bot]@users.example.org"}]',
  'entry-points = {"a.b" = {".ext" = "demo.plugin", x = "demo:A.b [extra]"}}',
  'dependencies = ["a (>=1)", "b===odd", "c @ file:///${PROJECT_ROOT}/c", "d @ {root:uri}/d"]',
  '[tool.pdm.some-plugin]\nx = 1\n[tool.pdm.dev-dependencies]\na = ["-e ./a", "git+https://example.org/b"]',
  '[tool.pdm.resolution]\nexclude-newer = "7d"\noverrides = {a = "1.0", b = ">=2", c = "https://example.org/c.zip"}',
])("%j has no fault", async (text) => {
  expect(await check(whole(text))).toEqual([]);
});

test("one run gives every fault in the order of the file, with its key, line and column", async () => {
  const faults = await check(
    `[tool.pdm]\ndistribution = 1\n${HEAD}dependencies = [\n  "ok", "a=1",\n  "b b",\n]\n`,
  );
  expect(faults.map(({ key, line, column }) => [key, line, column])).toEqual([
    ["tool.pdm.distribution", 2, 1],
    ["project.dependencies[1]", 7, 9],
    ["project.dependencies[2]", 8, 3],
  ]);
});

test("a value of any wrong type is a fault, never a crash", async () => {
  const keys = [
    "project",
    "tool",
    "tool.pdm",
    "build-system",
    "dependency-groups",
    "tool.pdm.version",
    "tool.pdm.matrix.a",
  ];
  for (const value of ["1", '"x"', "[[1]]", "2020-01-01"]) {
    for (const key of keys) {
      expect((await check(`${key} = ${value}\n`)).map((fault) => fault.key)).toContain(key);
    }
  }
});

test("a file that Python's own reader rejects is a fault", async () => {
  expect(await check(Buffer.from(`\ufeff${HEAD}`, "utf16le"))).toMatchObject([
    { message: expect.stringContaining("UTF-16") },
  ]);
});

test("no credential reaches a report", async () => {
  const source =
    '[[tool.pdm.source]]\nname = "a"\nurl = "https://me:s3cret@example.org"\npassword = "s3cret"\n';
  const lines = ["a @ https://me:s3cret@example.org/a.zip", "b[x y] @ https://me:s3cret@example.org/b.zip"];
  const faults = await check(`${HEAD}dependencies = ${JSON.stringify(lines)}\n${source}`);
  expect(faults).toHaveLength(4);
  expect(JSON.stringify(faults)).not.toContain("s3cret");
});

const corpus = sharedData("data/corpus");

describe.skipIf(!corpus)("the corpus", () => {
  test.each(corpus ? listFolder(corpus).filter((name) => name.includes("+")) : [])(
    "%s has no error",
    async (name) => {
      const text = readFileSync(join(corpus ?? "", name, "pyproject.toml"));
      // The corpus has only the project files, so what they name has to be stood in for.
      const named = [...String(text).matchAll(/"([\w./]*(?:README|LICEN[CS]E|COPYING)[\w.]*)\*?"/gi)];
      const box = createSandbox({
        files: Object.fromEntries([...named.map(([, path]) => [path, ""]), ["src/a", ""]]),
      });
      writeFileSync(box.path("pyproject.toml"), text);
      const faults = await checkFile(box.path("pyproject.toml"), box.project);
      expect(faults.filter(({ severity }) => severity === "error")).toEqual([]);
    },
  );
});
