import { createHash, randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { type IndexOptions, startIndex } from "../../helpers/index-server.js";
import {
  answer,
  expectLock,
  expectRefusal,
  filesBelow,
  LOCKED,
  on,
  projectWith,
  RELEASES,
  type Reply,
} from "../../helpers/indexes.js";

const PAGE = /^\/simple\/a\//;
const WHEEL = /a-1\.0.*\.whl$/;
const HTML = { "content-type": "text/html" };
const LOGIN = '<html><title>Welcome</title><form><input type="password"></form></html>';

const reset: Reply = (request) => request.socket.resetAndDestroy();
const silence: Reply = () => {};
const stall: Reply = (_, response) => response.writeHead(200, { "content-length": 999 }).write("{");
const truncate: Reply = (_, response) =>
  response.writeHead(200, { "content-length": 999 }).write("{", () => response.destroy());

describe.concurrent("a passing fault is outlasted", () => {
  test.each<[string, RegExp, Reply]>([
    ["a reset", PAGE, reset],
    ["a stalled page", PAGE, stall],
    ["a truncated page", PAGE, truncate],
    [
      "truncated gzip",
      PAGE,
      answer(200, gzipSync("{}".repeat(99)).subarray(0, 14), { "content-encoding": "gzip" }),
    ],
    ["429", PAGE, answer(429, "", { "retry-after": "1" })],
    ["502 for metadata", /\.metadata$/, answer(502)],
  ])("%s", async (_, path, reply) => {
    const index = await startIndex(RELEASES, { intercept: on(path, reply, 1) });
    const env = reply === stall ? { PDM_REQUEST_TIMEOUT: "1", TPDM_REQUEST_RETRIES: "2" } : {};
    await expectLock(projectWith([{ name: "own", url: index.url }], env));
  });

  test("a download that breaks off is made again", async () => {
    const index = await startIndex(RELEASES, { intercept: on(WHEEL, truncate, 1) });
    const box = projectWith([{ name: "own", url: index.url }]);
    await box.ok("install");
    expect(await box.installed()).toEqual(LOCKED);
  });
});

describe.concurrent("a lasting fault names the source, and no other index is taken instead", () => {
  test.each<[string, Reply, string]>([
    ["resets", reset, "the connection was"],
    ["silence", silence, "did not answer in time"],
    ["503", answer(503), "HTTP 503"],
    ["429 for an hour", answer(429, "", { "retry-after": "3600" }), "a pause of 3600 seconds"],
    ["401", answer(401), "the credentials are missing or were refused"],
    ["403", answer(403), "the credentials are missing or were refused"],
    ["a login form", answer(200, LOGIN, HTML), "is a login page"],
    ["a redirect to a portal", answer(302, "", { location: "/auth" }), "may be a login page"],
    ["a maintenance page", answer(200, "<h1>Back soon</h1>", HTML), 'it says "Back soon"'],
    ["an application's shell", answer(200, '<script src="app.js"></script>', HTML), "not a list of packages"],
    ["an empty reply", answer(200), "not a list of packages"],
    ["an error as JSON", answer(200, '{"error": "down"}'), "its JSON is damaged"],
    ["a redirect loop", answer(302, "", { location: "/simple/a/" }), "redirects more than 10 times"],
    ["a redirect to a file", answer(302, "", { location: "file:///a" }), "other than an HTTP address"],
    [
      "a huge page",
      (_, response) => response.writeHead(200, { "content-length": 2 ** 30 }).write("{"),
      "larger than the limit",
    ],
  ])("%s", async (_, reply, reason) => {
    const portal = on(/^\/auth/, answer(200, "<p>Hello</p>", HTML));
    const own = await startIndex([], {
      intercept: (...exchange) => portal(...exchange) || on(PAGE, reply)(...exchange),
    });
    const other = await startIndex(RELEASES);
    const sources = [
      { name: "own", url: own.url },
      { name: "other", url: other.url },
    ];
    const env = reply === silence ? { PDM_REQUEST_TIMEOUT: "1", TPDM_REQUEST_RETRIES: "0" } : {};
    await expectRefusal(projectWith(sources, env), new RegExp(`source "own": .*${reason}`));
  });
});

describe.concurrent("an index that lacks a package may say so", () => {
  const denied = answer(403, "<Error><Code>AccessDenied</Code></Error>");
  test.each<[string, Reply]>([
    ["with an empty list", answer(200, "<title>Links for a</title>", HTML)],
    [
      "as a public bucket does",
      (request, response) => (request.url === "/simple/" ? answer(200) : denied)(request, response),
    ],
  ])("%s", async (_, reply) => {
    const [own, other] = await Promise.all([
      startIndex([], { intercept: on(/./, reply) }),
      startIndex(RELEASES),
    ]);
    await expectLock(
      projectWith([
        { name: "own", url: own.url },
        { name: "other", url: other.url },
      ]),
    );
  });
});

describe.concurrent("metadata", () => {
  const bulky = { name: "a", version: "1.0", requires: ["b"], files: { "a/data": randomBytes(200_000) } };
  const wrongPart: Reply = (request, response) => {
    const [start = 0, end = 0] = request.headers.range?.match(/\d+/g)?.map(Number) ?? [];
    if (!request.headers.range) return false;
    response
      .writeHead(206, { "content-range": `bytes ${start}-${end}/${end + 1}` })
      .end(Buffer.alloc(end + 1 - start));
    return true;
  };
  test.each<[string, IndexOptions]>([
    ["ranges are ignored", { pep658: false, ranges: false }],
    ["ranges hold the wrong bytes", { pep658: false, intercept: wrongPart }],
    [
      "HEAD is refused",
      {
        pep658: false,
        format: "html",
        intercept: (request, response) => request.method === "HEAD" && !!answer(405, "no")(request, response),
      },
    ],
    ["the metadata file is missing", { intercept: on(/\.metadata$/, answer(404)) }],
    [
      "the metadata file fails its hash",
      { intercept: on(/\.metadata$/, answer(200, "Name: a\nVersion: 1.0\n")) },
    ],
  ])("is read from the wheel when %s", async (_, options) => {
    const index = await startIndex([...RELEASES, bulky], options);
    await expectLock(projectWith([{ name: "own", url: index.url }]));
  });

  test("is not taken from a login page where no hash would show it", async () => {
    const links = ["0.9", "1.0"].map(
      (version) => `<a href="/files/a-${version}-py3-none-any.whl" data-core-metadata="true">a</a>`,
    );
    const page = on(
      PAGE,
      answer(200, deflateSync(links.join("")), { ...HTML, "content-encoding": "deflate" }),
    );
    const login = on(/a-1\.0/, answer(200, LOGIN, HTML));
    const index = await startIndex(RELEASES, {
      intercept: (...exchange) => page(...exchange) || login(...exchange),
    });
    await expectRefusal(
      projectWith([{ name: "own", url: index.url }]),
      "a-1.0-py3-none-any.whl returned a web page",
    );
  });

  test("of a wheel with a large directory takes two small ranges", async () => {
    const names = Array.from(
      { length: 1500 },
      (_, i) => `a/${createHash("sha1").update(String(i)).digest("hex")}`,
    );
    const files = {
      ...Object.fromEntries(names.map((name) => [name, ""])),
      "a/data": randomBytes(2_100_000),
    };
    const index = await startIndex([...RELEASES, { ...bulky, files }], { pep658: false });
    await expectLock(projectWith([{ name: "own", url: index.url }]));
    const sizes = index.requests
      .filter(({ path }) => WHEEL.test(path))
      .map(({ headers }) => {
        const [start = 0, end = Infinity] = headers.range?.match(/\d+/g)?.map(Number) ?? [];
        return end + 1 - start;
      });
    expect(sizes).toHaveLength(2);
    expect(Math.max(...sizes)).toBeLessThan(20_000);
  });
});

test.concurrent("a file that is not the one the index promised is never installed", async () => {
  const index = await startIndex(RELEASES);
  index.options.intercept = on(WHEEL, answer(200, index.file("a-0.9-py3-none-any.whl").content));
  const box = projectWith([{ name: "own", url: index.url }]);
  const { code, stderr } = await box.tpdm("install");
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining("a-1.0-py3-none-any.whl does not match its hash"),
  ]);
  expect(stderr).toContain(index.origin);
  expect(await box.installed()).toEqual({});
});

test.concurrent("damaged pages and metadata in the cache are fetched again", async () => {
  const index = await startIndex(RELEASES, { maxAge: 600 });
  const box = projectWith([{ name: "own", url: index.url }]);
  await expectLock(box);
  const entries = filesBelow(box.home).filter((path) => /[/\\](pages|metadata)[/\\]/.test(path));
  expect(entries).toHaveLength(4);
  const damages = [
    (text: string) => text.replaceAll('"b"', '"c"').replaceAll("2.0", "2.1"),
    (text: string) => text.slice(0, -9),
  ];
  for (const damage of damages) {
    for (const path of entries) writeFileSync(path, damage(readFileSync(path, "latin1")), "latin1");
    box.remove("pdm.lock");
    index.requests.length = 0;
    await expectLock(box);
    expect(index.requests.map(({ path }) => path)).toEqual(
      expect.arrayContaining(["/simple/b/", "/files/a-1.0-py3-none-any.whl.metadata"]),
    );
  }
});

test("a page that comes damaged inside a release is not kept, although its ETag stays the same", async () => {
  const headers = { "content-type": "application/json", etag: '"same"' };
  const damaged = '{"files": [{"filename": "a-1.0.zip", "url": "a-1.0.zip", "size": !}]}';
  const index = await startIndex(RELEASES, { intercept: on(PAGE, answer(200, damaged, headers), 1) });
  const box = projectWith([{ name: "own", url: index.url }]);
  await expectRefusal(box, /source "own": .* its JSON is damaged/);
  await expectLock(box);
  expect(index.requests.filter(({ headers }) => headers["if-none-match"])).toEqual([]);
});
