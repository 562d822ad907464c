import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { recordHash } from "../../../src/installer/layout.js";
import { parseRecord } from "../../../src/standards/record.js";
import { listFolder } from "../../../src/support/files.js";
import { SITE } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { answer, type Reply } from "../../helpers/indexes.js";
import { buildWheel, type Files } from "../../helpers/packages.js";
import { type Sandbox, systemPython } from "../../helpers/sandbox.js";
import { modules, project } from "../../helpers/synced.js";

const BLOBS = Object.fromEntries([0, 1, 2, 3, 4].map((i) => [`big/blob${i}`, randomBytes(2_000_000)]));
const FILES: Files = {
  "big/first.py": "x = 1",
  ...BLOBS,
  // So many entries put the start of the archive's directory beyond the first range request.
  ...modules("big/many", 1500, "x"),
};
const release = { name: "big", version: "1.0" };
const wheel = await buildWheel({ ...release, files: FILES });
const tampered = Buffer.from(wheel.content);
tampered.fill(0, 1_000_000, 1_000_100);

async function locked(intercept: (box: Sandbox) => Reply, content = wheel.content): Promise<Sandbox> {
  const index = await startIndex();
  index.addFile(release, { ...wheel, content });
  const box = project(index, ["big"]);
  await box.ok("lock");
  const reply = intercept(box);
  index.options.intercept = (request, response) => request.url?.endsWith(".whl") && reply(request, response);
  return box;
}

function expectInstalled(box: Sandbox): void {
  const rows = parseRecord(box.read(`${SITE}/big-1.0.dist-info/RECORD`));
  const own = rows.filter(({ path }) => path.startsWith("big/"));
  expect(own.map(({ path }) => path)).toEqual(Object.keys(FILES));
  for (const { path, hash } of own) {
    const expected = recordHash(Buffer.from(FILES[path] ?? ""));
    expect([path, hash, recordHash(readFileSync(box.path(SITE, path)))]).toEqual([path, expected, expected]);
  }
  const [entry = ""] = listFolder(join(box.root, "cache/tpdm-v1/wheels"));
  expect(listFolder(join(box.root, "cache/tpdm-v1/wheels", entry))).toEqual(["files", "manifest"]);
}

/** Sends the first half of a file slowly enough for tpdm to begin unpacking it. */
async function sendHalf(response: ServerResponse, content: Buffer, headers = {}): Promise<number> {
  response.writeHead(200, { "content-length": content.length, ...headers });
  response.write(content.subarray(0, 1_000_000));
  await sleep(1000);
  response.write(content.subarray(1_000_000, 5_000_000));
  return 5_000_000;
}

async function untilUnpacked(box: Sandbox, name: string): Promise<void> {
  const isThere = (): boolean =>
    readdirSync(join(box.root, "cache/tpdm-v1/tmp"), { recursive: true, encoding: "utf8" }).some((path) =>
      path.endsWith(name),
    );
  while (!isThere()) await sleep(50);
}

/** Holds the rest of the first download back until `name` has been unpacked. Other requests go to the index. */
function slowly(
  box: Sandbox,
  content: Buffer,
  name: string,
  end?: (response: ServerResponse) => void,
): Reply {
  let isFirst = true;
  return (request, response) => {
    if (request.headers.range || !isFirst) return false;
    isFirst = false;
    void sendHalf(response, content).then(async (sent) => {
      await untilUnpacked(box, name);
      if (end) end(response);
      else response.end(content.subarray(sent));
    });
    return true;
  };
}

test("a wheel that several threads unpack is whole, and its RECORD keeps the archive's order", async () => {
  const box = await locked(() => () => false);
  await box.ok("sync");
  expectInstalled(box);
});

test("an entry that fails in one thread fails the whole wheel, and the cache keeps none of it", async () => {
  const box = project(await startIndex(), [], { [wheel.fileName]: tampered });
  const { code, stderr } = await box.tpdm("add", `./${wheel.fileName}`);
  expect([code, stderr]).toEqual([1, expect.stringContaining("big/blob0 fails its checksum")]);
  expect(listFolder(join(box.root, "cache/tpdm-v1/wheels"))).toEqual([]);
});

describe("a wheel that is unpacked during its download", () => {
  test("is whole", async () => {
    const box = await locked((box) => slowly(box, wheel.content, "blob1"));
    await box.ok("sync");
    expectInstalled(box);
  });

  test("is refused if it does not match its hash", async () => {
    const box = await locked((box) => slowly(box, tampered, "blob1"));
    const { code, stderr } = await box.tpdm("sync");
    expect([code, stderr]).toEqual([1, expect.stringContaining("does not match its hash")]);
    expect(listFolder(join(box.root, "cache/tpdm-v1/wheels"))).toEqual([]);
    expect(await box.installed()).toEqual({});
  });

  test("keeps nothing of an attempt that had other bytes", async () => {
    const box = await locked((box) => slowly(box, tampered, "blob1", (response) => response.destroy()));
    await box.ok("sync");
    expectInstalled(box);
  });

  test("keeps nothing of an attempt that the server made start over", async () => {
    const box = await locked((box) => {
      const download = slowly(box, tampered, "blob1", (response) => response.destroy());
      return (request, response) =>
        request.headers.range?.endsWith("-") ? !!response.end(wheel.content) : download(request, response);
    });
    await box.ok("sync");
    expectInstalled(box);
  });

  test("survives a break, from which the download resumes", async () => {
    const box = await locked((box) => slowly(box, wheel.content, "blob1", (response) => response.destroy()));
    await box.ok("sync");
    expectInstalled(box);
  });

  test("does not believe a range request that lists other files", async () => {
    const other = Buffer.from(wheel.content);
    other.write("frist", other.lastIndexOf("big/first.py") + "big/".length);
    const box = await locked((box) => {
      const download = slowly(box, wheel.content, "frist.py");
      return (request, response) => {
        const [, start, end] = /(\d+)-(\d+)/.exec(request.headers.range ?? "")?.map(Number) ?? [];
        if (end === undefined) return download(request, response);
        response.writeHead(206, { "content-range": `bytes ${start}-${end}/${other.length}` });
        response.end(other.subarray(start, end + 1));
        return true;
      };
    });
    await box.ok("sync");
    expectInstalled(box);
  });

  test("may have the sizes of its entries after their data", async () => {
    const rewrite = `import io, sys, zipfile
source = zipfile.ZipFile(io.BytesIO(sys.stdin.buffer.read()))
with zipfile.ZipFile(sys.stdout.buffer, "w") as target:
    target.writestr("big/", "", zipfile.ZIP_DEFLATED)
    for i, name in enumerate(source.namelist()):
        target.writestr(name, source.read(name), zipfile.ZIP_DEFLATED if i % 2 else zipfile.ZIP_STORED)`;
    const content = execFileSync(systemPython().path, ["-c", rewrite], {
      input: wheel.content,
      maxBuffer: 1e8,
    });
    expect(content.readUInt16LE(6) & 8).toBe(8);
    const box = await locked((box) => slowly(box, content, "blob1"), content);
    await box.ok("sync");
    expectInstalled(box);
  });

  test("gives the download's error if the server falls silent", async () => {
    const box = await locked((box) => {
      const download = slowly(box, wheel.content, "blob1", () => {});
      return (request, response) => request.headers.range?.endsWith("-") || download(request, response);
    });
    const env = { PDM_REQUEST_TIMEOUT: "3", TPDM_REQUEST_RETRIES: "0" };
    const { code, stderr } = await box.tpdm("sync", { env });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/cannot fetch .*big-1.0/)]);
  });

  test("ends at Ctrl-C, and leaves nothing behind", async () => {
    let interrupt = (): void => {};
    const box = await locked((box) => slowly(box, wheel.content, "blob1", () => interrupt()));
    const { child, done } = box.spawn("sync");
    interrupt = () => void child.kill("SIGINT");
    expect((await done).code).toBe(130);
    for (const bucket of ["wheels", "tmp"])
      expect(listFolder(join(box.root, "cache/tpdm-v1", bucket))).toEqual([]);
  });
});

test.each<[string, Reply | undefined, Buffer, object]>([
  ["ignores ranges", answer(200, wheel.content), wheel.content, {}],
  ["forbids ranges", answer(403), wheel.content, {}],
  ["never answers a range", () => {}, wheel.content, {}],
  [
    "compresses it in transit",
    undefined,
    gzipSync(wheel.content, { level: 0 }),
    { "content-encoding": "gzip" },
  ],
])("a slow wheel is unpacked after its download if the server %s", async (_, toRange, content, headers) => {
  let ranges = 0;
  const box = await locked(() => (request, response) => {
    if (request.headers.range) {
      ranges++;
      toRange?.(request, response);
    } else {
      void sendHalf(response, content, headers).then(async (sent) => {
        while (toRange && ranges === 0) await sleep(50);
        await sleep(300);
        response.end(content.subarray(sent));
      });
    }
    return true;
  });
  await box.ok("sync");
  expectInstalled(box);
  expect(ranges).toBe(toRange ? 1 : 0);
});
