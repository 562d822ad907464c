import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CredentialStore, closest, parseAddress } from "../../src/http/credentials.js";
import { withoutQuery } from "../../src/http/failures.js";
import { freshnessOf } from "../../src/http/freshness.js";
import { parseNetrc } from "../../src/http/netrc.js";
import { PathTokens } from "../../src/http/path-tokens.js";
import { proxyFor } from "../../src/http/proxy.js";
import { redact, withoutCredentials } from "../../src/support/redact.js";
import { temporaryFolder } from "../helpers/sandbox.js";

const NOW = Date.parse("2024-01-01T00:00:00Z");

test.each<[Record<string, string>, number | undefined]>([
  [{ "cache-control": "public, Max-Age=600", age: "100" }, 500],
  [{ "cache-control": "max-age=600", age: "-100" }, 600],
  [{ "cache-control": "s-maxage=600" }, 0],
  [{ "cache-control": "max-age=600, no-cache" }, 0],
  [{ "cache-control": 'max-age=600, no-cache="set-cookie"' }, 600],
  [{ "cache-control": "max-age=600", vary: "*" }, 0],
  [{ "cache-control": "max-age=600, no-store" }, undefined],
  [{ date: "Mon, 01 Jan 2001 00:00:00 GMT", expires: "Mon, 01 Jan 2001 00:01:00 GMT" }, 60],
  [{ expires: "3600" }, 0],
  [{}, 30],
])("a page that was fresh for 30 s and is confirmed with %j stays fresh for %s s", (headers, seconds) => {
  const head = { status: 304, url: "", header: (name: string) => headers[name] };
  const freshness = freshnessOf(head, NOW, { expires: 0, lifetime: 30_000 });
  expect(freshness && Math.max(0, freshness.expires - NOW) / 1000).toBe(seconds);
});

test.each([
  ["https://a.example.org", ".example.org", true],
  ["https://example.org", "other.org,EXAMPLE.org", true],
  ["https://notexample.org", "example.org", false],
  ["https://example.org", "example.org:443", true],
  ["https://example.org", "example.org:4430", false],
  ["https://[::1]:8443", "::1", true],
  ["https://[::1]:8443", "[::1]:8443", true],
  ["https://10.1.2.3", "10.0.0.0/8", true],
  ["https://11.1.2.3", "10.0.0.0/8,10.0.0.0/99", false],
  ["https://example.org", "*", true],
  ["https://example.org", "", false],
])("%s with no_proxy=%s goes direct: %s", (url, list, isDirect) => {
  expect(proxyFor(new URL(url), { HTTPS_PROXY: "proxy:1", no_proxy: list })).toBe(
    isDirect ? undefined : "http://proxy:1",
  );
});

test.each([
  "machine h login me password #p",
  "# one\nmachine H # two words\n  login me\n  port 21 account x\n  password #p",
  'macdef init\nmachine evil login x\n\nmachine h user "me" password "\\#p"',
])("netrc %j holds one login", (text) => {
  expect(parseNetrc(text)).toEqual([{ machine: "h", username: "me", password: "#p" }]);
});

test.each([
  ["https://example.org/simple/team/a/", "team"],
  ["https://example.org/simple/a/", "open"],
  ["https://example.org/files/a.whl", "team"],
  ["https://example.org:8443/simple/a/", undefined],
  ["http://example.org/simple/a/", undefined],
  ["https://example.org.example.com/simple/a/", undefined],
])("%s gets the login of %s", (url, expected) => {
  const sources = [
    { name: "open", url: "https://example.org/simple", login: undefined },
    { name: "team", url: "https://example.org/simple/team", login: { username: "me" } },
  ];
  for (const order of [sources, sources.toReversed()])
    expect(closest(order, new URL(url))?.name).toBe(expected);
});

test("netrc gives the named user's password, and never in plain text for an index that has TLS", () => {
  const NETRC = join(temporaryFolder(), "netrc");
  writeFileSync(NETRC, "machine example.org login you password 1\nmachine example.org login me password 2\n");
  const known = [{ url: "https://example.org/simple", login: { username: "me" } }];
  const credentials = new CredentialStore(known, { NETRC });
  expect(credentials.credentialsFor(new URL("https://example.org/simple/a/"))).toMatchObject({
    password: "2",
  });
  expect(credentials.credentialsFor(new URL("http://example.org/simple/a/"))).toBeUndefined();
});

test.each([
  ["https://me:a/b@example.org/x", "https://****@example.org/x"],
  ["https://me:a#b@example.org/x?token=1", "https://****@example.org/x"],
  ['password = "unclosed', "password = ****"],
])("%s is shown as %s", (text, shown) => {
  expect(withoutQuery(text)).toBe(shown);
});

test.each([
  "git+https://example.org:8443/a.git@main",
  "git+https://example.org:${PORT}/a.git@main",
  "git+https://[::1]:8443/a.git@main",
  "git+https://${TOKEN}:x-oauth-basic@example.org/a.git@main",
  "file:///C:/a@b",
  'password = "${TOKEN}"',
])("%s holds no secret", (text) => {
  expect([redact(text), withoutCredentials(text)]).toEqual([text, text]);
});

test.each([
  [{ http_proxy: "", HTTP_PROXY: "proxy:1" }, undefined],
  [{ http_proxy: "", HTTP_PROXY: "proxy:1", ALL_PROXY: "socks5://proxy" }, "socks5://proxy"],
  [{ http_proxy: "proxy:1", no_proxy: "", NO_PROXY: "*" }, "http://proxy:1"],
])("with %j the proxy is %s", (env, proxy) => {
  expect(proxyFor(new URL("http://example.org"), env)).toBe(proxy);
});

test.each([
  ["https://CORP\\me:p\\w@example.org/x", ["https://example.org/x", "CORP\\me", "p\\w"]],
  ["https://CORP%5Cme:p@w@example.org", ["https://example.org/", "CORP\\me", "p@w"]],
  ["https://me@example.com:p@example.org", ["https://example.org/", "me@example.com", "p"]],
  ["https://CORP\\me:p/w@example.org/x", undefined],
  ["https://CORP\\me:p#w@example.org/x", undefined],
])("%s is read as %j", (text, expected) => {
  const address = parseAddress(text);
  expect(address && [address.url.href, address.login?.username, address.login?.password]).toEqual(expected);
});

test.each([
  [
    "https://example.org/aB3dE5gH7jK9mN1p/team/python/simple/a/",
    "https://example.org/****/team/python/simple/a/",
  ],
  [
    "https://example.org/t/me-1b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed/simple",
    "https://example.org/t/****/simple",
  ],
  ["https://example.org/artifactory/api/pypi/MachineLearningPlatform2024/simple", undefined],
  ["https://example.org/archive/0123456789abcdef0a1b2c3d4e5f67890a1b2c3d.zip", undefined],
])("the path of %s is shown as %s", (text, shown) => {
  expect(redact(text)).toBe(shown ?? text);
});

test.each([
  ["https://example.org/plainword/files/a.whl", "https://example.org/${ENTRY}/files/a.whl"],
  ["https://example.com/aB3dE5gH7jK9mN1p/a.whl", "https://example.com/****/a.whl"],
  ["https://example.net/from%20env/a.whl", "https://example.net/${MY_TOKEN}/a.whl"],
  ["https://example.net/someone/a.whl", "https://example.net/someone/a.whl"],
])("a request for %s is shown as %s", (url, shown) => {
  const sources = [
    { url: "https://example.org/plainword/simple", writtenUrl: "https://example.org/${ENTRY}/simple" },
    { url: "https://example.com/aB3dE5gH7jK9mN1p/" },
  ];
  const env = { ENTRY: "plainword", MY_TOKEN: "from env", USER: "someone" };
  expect(new PathTokens(sources, env).hide(`GET ${url}`)).toBe(`GET ${shown}`);
});
