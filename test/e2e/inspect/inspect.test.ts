/** `list`, `why` and `diff`, which need no index. */
import { beforeAll, describe, expect, test } from "vitest";
import { formatPdmLock } from "../../../src/lockfile/pdm-lock.js";
import { venvProgram } from "../../helpers/machine.js";
import { createSandbox, pyproject, succeeded, systemPython } from "../../helpers/sandbox.js";
import { entry, lockOf } from "../../lockfile/samples.js";

const PROJECT = pyproject({ dependencies: ["web[fast]>=1"] }, '[dependency-groups]\ndev = ["tester"]\n');
const LOCKED = [
  entry("core 1", { groups: ["default", "dev"] }),
  entry("speed 1", { dependencies: ['core; os_name != "other"'] }),
  entry("tester 1", { groups: ["dev"], dependencies: ["core>=0.5"] }),
  entry("web 1", { dependencies: ["core<2"] }),
  entry("web 1", { extras: ["fast"], dependencies: ["speed", "web==1"] }),
];
const lockText = (entries: typeof LOCKED): string =>
  formatPdmLock(lockOf(entries, { groups: ["default", "dev"] }));
const box = createSandbox({ files: { "pyproject.toml": PROJECT, "pdm.lock": lockText(LOCKED) } });
const output = async (line: string): Promise<string> => (await box.ok(...line.split(" "))).stdout;

describe.concurrent("list", () => {
  beforeAll(async () => {
    succeeded(await box.run(systemPython().path, "-m", "venv", "--without-pip", ".venv"));
    const code = "import sysconfig; print(sysconfig.get_path('purelib'))";
    const site = succeeded(await box.run(venvProgram(box.path(".venv"), "python"), "-c", code)).stdout.trim();
    const install = (name: string, ...headers: string[]): void =>
      box.write(
        `${site}/${name}-1.dist-info/METADATA`,
        [`Name: ${name}`, "Version: 1", ...headers].join("\n"),
      );
    install("Web", "Requires-Dist: core<2", "Requires-Dist: speed; extra == 'fast'", "License: =cmd");
    install("core", "License-Expression: MIT");
    install("ring_a", "Requires-Dist: ring-b");
    install("ring_b", "Requires-Dist: ring-a");
    box.write({
      [`${site}/tester-1.egg-info/PKG-INFO`]: "Name: tester\nVersion: 1\n",
      [`${site}/tester-1.egg-info/requires.txt`]: "core>=0.5\n\n[more]\nother\n",
      [`${site}/core-1.dist-info/RECORD`]: "core-1.dist-info/LICENSE,,\n",
      [`${site}/core-1.dist-info/LICENSE`]: "Free to use.",
    });
  });

  test.each([
    ["list --fields name,groups --include dev", "name    groups\ncore    :sub\ntester  dev\n"],
    ["list --freeze RING.* web", "ring-a==1\nring-b==1\nWeb==1\n"],
    ["list --csv --fields name,licenses --exclude :sub", "name,licenses\r\ntester,\r\nWeb,'=cmd\r\n"],
    ["list --resolve --include default --fields name", "name\ncore\nspeed\nWeb\n"],
    [
      "list --tree --include default",
      "web[fast] 1 [ required: >=1 ]\n├── core 1 [ required: <2 ]\n└── speed [ not installed ] [ required: Any ]\n",
    ],
    ["list --tree -r core", "core 1\n├── tester 1 [ requires: >=0.5 ]\n└── web 1 [ requires: <2 ]\n"],
  ])("%s", async (line, expected) => {
    expect(await output(line)).toBe(expected);
  });

  test("a ring that nothing else needs is still in the tree", async () => {
    expect(await output("list --tree")).toContain("└── ring-a [circular]");
  });

  test("Markdown has the licence's text", async () => {
    expect(await output("list --markdown core")).toContain("````\nFree to use.\n````");
  });

  test.each([
    ["--fields licences", 'did you mean "licenses"?'],
    ["--include deb", 'did you mean "dev"?'],
    ["--tree --csv", "--csv cannot be used with --tree"],
  ])("refuses %s", async (flags, message) => {
    expect((await box.tpdm("list", ...flags.split(" "))).stderr).toContain(message);
  });
});

describe.concurrent("why", () => {
  test("shows each path with its groups, ranges and markers", async () => {
    expect(await output("why Core")).toBe(`core 1 is locked for default and dev
├── speed 1 requires core; os_name != "other"
│   └── web[fast] 1 requires speed
│       └── the project (default) requires web[fast]>=1
├── tester 1 requires core>=0.5
│   └── the project (dev) requires tester
└── web 1 requires core<2
    └── the project (default) requires web[fast]>=1
`);
  });

  test("suggests the near name", async () => {
    expect(await box.tpdm("why", "coer")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('"core"?'),
    });
  });
});

describe("diff", () => {
  const own = createSandbox({ files: { "app/pyproject.toml": PROJECT, "app/pdm.lock": lockText(LOCKED) } });
  beforeAll(async () => {
    const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org"];
    for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "Start"]])
      succeeded(await own.run("git", ...args));
    const files = [{ name: "built-1.tar.gz", hash: "sha256:0" }];
    own.write({
      "app/pyproject.toml": pyproject({ dependencies: ["web[fast]>=1"] }),
      "app/pdm.lock": lockText([
        entry("built 1", { files }),
        entry("core 2"),
        entry("speed 1"),
        entry("web 1"),
      ]),
    });
  });

  test("compares with HEAD, and knows what was direct then", async () => {
    expect(await own.tpdm("diff", "--exit-code", { cwd: "app" })).toMatchObject({
      code: 1,
      stdout: `Package  Change    Before  After  Direct
built    added             1
core     upgraded  1       2
tester   removed   1              yes

! built has no wheel, so installing it runs its build code
1 added, 1 removed and 1 upgraded.
`,
    });
  });

  test("compares with a file, as Markdown and as JSON", async () => {
    const args = ["diff", box.path("pdm.lock"), "-p", "app"];
    expect((await own.ok(...args, "--markdown")).stdout).toContain("| core | upgraded | 1 | 2 |  |");
    expect(JSON.parse((await own.ok(...args, "--json")).stdout)[0]).toMatchObject({
      package: "built",
      before: null,
      alerts: [{ kind: "build" }],
    });
  });

  test("names a revision that does not exist", async () => {
    expect((await own.tpdm("diff", "nope", { cwd: "app" })).stderr).toContain('"nope" is neither a file nor');
  });
});
