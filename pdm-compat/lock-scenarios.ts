/** An index, and projects with commands after each of which both tools must have written the same lock. */
import { pathToFileURL } from "node:url";
import { type Files, type Release, sourceTree } from "../test/helpers/packages.js";
import { pyproject, type Sandbox, succeeded } from "../test/helpers/sandbox.js";

export interface Scenario {
  readonly name: string;
  readonly files: Files;
  /** Words are split at spaces. */
  readonly steps: readonly string[];
  readonly lock?: "pylock.toml";
}

const WINDOWS = 'sys_platform == "win32"';
const NATIVE_TAGS = ["cp38-cp38", "cp39-cp39", "cp311-cp311", "cp310-abi3", "pp39-pypy39_pp73"].flatMap(
  (python) =>
    ["manylinux_2_17_x86_64", "musllinux_1_1_x86_64", "win_amd64", "macosx_11_0_arm64"].map(
      (system) => `${python}-${system}`,
    ),
);

const one = (name: string, more: Partial<Release> = {}): Release => ({ name, version: "1.0", ...more });

export const RELEASES: readonly Release[] = [
  ...["color", "typing", "socks", "crypto", "loop", "zone", "leaf", "compat"].map((name) => one(name)),
  one("leaf", { version: "2.0", summary: 'A "leaf", café', sdist: "static" }),
  one("leaf", { version: "3.0a1" }),
  one("leaf-more", { requires: ["leaf (>=1,<3)"], requiresPython: ">= 3.7, != 3.7.1" }),
  one("Web.Kit", {
    requires: [
      "Leaf_More>=1.0",
      `color; ${WINDOWS}`,
      "typing>=1; python_version<'3.11'",
      "compat; python_version<'3'",
    ],
    extras: {
      socks: ["socks!=0.5,>=0.1"],
      fast: [
        'loop; sys_platform != "win32" and (sys_platform != "cygwin" and platform_python_implementation != "PyPy")',
      ],
      safe: ['crypto; os_name == "nt" and python_version < "3.10"'],
      all: ["web-kit[socks,safe]"],
    },
  }),
  one("cli", { requires: ['color; platform_system == "Windows"', 'typing; python_full_version < "3.10.2"'] }),
  one("tester", { requires: [`color>=0.1; ${WINDOWS}`, 'zone; python_version < "3.9"', "cli"] }),
  one("dates", {
    requires: [`zone; ${WINDOWS} or sys_platform == "emscripten"`, 'typing; python_version <= "3.9"'],
  }),
  one("async", {
    requires: [
      'loop; (platform_machine == "x86_64" or platform_machine == "aarch64") and python_version < "3.13"',
      'crypto; python_version >= "3.9" and (os_name == "posix" or sys_platform == "win32")',
      'socks; "linux" in sys_platform',
    ],
  }),
  one("ring-a", { requires: ["ring-b"] }),
  one("ring-b", { requires: ['ring-a; python_version < "3.12"', "leaf"] }),
  one("native", { tags: NATIVE_TAGS, sdist: "static", requires: [`color; ${WINDOWS}`, "leaf"] }),
  one("modern", { requires: ['typing; python_version < "3.11"'] }),
  one("modern", { version: "2.0", requiresPython: ">=3.10", requires: ["zone"] }),
  one("torch", { version: "2.0+cpu" }),
  one("vision", { version: "1.0+cpu", extras: { x: ["leaf"] } }),
  one("plugin", { requires: ["demo", "leaf<2"] }),
];

const project = (
  dependencies: readonly string[],
  rest = "",
  fields: Record<string, unknown> = {},
): Files => ({
  "pyproject.toml": pyproject({ dependencies, ...fields }, rest),
});

const RELOCK = "lock --update-reuse";
const GROUPS = `[dependency-groups]
test = ["tester", "dates; os_name == 'posix'"]
lint = [{include-group = "test"}, "cli", "dates; python_version < '3.10'"]
`;
const PYLOCK: Files = { "pdm.toml": '[lock]\nformat = "pylock"\n' };
const PYLOCK_OF_PDM = `lock-version = "1.0"
dependency-groups = ["default", "dev"]
created-by = "pdm"
packages = []
[[tool.pdm.targets]]
requires_python = ">=3.8"
`;
const lib = sourceTree(
  one("My_Lib", { requires: ["leaf"], extras: { x: [`color; ${WINDOWS}`] }, summary: "Local" }),
  "lib",
);
const tool = sourceTree(one("tool", { requires: ["cli"], requiresPython: ">=3.8" }), "tool");

export function scenarios(wheelUrl: string, gitUrl: string): Scenario[] {
  const links = [
    `cli @ ${wheelUrl}`,
    `kept[x] @ git+${gitUrl}@main`,
    "my-lib[x] @ file:///${PROJECT_ROOT}/lib",
  ];
  const editable = '[dependency-groups]\ndev = ["-e tool @ file:///${PROJECT_ROOT}/tool"]\n';
  return [
    { name: "no dependencies", files: project([]), steps: ["lock"] },
    {
      name: "extras, with add, update and remove",
      files: project(["web-kit[socks,fast]", "leaf<2"]),
      steps: [
        "lock",
        "add --no-sync Web.Kit[all] -G more",
        "update --no-sync -u leaf",
        "add --no-sync -dG test tester dates",
        "remove --no-sync -dG test tester",
        "lock --refresh",
      ],
    },
    {
      name: "chains and unions of markers",
      files: project([
        "dates",
        'tester; implementation_name == "cpython"',
        "web-kit[fast,safe]; python_version >= '3.9'",
        'async; os_name == "nt" or os_name == "posix"',
        "cli>=1,<9",
      ]),
      steps: ["lock", RELOCK],
    },
    {
      name: "a ring",
      files: project(['ring-b; os_name == "nt"', 'ring-a; sys_platform == "darwin"']),
      steps: ["lock"],
    },
    {
      name: "include-group",
      files: project(["web-kit"], GROUPS),
      steps: ["lock", "lock -G lint --no-default", "lock --prod"],
    },
    {
      name: "extras that refer to the project",
      files: project(["leaf"], '[dependency-groups]\ndev = ["demo[all]", "dates"]\n', {
        "optional-dependencies": { a: ["cli"], B_b: ["tester"], all: ["demo[a,B_b]"] },
      }),
      steps: ["lock -G :all", "lock -G all --prod"],
    },
    {
      name: "a dependency that requires the project",
      files: {
        "pyproject.toml": pyproject({ dependencies: ["plugin", "cli"] }).replace(
          "distribution = false",
          "distribution = true",
        ),
      },
      steps: ["lock"],
    },
    {
      name: "overrides and excludes",
      files: project(
        ["web-kit[socks]", "tester"],
        '[tool.pdm.resolution]\nexcludes = ["color"]\n[tool.pdm.resolution.overrides]\nleaf = "3.0a1"\nweb-kit = ">=1"\n',
      ),
      steps: ["lock", RELOCK],
    },
    {
      name: "strategies",
      files: project(["leaf>=1", "web-kit[socks]", "native"]),
      steps: [
        "lock -S static_urls",
        "lock -S direct_minimal_versions,no_static_urls",
        "lock -S no_inherit_metadata",
      ],
    },
    {
      name: "targets by Python",
      files: project(["modern", "native", "web-kit"]),
      steps: ["lock --python >=3.10", "lock --python >=3.8,<3.10 --append", RELOCK, "add --no-sync cli"],
    },
    {
      name: "targets by platform",
      files: project(["native", "tester", "async"]),
      steps: [
        "lock --platform linux --python ==3.11.* --implementation cpython",
        "lock --platform windows --python ==3.11.* --append",
        "lock --platform macos --append",
        RELOCK,
      ],
    },
    { name: "local labels", files: project(["torch==2.0+cpu", "vision[x]"]), steps: ["lock", RELOCK] },
    {
      name: "paths, a URL and git",
      files: { ...project(links, editable), ...lib, ...tool },
      steps: ["lock"],
    },
    {
      name: "a workspace",
      files: {
        ...project(["my-lib"], '[tool.pdm.workspace]\nmembers = ["lib", "tool"]\n'),
        // tpdm would also lock a member's extras.
        ...sourceTree(one("My_Lib", { requires: ["leaf"] }), "lib"),
        ...tool,
      },
      steps: ["lock", "add --no-sync dates"],
    },
    {
      name: "pylock.toml",
      lock: "pylock.toml",
      files: {
        ...project(["web-kit[fast]", "native"], GROUPS, { "optional-dependencies": { more: ["async"] } }),
        ...PYLOCK,
      },
      steps: ["lock -G :all", RELOCK],
    },
    {
      name: "pylock.toml for targets",
      lock: "pylock.toml",
      files: { ...project(["modern", "native"]), ...PYLOCK },
      steps: [
        "lock --python >=3.10 --platform macos",
        "lock --python <3.10 --platform windows --implementation cpython --append",
        "add --no-sync cli",
      ],
    },
    {
      name: "links in a pylock.toml that PDM has written",
      lock: "pylock.toml",
      files: { ...project(links, editable), ...lib, ...tool, ...PYLOCK, "pylock.toml": PYLOCK_OF_PDM },
      steps: ["lock"],
    },
  ];
}

/** Makes a git repository of the package "kept" beside the sandbox's project, and gives its URL. */
export async function commitRepository(box: Sandbox): Promise<string> {
  const files = sourceTree(one("kept", { requires: ["leaf"], extras: { x: ["zone"] } }), "../kept");
  box.write(files);
  for (const words of ["init -qb main", "add .", "-c user.name=t -c user.email=t@example.org commit -qm one"])
    succeeded(await box.run("git", ...words.split(" "), { cwd: "../kept" }));
  // PDM takes a file URL without a host for an SSH address.
  return `file://localhost${pathToFileURL(box.path("../kept")).pathname}`;
}
