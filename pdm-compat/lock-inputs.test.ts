/** `lock_inputs` must be the same table in both tools, or each would find the other's lock stale. */
import { expect, test } from "vitest";
import { fingerprintFor } from "../src/lockfile/freshness.js";
import { loadProject } from "../src/project/project.js";
import { loadWorkspace } from "../src/project/workspace.js";
import { startIndex } from "../test/helpers/index-server.js";
import { createSandbox, pyproject, succeeded } from "../test/helpers/sandbox.js";
import { askPython, pdm } from "./peers.js";

const ENABLED = "[tool.pdm.resolution]\nlock_inputs = true\n";
const library = (name: string, rest = ""): string =>
  `[project]\nname = "${name}"\nversion = "1.0"\ndependencies = ["a>=1"]\n${rest}`;

const PROJECTS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  named: {
    "pyproject.toml": pyproject(
      {
        "requires-python": ">= 3.9, <4",
        dependencies: ["Some_Name[y,x] >=1,<2", "b; sys_platform=='win32' or python_version<'3.10'"],
        "optional-dependencies": { One_X: ["c"], two: ["demo[one-x]", "d"], three: ["demo[two]"] },
      },
      `[dependency-groups]\ndev = ["e", {include-group = "lint"}]\nlint = ["f~=1.0", "demo[two]"]\n${ENABLED}`,
    ),
  },
  markers: {
    "pyproject.toml": pyproject(
      {
        dependencies: [
          "a; python_version >= '3.9' and python_version < '3.12'",
          "b; (os_name == 'nt' or os_name == 'java') and python_full_version < '3.11.2'",
          "c; 'linux' in sys_platform",
          "d; (os.name != 'nt' and os_name != 'x') and platform_machine == 'arm64'",
          "g; os_name != 'z' and platform_machine == 'a' and os_name != 'x'",
          "h; os_name == 'z' or platform_machine == 'a' or os_name == 'x'",
          "e; '3.9' <= python_version",
          "f; os_name == 'nt' and python_version < '3.9' or (os_name == 'posix')",
        ],
      },
      ENABLED,
    ),
  },
  settings: {
    "pyproject.toml": pyproject(
      {},
      `${ENABLED}exclude-newer = 2024-01-02T03:04:05Z\nexcludes = ["z"]
overrides = {a = "1.0", b = "https://example.org/b-1.0.tar.gz"}
[[tool.pdm.source]]\nname = "x"\nurl = "https://example.org/simple"\nusername = "u"\npassword = "p"
include_packages = ["q", "p*"]\nverify_ssl = false\n`,
    ),
  },
  links: {
    "pyproject.toml": pyproject(
      {
        dependencies: [
          "g @ git+https://example.org/g.git@v1#subdirectory=sub",
          "h[x] @ https://example.org/h-1.0.tar.gz#sha256=abcd ; os_name == 'nt'",
          "my-lib @ file:///${PROJECT_ROOT}/lib",
          "w @ file:///${PROJECT_ROOT}/w-1.0-py3-none-any.whl",
        ],
      },
      `[tool.pdm.dev-dependencies]
dev = ["-e ./other", "./legacy", "-e file:///\${PROJECT_ROOT}/lib#egg=my-lib", "-e git+https://example.org/i.git@main#egg=i"]
${ENABLED}`,
    ),
    "lib/pyproject.toml": library("My_Lib", '[build-system]\nrequires = ["hatchling"]\n'),
    "other/pyproject.toml": library("other", 'dynamic = ["optional-dependencies"]\n'),
    "legacy/README": "",
    "w-1.0-py3-none-any.whl": "bytes",
  },
  workspace: {
    "pyproject.toml": pyproject({}, `[tool.pdm.workspace]\nmembers = ["packages/*"]\n${ENABLED}`),
    "packages/one/pyproject.toml": library("One_Pkg"),
    "packages/two/pyproject.toml": library("two", "[tool.pdm]\ndistribution = false\n"),
  },
};

test("the recorded inputs are PDM's", async () => {
  const folders = Object.values(PROJECTS).map((files) => createSandbox({ files }).project);
  const script = `import json, os, sys
from pdm.core import Core
print(json.dumps([os.chdir(path) or Core().create_project(path).lock_inputs() for path in json.load(sys.stdin)]))`;
  const theirs = await askPython<unknown[]>(script, folders);
  for (const [i, folder] of folders.entries()) {
    const { inputs } = await fingerprintFor(await loadWorkspace(loadProject(folder)), undefined);
    expect.soft(inputs, Object.keys(PROJECTS)[i]).toEqual(theirs[i]);
  }
});

test.each(["pdm", "pylock"])(
  "a %s lock by PDM stays fresh while its pins meet the ranges",
  async (format) => {
    const index = await startIndex([{ name: "a", version: "1.5" }]);
    const project = (range: string): string => pyproject({ dependencies: [`a${range}`] }, ENABLED);
    const box = createSandbox({
      index,
      files: { "pyproject.toml": project(">=1") },
      env: { PDM_LOCK_FORMAT: format },
    });
    succeeded(await pdm(box, "lock"));
    box.write("pyproject.toml", project(">=1.2"));
    await box.ok("lock", "--check");
    box.write("pyproject.toml", project(">=2"));
    expect((await box.tpdm("lock", "--check")).stderr).toContain("does not meet the requirement a>=2");
  },
);

test.each(["pdm", "pylock"])("PDM finds a %s lock by tpdm fresh", async (format) => {
  const index = await startIndex([{ name: "a", version: "1.5" }]);
  const files = {
    "pyproject.toml": pyproject({ dependencies: ["a>=1", "lib @ file:///${PROJECT_ROOT}/lib"] }, ENABLED),
    "lib/pyproject.toml": library("lib"),
  };
  const box = createSandbox({ index, files, env: { PDM_LOCK_FORMAT: format } });
  await box.ok("lock");
  await box.ok("lock", "--check");
  expect(box.read(format === "pdm" ? "pdm.lock" : "pylock.toml")).toContain("lock_inputs");
  expect(await pdm(box, "lock", "--check")).toMatchObject({ code: 0 });
});
