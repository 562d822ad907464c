/** Real projects' locks, read and exported by both tools. */
import { cpSync, readdirSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { type Context, openContext } from "../src/engine/context.js";
import { exportRequirements } from "../src/engine/packages/export-lock.js";
import { requireLock, withGroupsAndMarkers } from "../src/engine/read-lockfile.js";
import { staleReason } from "../src/lockfile/freshness.js";
import { formatLock } from "../src/lockfile/lock-file.js";
import { selectPackages } from "../src/lockfile/select.js";
import type { MarkerEnvironment } from "../src/standards/marker/expression.js";
import { createSandbox } from "../test/helpers/sandbox.js";
import { sharedData } from "../test/helpers/shared-data.js";
import script from "./corpus_answers.py?raw";
import { askPython } from "./peers.js";

interface Answer {
  readonly isFresh: boolean;
  /** Null where PDM refuses. */
  readonly exports: readonly { flags: string[]; text: string | null }[];
  readonly selections: readonly { group: string; environment: MarkerEnvironment; pins: string[] | null }[];
}

const corpus = sharedData("data/corpus");
const projects = corpus
  ? readdirSync(corpus)
      .filter((name) => name.includes("+"))
      .sort()
  : [];
const environments = [
  ["==3.10.12", "linux", "cpython"],
  ["==3.12.4", "windows", "cpython"],
];

const READ_PYLOCKS = `import json, sys, tomllib
from packaging.pylock import Pylock
from pdm.core import Core
from pdm.environments import PythonEnvironment
from pdm.models.python import PythonInfo
from pdm.models.repositories import LockedRepository
def read(folder):
    data = tomllib.load(open(folder + "/pylock.toml", "rb"))
    try:
        Pylock.from_dict(data)
    except Exception as error:
        return f"{folder}: {error}"
    project = Core().create_project(folder)
    project._python = PythonInfo.from_path(sys.executable)
    project.environment = environment = PythonEnvironment(project, python=sys.executable)
    return len(LockedRepository(data, [], environment).packages)
print(json.dumps([read(folder) for folder in json.load(sys.stdin)]))`;

/** PDM's export with its two faults put right. */
function fixed(name: string, flags: readonly string[], text: string): string {
  // pip refuses a path with a fragment.
  const installable = text.replace(/^(-e \.\S*)#egg=\S+$/gm, "$1");
  // PDM follows an extra that names other extras for one step only.
  const isNested = name === "pdm-project+pdm" && flags.includes("--pyproject");
  return isNested ? installable.replace(/^(?=dep-logic)/m, "cookiecutter\ncopier>=8.0.0\n") : installable;
}

describe.skipIf(!corpus)("the corpus", () => {
  const box = createSandbox();
  let answers: Answer[];
  beforeAll(async () => {
    cpSync(corpus ?? "", box.project, { recursive: true });
    answers = await askPython(script, { folders: projects.map((name) => box.path(name)), environments });
  });

  test("each lock makes a pylock.toml that packaging validates and PDM reads", async () => {
    const expected: number[] = [];
    for (const name of projects) {
      const context = await openContext({ cwd: box.path(name), env: box.env });
      const lock = await withGroupsAndMarkers(context, requireLock(context));
      const packages = lock.packages
        .filter(({ extras, link, files }) => extras.length === 0 && (link || files.length > 0))
        .map((entry) => ({
          ...entry,
          files: entry.files.map((file) => ({ ...file, url: `https://example.org/${file.name}` })),
        }));
      box.write(`${name}/pylock.toml`, formatLock({ ...lock, format: "pylock", packages }, context.project));
      expected.push(packages.length);
    }
    expect(
      await askPython(
        READ_PYLOCKS,
        projects.map((name) => box.path(name)),
      ),
    ).toEqual(expected);
  });

  describe.each(projects)("%s", (name) => {
    const open = (): Promise<Context> => openContext({ cwd: box.path(name), env: box.env });
    const answer = (): Answer => answers[projects.indexOf(name)] as Answer;

    test("is fresh where PDM says so", async () => {
      const context = await open();
      expect((await staleReason(context.workspace, requireLock(context))) === undefined).toBe(
        answer().isFresh,
      );
    });

    test("exports as PDM does, and also where PDM refuses", async () => {
      const context = await open();
      for (const { flags, text } of answer().exports) {
        const own = await exportRequirements(context, {
          selection: {
            groups: flags.includes("-G") ? flags.slice(-1) : [],
            noDefault: flags.includes("--no-default"),
            dev: flags.includes("--prod") ? false : undefined,
          },
          noHashes: flags.includes("--no-hashes"),
          noExtras: flags.includes("--no-extras"),
          fromProject: flags.includes("--pyproject"),
        });
        if (text !== null) expect.soft(`${own}\n`, flags.join(" ")).toBe(fixed(name, flags, text));
      }
    });

    test("selects PDM's packages for each group, on two Pythons", async () => {
      const context = await open();
      const lock = await withGroupsAndMarkers(context, requireLock(context));
      for (const { group, environment, pins } of answer().selections) {
        const own = selectPackages(lock, [group], environment).map(
          (entry) => `${entry.name} ${entry.version}`,
        );
        if (pins)
          expect.soft([...new Set(own)].sort(), `${group} on ${environment.sys_platform}`).toEqual(pins);
      }
    });
  });
});
