import { describe, expect, test } from "vitest";
import { type Index, type IndexOptions, startIndex } from "../../helpers/index-server.js";
import {
  answer,
  expectLock,
  expectRefusal,
  filesBelow,
  LOCKED,
  on,
  projectWith,
  RELEASES,
} from "../../helpers/indexes.js";

const WHEELS = ["a-1.0-py3-none-any.whl", "b-2.0-py3-none-any.whl"] as const;

/** The requests since the last call. */
function traffic(index: Index): string[] {
  return index.requests
    .splice(0)
    .map(({ method, path, status }) => `${method} ${path} ${status}`)
    .sort();
}

test.concurrent.each<[string, IndexOptions, string[]]>([
  ["JSON with metadata files", { gzip: true }, ["GET .whl.metadata 200"]],
  ["HTML with metadata files", { format: "html" }, ["GET .whl.metadata 200"]],
  ["JSON with sizes", { pep658: false }, ["GET .whl 206"]],
  ["HTML", { format: "html", pep658: false }, ["GET .whl 206", "HEAD .whl 200"]],
])("%s is locked without downloading a wheel", async (_, options, expected) => {
  const index = await startIndex([...RELEASES, { name: "a", version: "1.1", yanked: true }], options);
  const box = projectWith([{ name: "own", url: index.url }]);
  await expectLock(box);
  expect(box.lock().package[0]?.files).toEqual([
    { file: WHEELS[0], hash: `sha256:${index.file(WHEELS[0]).sha256}` },
  ]);
  const reads = traffic(index).filter((line) => line.includes("/files/a-"));
  expect(reads.map((line) => line.replace("/files/a-1.0-py3-none-any", ""))).toEqual(expected);
});

describe.concurrent("the cache", () => {
  test("serves a fresh page, and --refresh asks all the same", async () => {
    const index = await startIndex(RELEASES, { maxAge: 600 });
    const box = projectWith([{ name: "own", url: index.url }]);
    await expectLock(box);
    traffic(index);
    await expectLock(box);
    expect(traffic(index)).toEqual([]);
    await expectLock(box, LOCKED, "--refresh");
    expect(traffic(index)).toEqual(["GET /simple/a/ 304", "GET /simple/b/ 304"]);
  });

  test("checks a page without a lifetime each time, and serves it offline", async () => {
    const index = await startIndex(RELEASES);
    const box = projectWith([{ name: "own", url: index.url }]);
    await expectLock(box);
    await index.add({ name: "b", version: "3.0" });
    await expectLock(box, LOCKED, "--offline");
    await expectLock(box, { a: "1.0", b: "3.0" });
    expect(traffic(index)).toContain("GET /simple/a/ 304");
  });

  test("never relies on an earlier 404, and drops a page that may not be stored", async () => {
    const index = await startIndex(RELEASES, {
      intercept: on(/\/a\//, answer(404, "", { "cache-control": "max-age=600" }), 1),
    });
    const box = projectWith([{ name: "own", url: index.url }]);
    await expectRefusal(box, "error:");
    index.options.intercept = (_, response) => void response.setHeader("cache-control", "no-store");
    await expectLock(box);
    expect(filesBelow(box.home).filter((path) => /[/\\]pages[/\\]/.test(path))).toEqual([]);
  });
});

describe.concurrent("several indexes", () => {
  const newer = [
    { name: "a", version: "5.0", requires: ["b"] },
    { name: "b", version: "6.0" },
  ];
  test.each<[string, object, object, string, object]>([
    ["are pooled", {}, {}, "", { a: "5.0", b: "6.0" }],
    ["are taken in order on request", {}, {}, "[tool.pdm.resolution]\nrespect-source-order = true\n", LOCKED],
    ["confine an included name", { include_packages: ["A*"] }, {}, "", { a: "1.0", b: "6.0" }],
    ["pass over an excluded name", {}, { exclude_packages: ["[b-c]"] }, "", { a: "5.0", b: "2.0" }],
  ])("%s", async (_, first, second, rest, expected) => {
    const [one, two] = await Promise.all([startIndex(RELEASES), startIndex(newer)]);
    const sources = [
      { name: "one", url: one.url, ...first },
      { name: "two", url: two.url, ...second },
    ];
    await expectLock(projectWith(sources, {}, rest), expected);
    expect(two.requests.some(({ path }) => path === "/simple/a/")).toBe(!("include_packages" in first));
  });
});

describe.concurrent("find_links", () => {
  test.each(["wheel hoüse", "file:///${PROJECT_ROOT}/wheel%20ho%C3%BCse"])(
    "reads the folder %s and the pages in it",
    async (url) => {
      const index = await startIndex(RELEASES);
      const box = projectWith([{ name: "local", type: "find_links", url }]);
      box.write(`wheel hoüse/${WHEELS[0]}`, index.file(WHEELS[0]).content);
      box.write("wheel hoüse/more.html", `<a href="${index.file(WHEELS[1]).url}">b</a>`);
      await box.ok("install");
      expect(await box.installed()).toEqual(LOCKED);
      expect(box.lock().package.map(({ files }) => files?.[0]?.hash)).toEqual(
        WHEELS.map((name) => `sha256:${index.file(name).sha256}`),
      );
    },
  );

  test("reads a web page once, and follows none of its links to this machine", async () => {
    const links = [...WHEELS, "file:///missing/a-9.0-py3-none-any.whl"].map(
      (href) => `<a href="${href}">x</a>`,
    );
    const index = await startIndex(RELEASES, {
      intercept: on(/list$/, answer(200, `<base href="/files/">${links.join("")}`)),
    });
    await expectLock(projectWith([{ name: "web", type: "find_links", url: `${index.origin}/list` }]));
    expect(traffic(index).filter((line) => line.includes("/list"))).toHaveLength(1);
  });

  test("names a folder that is missing", async () => {
    await expectRefusal(
      projectWith([{ name: "local", type: "find_links", url: "gone" }]),
      /source "local": .*gone does not exist/,
    );
  });
});

test.concurrent("a folder serves as an index", async () => {
  const index = await startIndex(RELEASES);
  const box = projectWith([{ name: "local", url: "file:simple" }]);
  box.write({
    [`simple/a/${WHEELS[0]}`]: index.file(WHEELS[0]).content,
    [`pool/${WHEELS[1]}`]: index.file(WHEELS[1]).content,
    "simple/b/index.html": `<a href="../../pool/${WHEELS[1]}">b</a>`,
  });
  await expectLock(box);
});

describe.concurrent.each(["json", "html"] as const)("the API version in %s", (format) => {
  test("gives one warning for a newer minor", async () => {
    const index = await startIndex(RELEASES, { format, apiVersion: "1.99" });
    const { stderr } = await expectLock(projectWith([{ name: "own", url: index.url }]));
    expect(stderr.match(/warning: source "own" uses version 1\.99/g)).toHaveLength(1);
  });

  test("is refused for a newer major", async () => {
    const index = await startIndex(RELEASES, { format, apiVersion: "2.0" });
    await expectRefusal(projectWith([{ name: "own", url: index.url }]), 'source "own": it uses version 2.0');
  });
});
