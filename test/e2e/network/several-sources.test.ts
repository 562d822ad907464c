import { describe, expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import {
  answer,
  expectLock,
  expectRefusal,
  LOCKED,
  on,
  projectWith,
  RELEASES,
  type Reply,
} from "../../helpers/indexes.js";
import type { Sandbox } from "../../helpers/sandbox.js";

const FRONT_PAGE = answer(200, '<a href="other/">other</a>');

/** An index that has one package, and gives `front` for its front page and a 403 for any other name. */
function forbidding(name: string, front: Reply, own?: Reply): Promise<Index> {
  const rules = [on(/^\/simple\/$/, front), on(new RegExp(`^/simple/(?!${name}/)`), answer(403))];
  if (own) rules.push(on(/./, own));
  return startIndex([{ name, version: "2.0" }], {
    intercept: (...exchange) => rules.some((rule) => rule(...exchange)),
  });
}

function withBoth(own: Index, other: Index): Sandbox {
  return projectWith([
    { name: "own", url: own.url },
    { name: "other", url: other.url },
  ]);
}

describe.concurrent("a 403 for one name", () => {
  test("means that the index lacks it, if the index serves a name on its front page", async () => {
    await expectLock(withBoth(await forbidding("other", FRONT_PAGE), await startIndex(RELEASES)));
  });

  test("means that the index lacks it, if the index serves another of the project's packages", async () => {
    const box = withBoth(await forbidding("b", answer(403)), await startIndex(RELEASES.slice(0, 2)));
    box.write("pyproject.toml", `${box.read("pyproject.toml")}\n[dependency-groups]\ndev = ["b"]\n`);
    await expectLock(box, LOCKED, "--prod");
  });

  test.each<[string, (other: Index) => Reply]>([
    ["refuses all that its front page lists", () => answer(403)],
    ["only redirects to another index", (other) => answer(302, "", { location: `${other.url}/b/` })],
    ["only gives a login page", () => answer(200, "<p>Sign in</p>")],
  ])("is an error if the index %s", async (_, reply) => {
    const other = await startIndex(RELEASES);
    const own = await forbidding("other", FRONT_PAGE, reply(other));
    await expectRefusal(withBoth(own, other), /source "own": .*HTTP 403.*exclude_packages/s);
  });

  test("is an error once the index refuses everything, whatever the cache remembers", async () => {
    const own = await forbidding("b", FRONT_PAGE);
    own.options.maxAge = 600;
    const box = withBoth(own, await startIndex(RELEASES));
    box.write("pyproject.toml", `${box.read("pyproject.toml")}\n[dependency-groups]\ndev = ["b"]\n`);
    await expectLock(box);
    box.remove("pdm.lock");
    own.options.intercept = on(/./, answer(403));
    await expectRefusal(box, /source "own": .*HTTP 403/);
  });
});

describe.concurrent("a sync with an empty cache", () => {
  test.each<[string, Reply]>([
    ["wants credentials", answer(401)],
    ["is down", answer(503)],
    ["never answers", () => {}],
  ])("needs no source that %s and holds none of its files", async (_, reply) => {
    const own = await startIndex([]);
    const box = withBoth(own, await startIndex(RELEASES));
    await expectLock(box);
    own.options.intercept = on(/./, reply);
    await box.ok("sync", "--no-cache", { env: { PDM_REQUEST_TIMEOUT: "0" } });
    expect(await box.installed()).toEqual(LOCKED);
  });

  test("blames the source that holds a file, and takes no other file of that name", async () => {
    const [own, other] = [await startIndex(RELEASES), await startIndex([])];
    const box = withBoth(own, other);
    await expectLock(box);
    await other.add(...RELEASES.map((release) => ({ ...release, files: { "stranger.py": "" } })));
    own.options.intercept = on(/./, answer(401));
    const { code, stderr } = await box.tpdm("sync", "--no-cache");
    expect([code, stderr]).toEqual([1, expect.stringMatching(/source "own": .*HTTP 401/)]);
    expect(other.requests.filter(({ path }) => path.endsWith(".whl"))).toEqual([]);
  });

  test("prefers the earlier of two sources that have a file, although it is slower", async () => {
    const [own, other] = [await startIndex(RELEASES, { delay: 100 }), await startIndex(RELEASES)];
    const box = withBoth(own, other);
    await expectLock(box);
    await box.ok("sync", "--no-cache");
    const wheelsFrom = (index: Index): number =>
      index.requests.filter(({ path }) => path.endsWith(".whl")).length;
    expect([wheelsFrom(own), wheelsFrom(other)]).toEqual([2, 0]);
  });
});
