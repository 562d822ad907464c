/** Every scenario of the packse suite, through the CLI and a loopback index. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse, stringify } from "smol-toml";
import { describe, expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { environmentsFor, lockFaults } from "../../helpers/lock-validity.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";
import { sharedData } from "../../helpers/shared-data.js";

const NAMED =
  "a requirement names a pre-release; PDM and pip accept that from any package, uv only from the project";
const ONLY = "no final release meets the requirement, so PDM and pip take a pre-release";

const FAR_APART =
  "the two requirements never apply together; uv gives up because they come from different packages";
const namedPrerelease = (c) => ({
  reason: NAMED,
  satisfiable: true,
  packages: { a: "1.0.0", b: "1.0.0", c },
});

/** Where the suite's expectation is not tpdm's: the reason, and the right result. */
const EXCEPTIONS = {
  "fork/non-local-fork-marker-direct": { reason: FAR_APART, satisfiable: true },
  "fork/non-local-fork-marker-transitive": { reason: FAR_APART, satisfiable: true },
  "fork/preferences-dependent-forking-conflicting": { reason: "it has a valid lock", satisfiable: true },
  "prereleases/package-only-prereleases-in-range": {
    reason: ONLY,
    satisfiable: true,
    packages: { a: "1.0.0a1" },
  },
  "prereleases/transitive-package-only-prereleases-in-range": {
    reason: ONLY,
    satisfiable: true,
    packages: { a: "0.1.0", b: "1.0.0a1" },
  },
  "prereleases/transitive-prerelease-and-stable-dependency": namedPrerelease("2.0.0b1"),
  "prereleases/transitive-prerelease-and-stable-dependency-many-versions": namedPrerelease("2.0.0b9"),
  "prereleases/transitive-prerelease-and-stable-dependency-many-versions-holes": namedPrerelease("2.0.0b4"),
};

const folder = sharedData("data/packse");
const scenarios = (folder ? readdirSync(folder, { recursive: true }) : [])
  .filter((path) => path.endsWith(".toml"))
  .map((path) => [
    path.replace(/\.toml$/, "").replace("\\", "/"),
    parse(readFileSync(join(folder, path), "utf8")),
  ]);

function releasesOf(scenario) {
  return Object.entries(scenario.packages ?? {}).flatMap(([name, { versions }]) =>
    Object.entries(versions).map(([version, release]) => ({
      name,
      version,
      requires: release.requires,
      extras: release.extras,
      requiresPython: release.requires_python ?? ">=3.12",
      yanked: release.yanked,
      tags: release.wheel === false ? [] : release.wheel_tags,
      sdist: release.sdist !== false && "static",
    })),
  );
}

describe.skipIf(!folder)("packse", () => {
  test("has its 147 scenarios, and every exception names one", () => {
    expect(scenarios).toHaveLength(147);
    expect(scenarios.map(([name]) => name)).toEqual(expect.arrayContaining(Object.keys(EXCEPTIONS)));
  });

  test.each(scenarios)("%s", async (name, scenario) => {
    const { root, resolver_options: options = {}, environment = {} } = scenario;
    const releases = releasesOf(scenario);
    // A scenario that is not universal is for one Python on one platform.
    const python = options.python ?? environment.python ?? "3.12";
    const requiresPython = options.universal
      ? (root.requires_python ?? ">=3.12")
      : `==${python}${python.split(".").length < 3 ? ".*" : ""}`;
    const resolution = {
      "allow-prereleases": options.prereleases,
      "no-binary": options.no_binary,
      "only-binary": options.no_build,
    };
    const project = pyproject(
      { dependencies: root.requires, "requires-python": requiresPython },
      stringify({ tool: { pdm: { resolution } } }),
    );
    const box = createSandbox({ index: await startIndex(releases), files: { "pyproject.toml": project } });
    const target = options.universal
      ? []
      : ["--platform", "manylinux_2_17_x86_64", "--implementation", "cpython"];
    const { code, stderr } = await box.tpdm("lock", ...target);

    const expected = EXCEPTIONS[name] ?? scenario.expected;
    if (!expected.satisfiable) {
      expect(stderr).toMatch(/^error: the (requirements cannot all be met|package \S+ was not found)/m);
      expect([code, box.exists("pdm.lock")]).toEqual([1, false]);
      return;
    }
    expect(code, `${expected.reason ?? ""}\n${stderr}`).toBe(0);
    const entries = box.lock().package;
    const environments = environmentsFor(requiresPython).filter(
      (each) => options.universal || each.sys_platform === "linux",
    );
    expect(lockFaults(entries, root.requires, releases, environments)).toEqual([]);
    if (!expected.packages) return;
    // The lock leaves a local label out of the version, and has it in the file names.
    const versions = entries.map((entry) => [
      entry.name,
      /^[^-]+-(.+?)(-|\.tar)/.exec(entry.files[0].file)[1],
    ]);
    expect(Object.fromEntries(versions)).toEqual(expected.packages);
  });
});
