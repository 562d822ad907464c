import { delimiter, dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { findInterpreters } from "../../../src/python/discovery.js";
import { buildOf, isOrdinary } from "../../../src/python/request.js";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { startIndex } from "../../helpers/index-server.js";
import { BACKEND_FILES, BUILD_SYSTEM } from "../../helpers/packages.js";
import {
  createSandbox,
  pyproject,
  type Sandbox,
  systemPython,
  temporaryFolder,
} from "../../helpers/sandbox.js";

const REPORT = `import importlib.metadata as m, sys
print("cell %d.%d" % sys.version_info[:2], *sorted(d.metadata["Name"] + "==" + d.version for d in m.distributions()), *sys.argv[1:])`;
const HERE = systemPython().series;

const index = await startIndex([
  { name: "requests", version: "2.10.0", requires: ["chardet"] },
  { name: "requests", version: "2.30.0" },
  { name: "requests", version: "2.31.0", requires: ["idna"] },
  { name: "chardet", version: "1.0" },
  { name: "idna", version: "1.0" },
  { name: "pytest", version: "1.0" },
]);

/** The folders of up to three Pythons of different series. */
const pythons = new Map<string, string>();
const scratch = temporaryFolder();
for await (const found of findInterpreters({
  env: process.env,
  cacheFolder: scratch,
  cwd: scratch,
  installRoot: scratch,
})) {
  if (isOrdinary(buildOf(found)) && found.python[1] >= 8)
    pythons.set(found.python.join("."), dirname(found.baseExecutable));
  if (pythons.size === 3) break;
}

function project(matrices: string, dependencies: string[] = []): Sandbox {
  const text = pyproject({ dependencies }, `plugins = ["pdm-matrix"]\n${matrices}`);
  // A Python that is missing would be fetched, so that too is pointed at loopback.
  const box = createSandbox({
    index,
    files: { "pyproject.toml": text, "report.py": REPORT },
    env: { TPDM_PYTHON_INSTALL_MIRROR: index.origin },
  });
  box.env.PATH = [box.env.PATH, ...pythons.values()].join(delimiter);
  return box;
}

const reports = (stdout: string): string[] => stdout.match(/(?<=^cell ).*\S/gm) ?? [];
const verdicts = (stdout: string): string[] => stdout.match(/\b(passed|failed \(\d+\)|error|skipped)/g) ?? [];

test.skipIf(pythons.size < 3)("three Pythons by two overlays (needs three Pythons from 3.8 on)", async () => {
  const series = [...pythons.keys()];
  const box = project(
    `[tool.pdm.matrix.ci]\noverlay_dependencies = ["requests"]
variables = {python = ${JSON.stringify(series)}, requests = ["2.31.0", "2.30.0"]}`,
    ["requests>=2.31"],
  );
  const { stdout } = await box.ok("matrix", "ci", "report.py");
  expect(reports(stdout)).toEqual([
    ...series.map((python) => `${python} idna==1.0 requests==2.31.0`),
    ...series.map((python) => `${python} requests==2.30.0`),
  ]);
  expect(stdout).toMatch(
    new RegExp(`ci.requests=2.30.0_cpython@${series[2]} +${series[2]}\\.\\d+ +passed +\\d+\\.\\d\\ds\n$`),
  );
  expect([box.exists("pdm.lock"), box.exists(".venv"), box.exists(".pdm-python")]).toEqual([
    false,
    false,
    false,
  ]);

  const asked = index.requests.length;
  const filtered = await box.ok(
    "matrix",
    "ci",
    "--filter",
    `python=${series[1]}`,
    "report.py",
    "--filter",
    "-v",
  );
  expect(reports(filtered.stdout)).toEqual([
    `${series[1]} idna==1.0 requests==2.31.0 --filter -v`,
    `${series[1]} requests==2.30.0 --filter -v`,
  ]);
  expect(index.requests.length).toBe(asked);
});

test("a layered matrix keeps, excludes and replaces a dependency, and holds the rest to the lock", async () => {
  const box = project(
    `[tool.pdm.matrix.test]\noverlay_dependencies = ["requests"]\nvariables.requests = ["project", "exclude", "2.10.0"]
[tool.pdm.matrix.ci]\nextends = "test"\nvariables = { python = ["${HERE}"] }
[dependency-groups]\ndev = ["pytest"]`,
    ["requests"],
  );
  expect((await box.ok("install")).stderr).toContain("The plugin pdm-matrix is built in");
  const lock = box.read("pdm.lock");
  await index.add({ name: "pytest", version: "2.0" });
  expect(reports((await box.ok("matrix", "ci", "report.py")).stdout)).toEqual([
    `${HERE} idna==1.0 pytest==1.0 requests==2.31.0`,
    `${HERE} idna==1.0 pytest==1.0`,
    `${HERE} chardet==1.0 pytest==1.0 requests==2.10.0`,
  ]);
  expect([box.read("pdm.lock"), (await box.installed()).requests]).toEqual([lock, "2.31.0"]);

  await box.ok("lock");
  const { stdout } = await box.ok(
    "matrix",
    "--venv",
    `ci.requests=exclude_cpython@${HERE}`,
    "ci",
    "report.py",
  );
  expect(reports(stdout)).toEqual([`${HERE} idna==1.0 pytest==2.0`]);
});

test.skipIf(Number(HERE.split(".")[1]) < 11)(
  "a cell has the project itself, and an overlay that the project lacks (needs Python 3.11)",
  async () => {
    const box = project('[tool.pdm.matrix.m]\noverlay_dependencies = ["idna"]\nvariables.idna = ["1.0"]');
    box.write({
      ...BACKEND_FILES,
      "pyproject.toml": `${box.read("pyproject.toml").replace("distribution = false", "")}\n${BUILD_SYSTEM}`,
    });
    expect(reports((await box.ok("matrix", "m", "report.py")).stdout)).toEqual([
      `${HERE} demo==0.1.0 idna==1.0`,
    ]);
  },
);

test("matrix scripts take variables, replace the project's, call them, and stay in the cell", async () => {
  const box = project(`[tool.pdm.scripts]\nversion = "no"\nreport = "report.py"
[tool.pdm.matrix.demo]\noverlay_dependencies = ["idna"]\nvariables = {flag = ["-V", "-VV"], idna = ["1.0"]}
[tool.pdm.matrix.demo.scripts]\nversion = "python {flag}"\nall.composite = ["version", "report {flag}", "{pdm} run report nested"]`);
  const { stdout } = await box.ok("matrix", "demo", "all");
  expect(stdout.match(/^Python [\d.]+( \()?/gm)).toEqual([
    `Python ${systemPython().version}`,
    `Python ${systemPython().version} (`,
  ]);
  expect(reports(stdout)).toEqual(
    ["-V", "nested", "-VV", "nested"].map((word) => `${HERE} idna==1.0 ${word}`),
  );
});

describe("failures", () => {
  const matrix = `[tool.pdm.matrix.m]\nvariables.code = ["3", "4", "0"]\nscripts.t = "python -c exit({code})"`;

  test.each([
    [matrix, [], 4, ["failed (3)", "failed (4)", "passed"]],
    [matrix, ["--fast-fail"], 3, ["failed (3)", "skipped", "skipped"]],
    [`${matrix}\nkeep_going = false`, [], 3, ["failed (3)", "skipped", "skipped"]],
    [matrix, ["--filter", "code=3", "--filter", "code=4", "--filter-mode", "not"], 0, ["passed"]],
  ])("%j with %j exits with %i", async (text, flags, code, expected) => {
    const outcome = await project(text).tpdm("matrix", "m", ...flags, "t");
    expect([outcome.code, verdicts(outcome.stdout)]).toEqual([code, expected]);
  });

  test("a cell that cannot be made says why, and does not stop the others", async () => {
    const box = project(`[tool.pdm.matrix.m.variables]\npython = ["3.7", "3.99", "${HERE}"]`);
    const { code, stdout, stderr } = await box.tpdm("matrix", "m", "report.py");
    expect([code, verdicts(stdout)]).toEqual([1, ["error", "error", "passed"]]);
    expect(stderr).toContain('Python 3.7 is outside requires-python ">=3.8"');
    expect(stderr).toContain("Python 3.99 is not on this machine, so it will be installed");
  });

  test.each([
    [["m"], "name a task"],
    [["m", "--jobs", "0", "t"], "--jobs takes a number"],
    [["--venv", "a", "m", "--filter", "code=0", "t"], "cannot be used together"],
    [["m", "--format", "json", "t"], "--format needs --list"],
  ])("matrix %j is refused", async (args, message) => {
    expect(await project(matrix).tpdm("matrix", ...args)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });
});

describe("--jobs", () => {
  // Neither cell can end until the other has begun.
  const meet = `import os, sys, time
print("cell", sys.argv[1], "begins", flush=True)
open(sys.argv[1], "w").close()
while not all(map(os.path.exists, sys.argv[2:])): time.sleep(0.01)
print("cell", sys.argv[1], "ends", file=sys.stderr)`;
  const meeting = (): Sandbox => {
    const box = project('[tool.pdm.matrix.m]\nvariables.n = ["a", "b"]\nscripts.t = "meet.py {n}"');
    box.write("meet.py", meet);
    return box;
  };

  test("cells run at once, and each one's output stays together", async () => {
    const lines = reports((await meeting().ok("matrix", "m", "--jobs", "2", "t", "a", "b")).stdout);
    expect(["a begins,a ends,b begins,b ends", "b begins,b ends,a begins,a ends"]).toContain(lines.join());
  });

  test.skipIf(IS_WINDOWS)(
    "SIGTERM ends every cell, and their output is still shown (needs signals)",
    async () => {
      const box = meeting();
      const { child, done } = box.spawn("matrix", "m", "-j", "2", "t", "never");
      await expect.poll(() => box.exists("a") && box.exists("b"), { timeout: 60_000 }).toBe(true);
      child.kill("SIGTERM");
      const { code, stdout } = await done;
      expect([code, reports(stdout).sort()]).toEqual([143, ["a begins", "b begins"]]);
    },
  );
});

test("--list gives the matrices, or one's environments", async () => {
  const box = project('[tool.pdm.matrix.ci.variables]\npython = ["3.10", "3.11", "3.12"]');
  const list = async (...args: string[]): Promise<string> => (await box.ok("matrix", ...args)).stdout;
  expect(JSON.parse(await list("-v", "--list", "--format", "json"))).toMatchObject([
    { name: "ci", variables: { python: ["3.10", "3.11", "3.12"] } },
  ]);
  expect(await list("--list")).toMatch(/^ci +3 +python: 3.10, 3.11, 3.12$/m);
  expect(await list("ci", "--list")).toMatch(/^ci.cpython@3.11 +3.11$/m);
  expect(JSON.parse(await list("ci", "--list", "--format=json", "--filter", "python=3.10"))).toEqual([
    { name: "ci.cpython@3.10", variables: { python: "3.10" } },
  ]);
});
