import { cpSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { listFolder } from "../../../src/support/files.js";
import { CACHE, snapshot } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { REPOSITORY, TPDM_BIN } from "../../helpers/machine.js";
import type { Outcome, Sandbox } from "../../helpers/sandbox.js";
import { modules, project, relock } from "../../helpers/synced.js";

const PRELOAD = join(REPOSITORY, "test", "helpers", "interrupt.cjs");

// In the upgrade a folder becomes a file, a file becomes a folder, and the namespace is shared throughout.
const releases = [
  {
    name: "a",
    version: "1.0",
    files: { ...modules("a/old", 6, "1"), "a/__init__.py": "v = 1", "a/x": "", "a/y/z": "", "ns/a.py": "1" },
    scripts: { a: "a:main" },
  },
  {
    name: "a",
    version: "2.0",
    files: { ...modules("a/new", 6, "2"), "a/__init__.py": "v = 2", "a/x/z": "", "a/y": "", "ns/a.py": "2" },
    scripts: { a: "a.new:main" },
    data: { "data/share/a/readme": "hello" },
    requires: ["c"],
  },
  { name: "b", version: "1.0", files: { "b.py": "", "ns/b.py": "" } },
  { name: "c", version: "1.0", files: modules("c", 4, "c") },
];
const index = await startIndex(releases);

async function installed(): Promise<Sandbox> {
  const box = project(index, ["a==1.0", "b"]);
  await box.ok("install");
  return box;
}

function interrupted(box: Sandbox, args: readonly string[], env: Sandbox["env"] = {}): Promise<Outcome> {
  return box.run(process.execPath, "-r", PRELOAD, TPDM_BIN, ...args, { env });
}

/** Returns a function that puts the project and the cache back as they are now. */
function save(box: Sandbox): () => void {
  const options = { recursive: true, preserveTimestamps: true, verbatimSymlinks: true };
  const folders = ["project", "cache"];
  for (const name of folders) cpSync(join(box.root, name), join(box.root, "saved", name), options);
  return () => {
    for (const name of folders) {
      box.remove(join(box.root, name));
      cpSync(join(box.root, "saved", name), join(box.root, name), options);
    }
  };
}

function moments(total: number, seed: number): number[] {
  const all = Array.from({ length: total }, (_, i) => i + 1);
  return fc.sample(fc.shuffledSubarray(all, { minLength: 50, maxLength: 50 }), { seed, numRuns: 1 }).flat();
}

test.concurrent.for([
  ["sync --clean", 1],
  ["add a==2.0", 2],
] as const)(
  "after kill -9 at 50 moments of `%s`, the files are whole and a sync gives the clean result",
  { timeout: 600_000 },
  async ([line, seed], { expect }) => {
    const args = line.split(" ");
    const box = await installed();
    if (args[0] === "sync") await relock(box, "a==2.0");
    const restore = save(box);
    const state = (): { project: string; lock: string; venv: object } => ({
      project: box.read("pyproject.toml"),
      lock: box.read("pdm.lock"),
      venv: snapshot(box.path(".venv")),
    });
    const before = state();
    const total = Number((await interrupted(box, args)).stdout);
    const after = state();
    expect(after.venv).not.toEqual(before.venv);

    let undone = 0;
    // The very last changes, such as saving compiled code, are not made on every run.
    for (const moment of moments(total - 5, seed)) {
      restore();
      const killed = await interrupted(box, args, { INTERRUPT_AT: String(moment) });
      expect(killed.signal, `moment ${moment}`).toBe("SIGKILL");
      expect([before.project, after.project]).toContain(box.read("pyproject.toml"));
      expect([before.lock, after.lock]).toContain(box.read("pdm.lock"));
      const hasJournal = box.exists(".venv/.tpdm-sync/journal.json");
      // The repair is cut short too.
      if (hasJournal && undone++ % 2 === 0)
        await interrupted(box, ["sync", "--clean"], { INTERRUPT_AT: String(8 + ((moment * 7) % 60)) });
      await box.ok("sync", "--clean");
      const now = state();
      expect(now.venv, `moment ${moment}`).toEqual(now.lock === after.lock ? after.venv : before.venv);
    }
    expect(undone).toBeGreaterThan(8);
  },
);

test.each([
  ["sync", "--clean"],
  ["add", "a==2.0"],
])("Ctrl-C in the middle of `%s` rolls it back", async (...args) => {
  const box = await installed();
  if (args[0] === "sync") await relock(box, "a==2.0");
  const before = snapshot(box.project);
  const env = {
    INTERRUPT_WITH: "SIGINT",
    INTERRUPT_CALLS: "link",
    INTERRUPT_AT: "5",
    TPDM_LINK_MODE: "hardlink",
  };
  const { code, stderr } = await interrupted(box, args, env);
  expect(code, stderr).toBe(130);
  expect(snapshot(box.project)).toEqual(before);
});

test("Ctrl-C waits neither for a stalled download nor for a build", async () => {
  const onBuild = "import time; print('sleeping'); time.sleep(600)";
  const slow = await startIndex([
    ...releases,
    { name: "s", version: "1", tags: [], sdist: "static", build: { onBuild } },
  ]);
  const box = project(slow, ["b"]);
  await box.ok("install");
  await relock(box, "a==2.0", "s");
  const before = snapshot(box.project);
  slow.options.intercept = ({ url }) => url?.endsWith(".whl");
  const running = box.spawn("sync", "-v");
  await running.waitFor("sleeping");
  running.child.kill("SIGINT");
  expect((await running.done).code).toBe(130);
  expect(snapshot(box.project)).toEqual(before);
  expect(listFolder(box.path(CACHE, "tmp")).filter((name) => /^\d/.test(name))).toEqual([]);
});

test("a journal that cannot be read is an error, and nothing is guessed", async () => {
  const box = await installed();
  box.write(".venv/.tpdm-sync/journal.json", '{"format":1}');
  expect((await box.tpdm("sync")).stderr).toContain(
    "records an unfinished change that this tpdm cannot read",
  );
});

test("eight syncs at once end right, on one venv that does not exist yet", async () => {
  await index.add({ name: "s", version: "1.0", tags: [], sdist: "static" });
  const box = project(index, ["a==2.0", "b", "s"]);
  await box.ok("install");
  const clean = snapshot(box.path(".venv"));
  for (const path of [".venv", ".pdm-python", CACHE]) box.remove(path);
  const outcomes = await Promise.all(Array.from({ length: 8 }, () => box.ok("sync")));
  expect(snapshot(box.path(".venv"))).toEqual(clean);
  expect(outcomes.filter(({ stderr }) => stderr.includes("Installed 4 packages"))).toHaveLength(1);
});

test("eight syncs at once end right, on one cache that has a damaged entry and lacks the others", async () => {
  const first = project(index, ["a==2.0", "b"]);
  await first.ok("install");
  const site = (box: Sandbox): object =>
    Object.entries(snapshot(box.path(".venv", "lib"))).filter(([path]) => !path.endsWith("RECORD"));
  const clean = site(first);
  const wheels = first.path(CACHE, "wheels");
  const damaged = `sha256-${index.file("a-2.0-py3-none-any.whl").sha256}`;
  for (const name of listFolder(wheels))
    first.remove(join(wheels, name, name === damaged ? "files/ns/a.py" : ""));
  const boxes = Array.from({ length: 8 }, () =>
    project(
      index,
      ["a==2.0", "b"],
      { "pdm.lock": first.read("pdm.lock") },
      { env: { PDM_CACHE_DIR: first.env.PDM_CACHE_DIR } },
    ),
  );
  await Promise.all(boxes.map((box) => box.ok("sync")));
  for (const box of boxes) expect(site(box)).toEqual(clean);
});
