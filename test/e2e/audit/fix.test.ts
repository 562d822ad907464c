/** Tests `tpdm audit --fix`: how far each package moves, and what is said when one cannot. */
import { expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { advisory, type OsvRecord, startOsv } from "../../helpers/osv-server.js";
import { BACKEND_FILES, BUILD_SYSTEM, type Files, type Release } from "../../helpers/packages.js";
import { createSandbox, type Outcome, pyproject, type Sandbox } from "../../helpers/sandbox.js";

interface Setup {
  readonly box: Sandbox;
  readonly index: Index;
  fix(...args: Parameters<Sandbox["tpdm"]>): Promise<Outcome>;
}

/** `a 1.0 b<2` is a release of `a` that requires `b<2`. */
function release(text: string | Release): Release {
  if (typeof text !== "string") return text;
  const [name = "", version = "", ...requires] = text.split(" ");
  return { name, version, requires };
}

/** Locks the project with the first releases, and then publishes the later ones. */
async function setUp(
  project: string[] | Files,
  first: readonly (string | Release)[],
  later: readonly (string | Release)[],
  records: readonly OsvRecord[],
): Promise<Setup> {
  const index = await startIndex(first.map(release), { maxAge: 600 });
  const files = Array.isArray(project) ? { "pyproject.toml": pyproject({ dependencies: project }) } : project;
  const box = createSandbox({ index, files, env: { TPDM_AUDIT_SERVICE_URL: (await startOsv(records)).url } });
  await box.ok("lock");
  await index.add(...later.map(release));
  return { box, index, fix: (...args) => box.tpdm("audit", "--fix", ...args) };
}

test("it takes the lowest clear version, moves nothing else, and updates the environment", async () => {
  const { box, fix } = await setUp(
    ["a", "other"],
    ["a 1.0", "other 1.0"],
    [
      "a 1.1",
      "a 1.2",
      { name: "a", version: "1.3", yanked: true },
      "a 1.4rc1",
      "a 1.4",
      "a 2.0",
      "other 2.0",
    ],
    [advisory("A-1", "a", ["1.0"], "1.1"), advisory("A-2", "a", ["1.1", "1.2"], "1.3")],
  );
  await box.ok("sync");
  const [project, lock] = [box.read("pyproject.toml"), box.read("pdm.lock")];
  const planned = await fix("--dry-run", "--json");
  expect([planned.code, box.read("pdm.lock")]).toEqual([1, lock]);
  expect(JSON.parse(planned.stdout)).toMatchObject({
    findings: [],
    fixed: [{ id: "A-1" }],
    lock: [{ name: "a", before: "1.0", after: "1.4" }],
  });
  expect((await fix()).code).toBe(0);
  expect(await box.installed()).toEqual({ a: "1.4", other: "1.0" });
  expect(box.read("pyproject.toml")).toBe(project);
  await box.ok("lock", "--check");
  await box.ok("audit");
});

test("what is in the way moves as little as it can, and not into a flaw of its own", async () => {
  const { box, fix } = await setUp(
    ["web"],
    ["web 0.1", "web 1.0 a<2", "a 1.0 util", "util 1.0"],
    [
      "web 1.1 a<2",
      "web 1.2 a",
      "web 1.3 a",
      "web 2.0 a",
      "a 2.0 util>=2 new",
      "a 3.0 util",
      "util 2.0",
      "util 3.0",
      "new 1.0",
      "new 2.0",
    ],
    [
      advisory("A-1", "a", ["1.0"], "2.0"),
      advisory("W-1", "web", ["1.2"], "1.3"),
      advisory("N-1", "new", ["2.0"]),
    ],
  );
  expect((await fix()).code).toBe(0);
  expect(box.locked()).toEqual({ a: "2.0", new: "1.0", util: "2.0", web: "1.3" });
  expect(box.exists(".venv")).toBe(false);
});

test("it fixes what it can, and names the requirement in the way of the rest", async () => {
  const { box, fix } = await setUp(
    ["web", "b<2", "c", "d"],
    ["web 0.1", "web 1.0 a<2", "a 1.0", "b 1.0", "c 1.0", "d 1.0"],
    ["a 2.0", "b 1.1", "b 1.2", "b 2.0", "c 1.1", "d 1.1"],
    [
      advisory("A-1", "a", ["1.0"], "2.0"),
      advisory("B-1", "b", ["1.0"], "1.1"),
      advisory("B-2", "b", ["1.0", "1.1", "1.2"], "2.0"),
      advisory("C-1", "c", ["1.0"], "1.1"),
      advisory("D-1", "d", ["1.0", "1.1"]),
    ],
  );
  const { code, stdout, stderr } = await fix();
  expect(code).toBe(1);
  expect(box.locked()).toEqual({ a: "1.0", b: "1.1", c: "1.1", d: "1.0", web: "1.0" });
  expect(stdout + stderr).toMatchInlineSnapshot(`
    "a 1.0
      needed by demo > web > a
      unrated  A-1  fixed in 2.0
      not fixed: the fix cannot be locked
          The project requires web.
          A fix does not move web below 1.0.
          web 1.0 requires a<2.
          The fix needs a 2.0 or a later release without the flaws.
          No usable version of a meets all of these.

    b 1.1
      needed by demo > b
      unrated  B-2  fixed in 2.0
      not fixed: the fix cannot be locked
          The project requires b<2.
          The fix needs b 2.0 or a later release without the flaws.
          No usable version of b meets all of these.

    d 1.0
      needed by demo > d
      unrated  D-1  no fix is known
      not fixed: no later release is clear of its flaws

    Resolved 5 packages
    Updated 2 packages in the lockfile
      ~ b 1.0 -> 1.1
      ~ c 1.0 -> 1.1
    Audited 5 packages: 3 findings in 3 packages, 2 fixed
    "
  `);
});

test("malware and a yanked release give way to an earlier one, and an ignored flaw moves nothing", async () => {
  const { box, fix } = await setUp(
    ["a", "b", "c"],
    ["a 0.8", "a 0.9", "a 1.0", "b 0.9", "b 1.0", "c 1.0"],
    [{ name: "b", version: "1.0", yanked: true }, "c 1.1"],
    [advisory("MAL-1", "a", ["1.0"]), advisory("C-1", "c", ["1.0"], "1.1")],
  );
  expect((await fix("--ignore", "C-1", "--no-sync")).code).toBe(0);
  expect(box.locked()).toEqual({ a: "0.9", b: "0.9", c: "1.0" });
});

test("a package that is locked twice is fixed where it can be", async () => {
  const { box, fix } = await setUp(
    ["a<2; os_name == 'nt'", "a>=2; os_name != 'nt'"],
    ["a 1.0", "a 2.0"],
    ["a 2.1", "a 2.2"],
    [advisory("A-1", "a", ["1.0", "2.0"], "2.1")],
  );
  const { code, stdout } = await fix();
  expect([code, stdout]).toEqual([1, expect.stringContaining("a<2")]);
  expect(
    box
      .lock()
      .package.map(({ version }) => version)
      .sort(),
  ).toEqual(["1.0", "2.1"]);
});

test("a fix that needs a newer Python than the project supports says so", async () => {
  const { box, fix } = await setUp(
    ["a"],
    ["a 1.0"],
    [{ name: "a", version: "1.1", requiresPython: ">=3.10" }],
    [advisory("A-1", "a", ["1.0"], "1.1")],
  );
  const { code, stdout } = await fix();
  expect([code, stdout]).toEqual([1, expect.stringContaining("3.10")]);
  expect(box.locked()).toEqual({ a: "1.0" });
});

test("it keeps to --constraint and --override, and a release that cannot be built holds up no other fix", async () => {
  const broken: Release = {
    name: "c",
    version: "1.1",
    tags: [],
    sdist: "dynamic",
    build: { onBuild: "raise SystemExit(1)" },
  };
  const { box, fix } = await setUp(
    ["a", "b<2", "c"],
    ["a 1.0", "b 1.0", "c 1.0"],
    ["a 1.1", "a 1.2", "b 2.0", broken],
    ["a", "b", "c"].map((name) => advisory(`X-${name}`, name, ["1.0"])),
  );
  box.write({ "constraints.txt": "a!=1.1", "overrides.txt": "b" });
  const { code, stdout } = await fix("--constraint", "constraints.txt", "--override", "overrides.txt");
  expect([code, stdout]).toEqual([1, expect.stringMatching(/not fixed: .*build/s)]);
  expect(box.locked()).toEqual({ a: "1.2", b: "2.0", c: "1.0" });
});

test("in a workspace, the path goes through the member, and the fix works from inside it", async () => {
  const member = `[project]\nname = "lib"\nversion = "1"\nrequires-python = ">=3.8"\ndependencies = ["a"]\n${BUILD_SYSTEM}`;
  const files = {
    "pyproject.toml": pyproject({}, '[tool.pdm.workspace]\nmembers = ["lib"]\n'),
    "lib/pyproject.toml": member,
    "lib/tiny_backend.py": BACKEND_FILES["tiny_backend.py"] ?? "",
  };
  const { box, fix } = await setUp(
    files,
    ["a 1.0"],
    ["a 1.1", "a 1.2"],
    [advisory("A-1", "a", ["1.0"], "1.1")],
  );
  const report = JSON.parse((await box.tpdm("audit", "--json", { cwd: "lib" })).stdout);
  expect(report).toMatchObject({ findings: [{ paths: [["demo", "lib", "a"]] }], unchecked: [] });
  expect((await fix({ cwd: "lib" })).code).toBe(0);
  expect(box.locked()).toEqual({ a: "1.1", lib: "1" });
});
