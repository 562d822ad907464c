import { createHash } from "node:crypto";
import { appendFileSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { ZipFile } from "yazl";
import { parseRecord } from "../../../src/standards/record.js";
import { listFolder } from "../../../src/support/files.js";
import { FILES_WORTH_A_THREAD } from "../../../src/support/runtime/tuning.js";
import { SITE, snapshot } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { systemPython, TPDM_COMMAND } from "../../helpers/machine.js";
import { buildWheel, type Release } from "../../helpers/packages.js";
import { succeeded } from "../../helpers/sandbox.js";
import { downloads, modules, project, refusal, relock } from "../../helpers/synced.js";

const everything: Release = {
  name: "Every.Thing",
  version: "1.0",
  requires: ["ns-a"],
  files: {
    "every/__init__.py":
      "import sys\nclass App:\n  def run():\n    print(sys.prefix, sys.argv[1:])\n    return 3\n",
    'every/odd, "name" é.txt': "",
    "every/tool.sh": "#!/bin/sh\n",
    "every.pth": "every_extra\n",
    "every_extra/reached.py": "",
    "every_thing-1.0.dist-info/INSTALLER": "someone else",
    "every_thing-1.0.dist-info/entry_points.txt":
      "[console_scripts]\nEvery = every:App.run [extra]\n[gui_scripts]\nevery-gui = every:App.run\n",
  },
  data: {
    "scripts/plain": "#!python -u\r\nimport sys; print(sys.prefix)\n",
    "scripts/binary": Buffer.from([0x7f, 0xff, 0, 1]),
    "data/share/every/readme": "hello",
    "headers/every.h": "",
    "purelib/pure.py": "",
    "platlib/plat.py": "",
  },
};
const namespaced = (name: string): Release => ({
  name: `ns-${name}`,
  version: "1.0",
  files: { [`ns/${name}.py`]: "", "old_ns/__init__.py": "", [`old_ns/${name}.py`]: "" },
});
const index = await startIndex([everything, namespaced("a"), namespaced("b"), { name: "a", version: "2.0" }]);

test.each([
  ["an ordinary", "project"],
  ["a spaced and quoted", 'it\'s a "$pröject"'],
  ["a long", "long".repeat(50)],
])("all that a wheel can hold works in %s folder, and leaves no trace", async (_, folder) => {
  const box = project(index, [], {}, { folder });
  await box.ok("install");
  const empty = snapshot(box.path(".venv"));
  await box.ok("add", "every-thing");
  for (const name of ["Every", "every-gui"]) {
    const { code, stdout } = await box.run(box.path(".venv/bin", name), "x y");
    expect([code, stdout]).toEqual([3, `${box.path(".venv")} ['x y']\n`]);
  }
  expect((await box.run(box.path(".venv/bin/plain"))).stdout).toBe(`${box.path(".venv")}\n`);
  await box.python("import reached, pure, plat, ns.a");

  const info = `${SITE}/every_thing-1.0.dist-info`;
  const now = snapshot(box.path(".venv"));
  const added = Object.keys(now).filter((path) => !(path in empty) && now[path] !== "folder");
  expect(added.filter((path) => now[path]?.endsWith(" x")).map((path) => path.split("/").at(-1))).toEqual([
    "Every",
    "binary",
    "every-gui",
    "plain",
    "tool.sh",
  ]);
  expect(added).toContain("share/every/readme");
  expect(added).toContain(`include/site/python${systemPython().series}/Every.Thing/every.h`);
  expect(box.read(`${info}/INSTALLER`)).toBe("tpdm\n");
  expect([info, `${SITE}/ns_a-1.0.dist-info`].map((each) => box.exists(`${each}/REQUESTED`))).toEqual([
    true,
    false,
  ]);

  const rows = parseRecord(box.read(`${info}/RECORD`) + box.read(`${SITE}/ns_a-1.0.dist-info/RECORD`));
  expect(rows.map(({ path }) => relative(box.path(".venv"), box.path(SITE, path))).sort()).toEqual(
    added.sort(),
  );
  for (const { path, hash, size } of rows.filter((row) => !row.path.endsWith("/RECORD"))) {
    const content = readFileSync(box.path(SITE, path));
    expect([hash, size]).toEqual([
      `sha256=${createHash("sha256").update(content).digest("base64url")}`,
      content.length,
    ]);
  }
  await box.ok("remove", "every-thing");
  const frame = /^include(\/site(\/[^/]+)?)?$/;
  expect(Object.keys(snapshot(box.path(".venv"))).filter((path) => !frame.test(path))).toEqual(
    Object.keys(empty),
  );
});

test("a namespace, and a file that two packages share, stay until the last of them goes", async () => {
  const box = project(index, ["ns-a", "ns-b"]);
  await box.ok("install");
  await box.python("import ns.a, old_ns.a");
  await box.ok("remove", "ns-a");
  expect(Object.keys(snapshot(box.path(SITE))).filter((path) => path.endsWith(".py"))).toEqual([
    "ns/b.py",
    "old_ns/__init__.py",
    "old_ns/b.py",
  ]);
  await box.ok("remove", "ns-b");
  expect(listFolder(box.path(SITE))).toEqual([]);
});

test("eggs, egg links and stale copies are taken over", async () => {
  const box = project(index, ["ns-b"]);
  await box.ok("install");
  const clean = snapshot(box.path(SITE));
  const files = {
    "a-1.0-py3.9.egg-info/PKG-INFO": "Name: a\nVersion: 1.0\n",
    "a-1.0-py3.9.egg-info/top_level.txt": "a\n\nns\n",
    "a-0.9.dist-info/RECORD": "gone.py,,\n",
    "a/stale.py": "",
    "gone.py": "",
    "listed-1.0.egg-info/installed-files.txt": "../listed.py\n../old_ns/\n../\n",
    "listed.py": "",
    "distutils_made-1.0-py3.9.egg-info": "Name: distutils-made\nVersion: 1.0\n",
    "linked.egg-link": `${box.path("linked")}\n.`,
    "easy-install.pth": `/elsewhere\n${box.path("linked")}\n`,
  };
  for (const [path, text] of Object.entries(files)) box.write(join(SITE, path), text);
  box.write({
    "linked/linked.egg-info/PKG-INFO": "Name: linked\nVersion: 1.0\n",
    "linked/linked.egg-info/entry_points.txt": "[console_scripts]\nlinked = linked:main\n",
    ".venv/bin/linked": "",
  });
  await relock(box, "ns-b", "a");
  await box.ok("sync", "--clean");
  const now = snapshot(box.path(SITE));
  expect(now).toMatchObject(clean);
  expect(Object.keys(now).filter((path) => !(path in clean) && !path.startsWith("a-2.0"))).toEqual([
    "a",
    "a/__init__.py",
    "easy-install.pth",
  ]);
  expect(box.read(`${SITE}/easy-install.pth`)).toBe("/elsewhere\n");
  expect([".venv/bin/linked", "linked/linked.egg-info"].map((path) => box.exists(path))).toEqual([
    false,
    true,
  ]);
});

describe("nothing outside the environment is written or deleted", async () => {
  const box = project(index, ["a"], { "outside/precious.py": "mine" });
  await box.ok("install");

  /** The zip writer refuses such names, so one is put in afterwards, over a stand-in of its length. */
  const named = async (name: string): Promise<Buffer> => {
    const standIn = "Q".repeat(name.length);
    const { content } = await buildWheel({ name: "bad", version: "1.0", files: { [standIn]: "x" } });
    return Buffer.from(content.toString("latin1").replaceAll(standIn, name), "latin1");
  };
  const wheel = async (release: Partial<Release>): Promise<Buffer> =>
    (await buildWheel({ name: "bad", version: "1.0", ...release })).content;

  test.each([
    ["a climbing entry", () => named("../../../../outside/precious.py"), "points outside the archive"],
    ["backslashes", () => named("a\\..\\..\\precious.py"), "points outside the archive"],
    ["an absolute entry", () => named(box.path("outside/new.py")), "points outside the archive"],
    ["a drive", () => named("C:/precious.py"), "points outside the archive"],
    [
      "a climbing script",
      () => wheel({ scripts: { "../../outside/x": "a:main" } }),
      "outside the scripts folder",
    ],
    [
      "a script that is no function",
      () => wheel({ scripts: { x: "os; import a:b" } }),
      "does not name a function",
    ],
    ["a script named python", () => wheel({ scripts: { python3: "a:main" } }), "it would replace"],
    ["a file in place of lib", () => wheel({ data: { "data/lib": "" } }), "it would replace"],
    ["the venv's settings", () => wheel({ data: { "data/pyvenv.cfg": "" } }), "it would replace"],
    ["the journal", () => wheel({ data: { "data/.tpdm-sync/journal.json": "" } }), "it would replace"],
    ["an unknown .data folder", () => wheel({ data: { "elsewhere/x": "" } }), "it has no place for"],
    [
      "a file that is a folder too",
      () => wheel({ files: { x: "", "x/y": "" } }),
      "a file and a folder of the same",
    ],
  ])("a wheel with %s is refused", async (_, make, reason) => {
    box.write("bad-1.0-py3-none-any.whl", await make());
    const said = await refusal(box, "add", "./bad-1.0-py3-none-any.whl");
    expect(said).toContain(reason);
    expect(said).toContain("bad-1.0-py3-none-any.whl");
  });

  test("a RECORD's rows and a link in site-packages lead nowhere", async () => {
    const outside = snapshot(box.path("outside"));
    for (const name of ["door", "ns"]) symlinkSync(box.path("outside"), box.path(SITE, name));
    const rows = ["../../../../outside/precious.py", box.path("outside/precious.py"), "door/precious.py"];
    const frame = [".", "..", "a", "../../../pyvenv.cfg", "../../../bin/python3", "a/__init__.py/x", "nul\0"];
    box.write(`${SITE}/evil-1.0.dist-info/RECORD`, [...rows, ...frame].map((row) => `${row},,\n`).join(""));
    await relock(box, "a", "ns-a");
    expect((await box.ok("sync", "--clean")).stderr).toContain(
      "which no package may remove, so tpdm leaves it",
    );
    expect(snapshot(box.path("outside"))).toEqual(outside);
    expect(await box.installed()).toEqual({ a: "2.0", "ns-a": "1.0" });
    expect(box.exists(".venv/bin/python3")).toBe(true);
    await box.python("import a, ns.a");
  });
});

test("a wheel for another platform is refused, even by its path", async () => {
  const { fileName, content } = await buildWheel({ name: "far", version: "1.0" }, "py3-none-aix_7_ppc");
  const box = project(index, [], { [fileName]: content });
  await box.ok("install");
  expect(await refusal(box, "add", `./${fileName}`)).toContain(fileName);
});

test("a zip64 wheel with a 400 MB program installs in under 300 MB of memory", async () => {
  const size = 400 * 2 ** 20;
  const zip = new ZipFile();
  const options = { forceZip64Format: true };
  const megabyte = Buffer.alloc(2 ** 20);
  const zeros = Readable.from(Array.from({ length: 400 }, () => megabyte));
  zip.addReadStream(zeros, "big-1.0.data/scripts/big", { ...options, compressionLevel: 1 });
  zip.addBuffer(Buffer.from("Name: big\nVersion: 1.0\n"), "big-1.0.dist-info/METADATA", options);
  zip.end({ ...options, comment: "" });
  const artifact = { fileName: "big-1.0-py3-none-any.whl", content: await buffer(zip.outputStream) };
  index.addFile({ name: "big", version: "1.0" }, artifact);
  const box = project(index, ["big"]);
  // Linux counts a parent's memory into the peak of the program that it starts, so a small parent measures it.
  const between = `import resource, subprocess, sys
subprocess.check_call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // (1024 if sys.platform == "darwin" else 1))`;
  const command = [...TPDM_COMMAND, "install"];
  const { stdout } = succeeded(await box.run(systemPython().path, "-c", between, ...command));
  expect(statSync(box.path(".venv/bin/big")).size).toBe(size);
  expect(Number(stdout) * 1024).toBeGreaterThan(10e6);
  expect(Number(stdout) * 1024).toBeLessThan(300e6);
});

test("with enough files for several threads, a shared file is the later package's, and an edit is noticed", async () => {
  const amount = FILES_WORTH_A_THREAD / 2;
  const wide = (name: string): Release => ({
    name,
    version: "1.0",
    files: { ...modules(name, amount, name), ...modules("both", 300, name) },
  });
  const index = await startIndex([wide("first"), wide("second")]);
  const box = project(index, ["first", "second"], {}, { env: { TPDM_LINK_MODE: "hardlink" } });
  const installWhole = async (): Promise<void> => {
    await box.ok("install");
    for (const [folder, count, owner] of [
      ["first", amount, "first"],
      ["second", amount, "second"],
      ["both", 300, "second"],
    ] as const) {
      const texts = listFolder(box.path(SITE, folder)).map((file) => box.read(join(SITE, folder, file)));
      expect(texts.sort()).toEqual(Object.values(modules(folder, count, owner)).sort());
    }
  };
  await installWhole();
  appendFileSync(box.path(SITE, "second", `m${amount - 1}.py`), "edited = True\n");
  box.remove(".venv");
  index.requests.length = 0;
  await installWhole();
  expect(downloads(index)).toEqual(["second-1.0-py3-none-any.whl"]);
});
