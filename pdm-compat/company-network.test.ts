/** Locks, syncs and publishes against the servers that companies run: a real devpi, nginx and Squid. */
import { randomBytes } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import { lazy } from "../src/support/async.js";
import { sha256 } from "../src/support/hash.js";
import { expectLock, expectRefusal, LOCKED, projectWith, RELEASES } from "../test/helpers/indexes.js";
import { buildArtifacts, type Release } from "../test/helpers/packages.js";
import { createSandbox, pyproject, type Sandbox } from "../test/helpers/sandbox.js";
import { NGINX, type Nginx, SQUID, startDevpi, startNginx, startSquid, USER } from "./servers.js";

const LOGIN = { username: USER.name, password: USER.password };
const devpi = lazy(startDevpi);

async function publisherOf(releases: readonly Release[]): Promise<Sandbox> {
  const box = createSandbox({ files: { "pyproject.toml": pyproject() } });
  for (const release of releases)
    for (const { fileName, content } of await buildArtifacts(release)) box.write(`dist/${fileName}`, content);
  return box;
}

function publishTo(url: string, password: string = USER.password): string[] {
  return ["publish", "--no-build", "-r", url, "-u", USER.name, "-P", password];
}

/** The sync has no cache, so that it fetches every page and file itself. */
async function expectLockAndSync(box: Sandbox): Promise<void> {
  await expectLock(box);
  await box.ok("sync", "--no-cache");
  expect(await box.installed()).toEqual(LOCKED);
}

test("publish, lock and sync work with devpi and its password", async () => {
  const [url, box] = [await devpi(), await publisherOf(RELEASES)];
  const refused = await box.tpdm(...publishTo(url, "wrong"));
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringMatching(/HTTP 40[13]/)]);
  await box.ok(...publishTo(url));
  await expectLockAndSync(projectWith([{ name: "devpi", url: `${url}+simple/`, ...LOGIN }]));

  const changed = await publisherOf([{ name: "b", version: "2.0", summary: "Other bytes" }]);
  expect((await changed.tpdm(...publishTo(url))).stderr).toMatch(/HTTP 409.*--skip-existing/s);
  expect((await changed.ok(...publishTo(url), "--skip-existing")).stderr).toContain("Skipped b-2.0");
});

describe.skipIf(!NGINX)("with nginx (skipped if it is not installed)", () => {
  let nginx: Nginx;
  const source = (origin: string, path = "simple"): object => ({
    name: "nginx",
    url: `${origin}/${path}`,
    ca_certs: nginx.certificate,
    ...LOGIN,
  });

  beforeAll(async () => {
    const box = createSandbox();
    const pages = new Map<string, string>();
    for (const release of RELEASES) {
      for (const { fileName, content } of await buildArtifacts(release)) {
        for (const path of ["simple", "gzip"]) box.write(`www/${path}/${release.name}/${fileName}`, content);
        const link = `<a href="${fileName}#sha256=${sha256(content)}">${fileName}</a>\n`;
        pages.set(release.name, (pages.get(release.name) ?? "") + link);
      }
    }
    // The pages below /gzip are nginx's own listings, which have no hashes.
    for (const [name, page] of pages) box.write(`www/simple/${name}/index.html`, page);
    const backend = new URL(await devpi()).origin;
    nginx = await startNginx(
      box,
      (origin) => `location /gzip/ {
         # As a gateway that compresses whatever the client accepts.
         proxy_pass ${origin}/inner/; proxy_set_header Accept-Encoding gzip; proxy_set_header Range "";
       }
       location /inner/ { alias www/gzip/; gzip on; gzip_types *; gzip_http_version 1.0; }
       location /${USER.name}/ {
         proxy_pass ${backend}; proxy_set_header X-Outside-Url $scheme://$http_host;
         client_max_body_size 1m; lingering_close off;
       }`,
    );
  });

  test.each([
    ["http", "HTTP/1.1"],
    ["https", "HTTP/2.0"],
  ] as const)("lock and sync work over %s, with a password", async (scheme, protocol) => {
    await expectLockAndSync(projectWith([source(nginx[scheme])]));
    expect(nginx.log()).toContain(`${protocol} GET /simple/a/a-1.0-py3-none-any.whl 200`);
    await expectRefusal(projectWith([{ ...source(nginx[scheme]), password: "wrong" }]), "HTTP 401");
  });

  test("lock and sync work when every wheel is compressed in transit", async () => {
    await expectLockAndSync(projectWith([source(nginx.https, "gzip")]));
    expect(nginx.log()).toContain("GET /gzip/a/a-1.0-py3-none-any.whl 200 gzip");
  });

  test("devpi behind it takes uploads, and serves them only with the password", async () => {
    const url = nginx.http + new URL(await devpi()).pathname;
    await (await publisherOf(RELEASES)).ok(...publishTo(url), "--skip-existing");
    await expectLockAndSync(projectWith([{ name: "devpi", url: `${url}+simple/`, ...LOGIN }]));
    await expectRefusal(projectWith([{ name: "devpi", url: `${url}+simple/` }]), "HTTP 401");
  });

  test("an upload that is refused before it is read shows the cause, every time", async () => {
    const box = await publisherOf([
      { name: "large", version: "1.0", files: { data: randomBytes(8_000_000) } },
    ]);
    const url = nginx.http + new URL(await devpi()).pathname;
    for (let i = 0; i < 5; i++) expect((await box.tpdm(...publishTo(url))).stderr).toContain("HTTP 413");
  });

  describe.skipIf(!SQUID)("through Squid (skipped if it is not installed)", () => {
    const squid = lazy(startSquid);
    const through = async (password: string = USER.password): Promise<Record<string, string>> => ({
      all_proxy: `http://${USER.name}:${password}@${(await squid()).host}`,
    });

    test.each([
      ["http", /GET http:\S+a-1\.0-py3-none-any\.whl jo/],
      ["https", /TCP_TUNNEL\/200 \d+ CONNECT \S+ jo/],
    ] as const)("lock and sync work over %s", async (scheme, line) => {
      await expectLockAndSync(projectWith([source(nginx[scheme])], await through()));
      await expect.poll((await squid()).log, { timeout: 30_000 }).toMatch(line);
      await expectRefusal(
        projectWith([source(nginx[scheme])], await through("wrong")),
        "the proxy answered HTTP 407",
      );
    });

    test("a page that Squid blocks is not blamed on the index's credentials", async () => {
      const box = projectWith([source(nginx.http, "blocked")], await through());
      await expectRefusal(box, "the proxy answered HTTP 403");
    });
  });
});
