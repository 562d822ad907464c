import { randomBytes } from "node:crypto";
import { appendFileSync, renameSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { listFolder } from "../../../src/support/files.js";
import { CACHE, canMount, mountDisk, NO_MOUNTS, SITE, snapshot } from "../../helpers/disks.js";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { buildWheel, type Release } from "../../helpers/packages.js";
import type { Sandbox } from "../../helpers/sandbox.js";
import { downloads, project, refusal, relock } from "../../helpers/synced.js";

const A2 = "a-2.0-py3-none-any.whl";
const failing = (name: string, message: string): Release => ({
  name,
  version: "1.0",
  tags: [],
  sdist: "static",
  build: { onBuild: `raise SystemExit(${JSON.stringify(message)})` },
});
const releases: Release[] = [
  { name: "a", version: "1.0", scripts: { a: "a:main" } },
  { name: "a", version: "2.0", files: { "a/__init__.py": "", "a/blob": randomBytes(600_000) } },
  { name: "b", version: "1.0" },
  { name: "needs-old-a", version: "1.0", requires: ["a<1"] },
  { name: "parent", version: "1.0", requires: ["broken"] },
  failing("broken", "x.c:1:10: fatal error: ffi.h: No such file or directory"),
  failing("worse", "error: command 'gcc' failed: No such file or directory"),
];

/** Has `a` 1.0 installed, and a lock that wants 2.0 and `b`. */
async function beforeUpgrade(prepare?: (box: Sandbox) => unknown): Promise<{ box: Sandbox; index: Index }> {
  const index = await startIndex(releases);
  const box = project(index, ["a==1.0"], {}, { env: { TPDM_REQUEST_RETRIES: "1" } });
  prepare?.(box);
  await box.ok("install");
  await relock(box, "a==2.0", "b");
  return { box, index };
}

describe("a failure leaves the environment as it was", () => {
  test("a wrong hash, a truncated download, a missing file and a missing hash", async () => {
    const { box, index } = await beforeUpgrade();
    const { content, sha256 } = index.file(A2);
    index.options.intercept = ({ url }, response) => url?.endsWith(A2) && !!response.end("something else");
    expect(await refusal(box, "sync")).toContain(`${A2} does not match its hash`);

    index.options.intercept = ({ url }, response) => {
      if (!url?.endsWith(A2)) return false;
      response.writeHead(200, { "content-length": content.length });
      response.write(content.subarray(0, 1000), () => response.destroy());
      return true;
    };
    expect(await refusal(box, "sync")).toContain(A2);

    index.options.intercept = ({ url }, response) => url?.endsWith(A2) && !!response.writeHead(404).end();
    expect(await refusal(box, "sync")).toContain(A2);

    index.options.intercept = undefined;
    const lock = box.read("pdm.lock");
    box.write("pdm.lock", lock.replace(`sha256:${sha256}`, ""));
    expect(await refusal(box, "sync")).toContain(`${A2} has no hash in the lockfile`);
    box.write("pdm.lock", lock.replace(new RegExp(`.*${sha256}.*\n`), ""));
    expect(await refusal(box, "sync")).toContain("a 2.0 has no hash in the lockfile");

    box.write("pdm.lock", lock);
    await box.ok("sync");
    expect(await box.installed()).toEqual({ a: "2.0", b: "1.0" });
  });

  test("a failed build shows its output, who required it and a hint", async () => {
    const { box } = await beforeUpgrade();
    await relock(box, "a==2.0", "parent", "worse");
    const said = await refusal(box, "sync");
    expect(said).toContain("cannot build broken 1.0 (required by parent)");
    expect(said).toContain("fatal error: ffi.h");
    expect(said).toContain("hint: the header ffi.h is missing");
    expect(said).toContain("worse failed too");

    const first = await refusal(box, "sync", "--fail-fast", "-v", { env: { PDM_INSTALL_PARALLEL: "0" } });
    expect(first).toContain("cannot build broken");
    expect(first).not.toContain("worse");
  });

  test("a failed add also leaves pyproject.toml and the lock", async () => {
    const { box, index } = await beforeUpgrade();
    expect(await refusal(box, "add", "no-such-package")).toContain("no-such-package");
    expect(await refusal(box, "add", "needs-old-a")).toMatch(/needs-old-a.*a<1/s);
    expect(await refusal(box, "add", "worse")).toContain("hint: a C compiler is missing");
    await index.close();
    expect(await refusal(box, "add", "parent")).toContain("127.0.0.1");
  });

  test("a full disk, under the venv or under the cache", async ({ skip }) => {
    skip(!canMount(), NO_MOUNTS);
    let resize: ((options: string) => void)[] = [];
    const { box } = await beforeUpgrade((each) => {
      resize = [".venv", CACHE].map((folder) => mountDisk(each.path(folder), "400k"));
    });
    expect(await refusal(box, "sync")).toMatch(new RegExp(`download ${A2}: the disk is full`));
    resize[1]?.("size=1000k");
    expect(await refusal(box, "sync")).toMatch(new RegExp(`unpack ${A2}: the disk is full`));
    resize[1]?.("size=4m");
    expect(await refusal(box, "sync")).toMatch(new RegExp(`installing ${A2}: .*blob: the disk is full`));
    // Now there is no room even for the journal.
    expect(() => box.write(".venv/filler", Buffer.alloc(400_000))).toThrow();
    expect(await refusal(box, "sync")).toContain("the disk is full");
    resize[0]?.("size=4m");
    await box.ok("sync");
    expect(await box.installed()).toEqual({ a: "2.0", b: "1.0" });
  });

  test("a read-only cache or project", async ({ skip }) => {
    skip(!canMount(), NO_MOUNTS);
    let remount: ((options: string) => void)[] = [];
    const { box } = await beforeUpgrade((each) => {
      const text = each.read("pyproject.toml");
      remount = [".", CACHE].map((folder) => mountDisk(each.path(folder)));
      each.write("pyproject.toml", text);
    });
    remount[1]?.("ro");
    expect(await refusal(box, "sync")).toMatch(/the cache cannot be written: .*read-only.*PDM_CACHE_DIR/s);
    remount[1]?.("rw");
    remount[0]?.("ro");
    expect(await refusal(box, "sync")).toMatch(/\.venv: the file system is read-only/);
    expect(await refusal(box, "add", "b==1.0")).toMatch(/pyproject\.toml: the file system is read-only/);

    remount[0]?.("rw");
    await box.ok("sync");
    box.remove(".venv");
    remount[1]?.("ro");
    expect((await box.ok("sync")).stderr).toContain("Installed 2 packages");
    remount[0]?.("ro");
    expect((await box.ok("sync")).stderr).toContain("up to date");
  });

  test("where site-packages is a link to another disk, so that nothing can be renamed", async ({ skip }) => {
    skip(!canMount(), NO_MOUNTS);
    const index = await startIndex(releases);
    const box = project(index, []);
    await box.ok("install");
    const resize = mountDisk(box.path("disk"), "400k");
    box.remove(SITE);
    symlinkSync(box.path("disk"), box.path(SITE));
    await box.ok("add", "a==1.0", "b");
    expect(await refusal(box, "add", "a==2.0")).toContain("the disk is full");
    resize("size=4m");
    await box.ok("add", "a==2.0");
    expect(listFolder(box.path("disk"))).toEqual(["a", "a-2.0.dist-info", "b", "b-1.0.dist-info"]);
  });
});

describe("the store", () => {
  test.each(["auto", "clone", "hardlink", "copy"])(
    "with link mode %s, an edit never reaches a later venv, and the cache can go",
    async (mode) => {
      const box = project(await startIndex(releases), ["a==1.0"], {}, { env: { TPDM_LINK_MODE: mode } });
      await box.ok("install");
      const file = box.path(SITE, "a/__init__.py");
      if (mode !== "auto") expect(statSync(file).nlink).toBe(mode === "hardlink" ? 2 : 1);
      const original = box.read(file);
      // The same size, and at once.
      box.write(file, original.replaceAll("1.0", "6.6"));
      renameSync(box.path(".venv"), box.path("edited"));
      await box.ok("sync");
      box.remove(CACHE);
      expect(box.read(file)).toBe(original);
      expect(await box.python("import a; print(a.__version__)")).toBe("1.0");
    },
  );

  test("a wheel that has lost a script, which the layout reads before the check ends, is fetched again", async () => {
    const index = await startIndex([
      { name: "s", version: "1.0", data: { "scripts/tool": "#!python\nprint(1)\n" } },
    ]);
    const box = project(index, ["s"]);
    await box.ok("install");
    const entry = box.path(CACHE, "wheels", `sha256-${index.file("s-1.0-py3-none-any.whl").sha256}`);
    box.remove(join(entry, "files/s-1.0.data/scripts/tool"));
    box.remove(".venv");
    await box.ok("sync");
    expect((await box.run(box.path(".venv/bin/tool"))).stdout).toBe("1\n");
  });

  test("a damaged wheel is fetched again, and a sound one is not", async () => {
    const index = await startIndex(releases);
    const box = project(index, ["b"], {}, { env: { TPDM_LINK_MODE: "copy" } });
    await box.ok("install");
    const clean = snapshot(box.path(".venv"));
    const entry = box.path(CACHE, "wheels", `sha256-${index.file("b-1.0-py3-none-any.whl").sha256}`);
    const manifest = join(entry, "manifest");
    const harms = [
      () => box.remove(join(entry, "files/b/__init__.py")),
      () => appendFileSync(join(entry, "files/b/__init__.py"), "!"),
      () => box.write(manifest, box.read(manifest).slice(0, 50)),
      () => box.write(manifest, box.read(manifest).slice(0, -50)),
      () => box.write(manifest, box.read(manifest).replace('"record"', '"rec0rd"')),
      () => box.write(manifest, box.read(manifest).replace('"sizes"', '"s1zes"')),
      () => [box.remove(entry), box.write(entry, "a file")],
    ];
    for (const harm of [...harms, () => {}]) {
      harm();
      await box.ok("sync", "--reinstall");
      expect(snapshot(box.path(".venv"))).toEqual(clean);
    }
    expect(downloads(index)).toHaveLength(1 + harms.length);
  });

  test("--offline uses only the cache, and --no-cache leaves it alone", async () => {
    const { box, index } = await beforeUpgrade();
    const temporary = box.path("../temporary");
    box.write(join(temporary, "keep"), "");
    const [cache, asked] = [snapshot(box.path(CACHE)), index.requests.length];
    expect(await refusal(box, "sync", "--offline")).toMatch(new RegExp(`${A2}.*offline`));
    expect(index.requests).toHaveLength(asked);

    await box.ok("sync", "--no-cache", { env: { TMPDIR: temporary } });
    expect(await box.installed()).toEqual({ a: "2.0", b: "1.0" });
    expect(snapshot(box.path(CACHE))).toEqual(cache);
    expect(listFolder(temporary)).toEqual(["keep"]);

    await box.ok("sync", "--reinstall");
    await index.close();
    box.remove(".venv");
    await box.ok("sync", "--offline");
    expect(await box.installed()).toEqual({ a: "2.0", b: "1.0" });
  });

  test("any of the hashes that the lock has for a file will do", async () => {
    const { box, index } = await beforeUpgrade();
    const other = await buildWheel({ name: "a", version: "2.0" });
    const [{ sha256 }] = [index.file(A2)];
    index.addFile({ name: "a", version: "2.0" }, other);
    const both = `${sha256}"},\n{file = "${A2}", hash = "sha256:${index.file(A2).sha256}`;
    box.write("pdm.lock", box.read("pdm.lock").replace(sha256, both));
    await box.ok("sync");
    expect(await box.python("import a; print(a.__version__)")).toBe("2.0");
  });
});
