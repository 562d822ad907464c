import { mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { create } from "tar";
import { describe, expect, test } from "vitest";
import { CATALOG_NAME, hostTriple } from "../../../src/python/standalone.js";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { sha256 } from "../../../src/support/hash.js";
import { cleanUpLater } from "../../helpers/cleanup.js";
import { startIndex } from "../../helpers/index-server.js";
import { answer, on } from "../../helpers/indexes.js";
import { type Sandbox, temporaryFolder } from "../../helpers/sandbox.js";
import { chosenVersion, installFakePython, machineWith } from "../../python/fake-python.js";

/** Laid out as python-build-standalone's are. */
function archiveOf(kind: string, edit?: (root: string) => void): Buffer {
  const folder = temporaryFolder();
  const root = join(folder, "python");
  const program = installFakePython(root, kind);
  renameSync(program, `${program}.x`);
  symlinkSync("python3.x", program);
  mkdirSync(join(root, "lib/python3.x"), { recursive: true });
  writeFileSync(
    join(root, "lib/python3.x/_sysconfigdata__linux.py"),
    "v = {'LIBDIR': '/install/lib', 'CC': 'clang -pthread'}",
  );
  symlinkSync("../bin/python3", join(root, "lib/chained"));
  edit?.(root);
  create({ file: join(folder, "a.tgz"), cwd: folder, gzip: true, sync: true }, ["python"]);
  return readFileSync(join(folder, "a.tgz"));
}

async function startMirror(): Promise<string> {
  const files = new Map<string, Buffer>();
  const lines: string[] = [];
  const publish = (kind: string, served: Buffer, listed = served): void => {
    const variant = kind.endsWith("t") ? "-freethreaded" : "";
    const path = `/20260101/cpython-${kind.replace(/t$/, "")}%2B20260101-${hostTriple()}${variant}-install_only.tar.gz`;
    files.set(path, served);
    lines.push(
      JSON.stringify({ artifacts: [{ url: `https://example.org${path}`, sha256: sha256(listed) }] }),
    );
  };
  for (const kind of ["3.9.1", "3.12.1", "3.12.10", "3.13.1t", "3.14.0rc1"]) publish(kind, archiveOf(kind));
  publish("3.5.1", archiveOf("3.5.1"), Buffer.from("other"));
  publish("3.5.2", archiveOf("3.5.2").subarray(0, 300));
  publish(
    "3.5.3",
    archiveOf("3.5.3", (root) => writeFileSync(join(root, "bin/python3"), "#!/bin/sh\necho no libc >&2")),
  );
  publish(
    "3.5.4",
    archiveOf("3.5.4", (root) => symlinkSync("../../../outside", join(root, "escape"))),
  );
  files.set(`/${CATALOG_NAME}`, Buffer.from(lines.join("\n")));

  const server = createServer(({ url = "" }, response) =>
    response.writeHead(files.has(url) ? 200 : 404).end(files.get(url)),
  );
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  cleanUpLater(() => server.close());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const mirror = IS_WINDOWS ? "" : await startMirror();

function machine(project: Record<string, unknown> = {}): [Sandbox, root: string] {
  const box = machineWith([], project);
  box.env.TPDM_PYTHON_INSTALL_MIRROR = mirror;
  return [box, join(box.home, ".local/share/pdm/python")];
}

describe.skipIf(IS_WINDOWS).concurrent("with archives of stand-ins, which need a POSIX shell", () => {
  test("a Python is installed once, found, listed and removed", async () => {
    const [box, root] = machine();
    const program = join(root, "cpython@3.12.10/bin/python3");
    const runs = await Promise.all([1, 2, 3].map(() => box.ok("python", "install", "3.12")));
    expect(runs.map(({ stdout }) => stdout)).toEqual(Array(3).fill(`${program}\n`));
    expect(runs.filter(({ stderr }) => stderr.includes("already installed"))).toHaveLength(2);
    expect(box.read(join(root, "cpython@3.12.10/lib/python3.x/_sysconfigdata__linux.py"))).toBe(
      `v = {'LIBDIR': '${root}/cpython@3.12.10/lib', 'CC': 'cc -pthread'}`,
    );
    expect((await box.ok("python", "list")).stdout).toBe(`cpython@3.12.10 (${program})\n`);
    expect((await box.ok("py", "find", "--managed", "3")).stdout).toBe(`${program}\n`);
    expect((await box.tpdm("python", "remove", "..")).stderr).toContain("is not installed");
    await box.ok("python", "remove", "3.12");
    expect(readdirSync(root)).toEqual([]);
  });

  test("without a version, the project decides, and only ordinary builds count", async () => {
    const [box, root] = machine({ "requires-python": ">=3.9" });
    await box.ok("python", "install");
    await box.ok("python", "install", "--min");
    await box.ok("python", "install", "cpython@3.13t");
    expect(readdirSync(root)).toEqual(["cpython@3.12.10", "cpython@3.13.1t", "cpython@3.9.1"]);
    expect((await box.ok("python", "install", "--list", ">=3.12.2")).stdout).toBe(
      "cpython@3.14.0rc1\ncpython@3.13.1t\ncpython@3.12.10\n",
    );
  });

  test.each([
    ["3.5.1", "does not have the checksum"],
    ["3.5.2", "cannot unpack cpython-3.5.2"],
    ["3.5.3", "no libc"],
    ["3.5.4", "cannot unpack cpython-3.5.4"],
  ])("the faulty archive of %s leaves nothing behind: %s", async (version, message) => {
    const [box, root] = machine();
    expect((await box.tpdm("python", "install", version)).stderr).toContain(message);
    expect(readdirSync(root)).toEqual([]);
  });

  test("use downloads what is missing, and a new environment does so only by a setting", async () => {
    const [box] = machine({ "requires-python": ">=3.9,<3.12.5" });
    expect((await box.tpdm("use", "--first", "3.12")).stderr).toContain("tpdm python install 3.12");
    expect((await box.tpdm("info")).stderr).toContain("no Python on this machine");
    expect(await chosenVersion(box, { TPDM_PYTHON_AUTO_INSTALL: "1", PDM_PYTHON_VERSION: "3.9" })).toBe(
      "3.9.1",
    );
    await box.ok("use", "3.12");
    expect(await chosenVersion(box)).toBe("3.12.1");
    await box.ok("use", "--auto-install-min");
    expect(await chosenVersion(box)).toBe("3.9.1");
    await box.ok("use", "--auto-install-max");
    expect(await chosenVersion(box)).toBe("3.12.1");
  });

  test("a mirror without a catalog says what it lacks, and can take one from elsewhere", async () => {
    const [box] = machine();
    box.env.TPDM_PYTHON_INSTALL_MIRROR = `${mirror}/bare/`;
    expect((await box.tpdm("python", "install", "-l")).stderr).toContain(`must serve ${CATALOG_NAME}`);
    box.env.TPDM_PYTHON_INSTALL_CATALOG = `${mirror}/${CATALOG_NAME}`;
    expect((await box.tpdm("python", "install", "3.9")).stderr).toContain(
      `${mirror}/bare/20260101/cpython-3.9.1`,
    );
  });

  test("PBS_INSTALLER_BASE_URL names one directory of archives, and the catalog is cached", async () => {
    const archive = archiveOf("3.11.2");
    const nameOf = (version: string): string =>
      `cpython-${version}+20260101-${hostTriple()}-install_only.tar.gz`;
    const server = await startIndex();
    const offer = (version: string): void => {
      const artifacts = [{ url: `https://example.org/20260101/${nameOf(version)}`, sha256: sha256(archive) }];
      const catalog = on(/ndjson$/, answer(200, JSON.stringify({ artifacts })));
      // Some servers label every .gz file with this encoding.
      const file = on(/gz$/, answer(200, archive, { "content-encoding": "gzip" }));
      server.options.intercept = (...exchange) => catalog(...exchange) || file(...exchange);
    };
    const [box] = machine();
    Object.assign(box.env, {
      TPDM_PYTHON_INSTALL_MIRROR: undefined,
      PBS_INSTALLER_BASE_URL: `${server.origin}/pbs/`,
    });
    offer("3.11.1");
    for (const TPDM_OFFLINE of ["0", "0", "1"])
      expect((await box.ok("python", "install", "-l", { env: { TPDM_OFFLINE } })).stdout).toBe(
        "cpython@3.11.1\n",
      );
    expect(server.requests).toHaveLength(1);

    offer("3.11.2");
    await box.ok("python", "install", "3.11.2");
    expect(server.requests.slice(1).map(({ path }) => path)).toEqual([
      `/pbs/${CATALOG_NAME}`,
      `/pbs/${nameOf("3.11.2")}`,
    ]);
  });

  test("a linked Python is found, and removing the link leaves it alone", async () => {
    const [box] = machine();
    const program = installFakePython(join(box.root, "own"), "3.11.4");
    await box.ok("python", "link", program);
    expect((await box.tpdm("python", "link", program)).stderr).toContain("cpython@3.11 already exists");
    expect((await box.ok("python", "find", "3.11")).stdout).toBe(`${program}\n`);
    await box.ok("python", "remove", "cpython@3.11");
    expect([box.exists(program), (await box.tpdm("python", "find", "3.11")).code]).toEqual([true, 1]);
  });
});
