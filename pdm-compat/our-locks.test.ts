/** Locks that PDM could not have made, in the hands of PDM, uv and `packaging`. */
import { expect, test } from "vitest";
import { startIndex } from "../test/helpers/index-server.js";
import { type Files, sourceTree } from "../test/helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../test/helpers/sandbox.js";
import { commitRepository, RELEASES } from "./lock-scenarios.js";
import { pdm, peerPython, uv } from "./peers.js";

const VALIDATE = `import tomllib
from packaging.pylock import Pylock
Pylock.from_dict(tomllib.load(open("pylock.toml", "rb")))`;

const index = await startIndex(RELEASES);
const HERE = `sys_platform == "${process.platform}"`;
const SPLIT = [`leaf<2; ${HERE}`, `leaf>=2; ${HERE.replace("==", "!=")}`];

async function withEmptyVenv(box: Sandbox, install: () => Promise<unknown>): Promise<Record<string, string>> {
  box.remove(".venv");
  await box.ok("venv", "create");
  await install();
  return box.installed();
}

test.concurrent("PDM checks, installs and exports a lock that is split by marker", async () => {
  const box = createSandbox({
    index,
    files: { "pyproject.toml": pyproject({ dependencies: [...SPLIT, "leaf-more"] }) },
  });
  await box.ok("lock");
  expect(box.lock().package.map(({ name, version }) => `${name} ${version}`)).toEqual([
    "leaf 1.0",
    "leaf 2.0",
    "leaf-more 1.0",
  ]);

  const installed = await withEmptyVenv(box, async () => succeeded(await pdm(box, "install", "--check")));
  expect(installed).toEqual({ leaf: "1.0", "leaf-more": "1.0" });
  const exported = succeeded(await pdm(box, "export", "--no-hashes")).stdout;
  expect(exported).toContain(`leaf==1.0; ${HERE}`);
  expect(exported).toContain(`leaf==2.0; ${HERE.replace("==", "!=")}`);
});

const repository = await commitRepository(createSandbox());

test.concurrent.for<[string, string[], Files, Record<string, string>]>([
  ["a split and extras", [...SPLIT, "vision[x]"], {}, { leaf: "1.0", vision: "1.0+cpu" }],
  [
    "a path, a URL and git",
    [
      "lib @ file:///${PROJECT_ROOT}/lib",
      `compat @ ${index.file("compat-1.0-py3-none-any.whl").url}`,
      `kept[x] @ git+${repository}@main`,
    ],
    sourceTree({ name: "lib", version: "3.0", requires: ["socks"] }, "lib"),
    { lib: "3.0", socks: "1.0", compat: "1.0", kept: "1.0", leaf: "2.0", zone: "1.0" },
  ],
])(
  "a pylock.toml with %s is valid, and all three tools install the same",
  async ([, dependencies, files, expected], { expect }) => {
    // Nothing installs the extra unless it is asked for.
    const project = pyproject({ dependencies, "optional-dependencies": { more: ["crypto"] } });
    const box = createSandbox({
      index,
      files: { ...files, "pyproject.toml": project, "pdm.toml": '[lock]\nformat = "pylock"\n' },
    });
    await box.ok("lock", "-G", ":all");
    succeeded(await peerPython(box, "-c", VALIDATE));

    expect(await withEmptyVenv(box, () => box.ok("sync", "--prod"))).toEqual(expected);
    expect(
      await withEmptyVenv(box, async () => succeeded(await uv(box, "pip", "sync", "pylock.toml"))),
    ).toEqual(expected);
    expect(
      await withEmptyVenv(box, async () => succeeded(await pdm(box, "install", "--check", "--prod"))),
    ).toEqual(expected);
  },
);
