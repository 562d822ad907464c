import { chmodSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { type Index, startIndex } from "../../helpers/index-server.js";
import {
  answer,
  expectLock,
  expectRefusal,
  filesHolding,
  LOCKED,
  on,
  projectWith,
  RELEASES,
} from "../../helpers/indexes.js";
import type { Sandbox } from "../../helpers/sandbox.js";

const MARK = "s3cret";
const auth = { username: "me", password: `${MARK}/@:#é` };
const ENCODED = `me:${encodeURIComponent(auth.password)}`;
const BASIC = Buffer.from(`me:${auth.password}`).toString("base64");

const withLogin = (url: string, login: string): string => url.replace("://", `://${login}@`);
const loginsSeenBy = (index: Index): unknown[] => [
  ...new Set(index.requests.map(({ headers }) => headers.authorization)),
];

/** A `keyring` command that prints `output` for just these arguments. */
function mockKeyring(box: Sandbox, args: string, output: string): void {
  const path = join(box.root, "bin", "keyring");
  box.write(path, `#!/bin/sh\necho "$*" >> "$HOME/keyring.log"\n[ "$*" = '${args}' ] && echo '${output}'\n`);
  chmodSync(path, 0o755);
  box.env.PATH = [join(box.root, "bin"), box.env.PATH].join(delimiter);
}

describe.concurrent("a login comes from", () => {
  test.each<[string, (url: string) => object, Record<string, string>]>([
    ["variables in the source's fields", (url) => ({ url, username: "me", password: "${PASSWORD}" }), {}],
    [
      "the user's config",
      (url) => ({ url }),
      { ".config/pdm/config.toml": `[pypi.own]\nusername = "me"\npassword = "${auth.password}"\n` },
    ],
    [
      "netrc",
      (url) => ({ url }),
      { ".netrc": `machine 127.0.0.1 login me password ${auth.password} # at work\r\n` },
    ],
  ])("%s", async (_, source, files) => {
    const index = await startIndex(RELEASES, { auth });
    const box = projectWith([{ name: "own", ...source(index.url) }], { PASSWORD: auth.password });
    box.env.PDM_CONFIG_FILE = join(box.home, ".config/pdm/config.toml");
    for (const [path, text] of Object.entries(files)) box.write(join(box.home, path), text);
    await expectLock(box);
    expect(loginsSeenBy(index)).toEqual([`Basic ${BASIC}`]);
  });

  // The mock is a shell script.
  test.skipIf(IS_WINDOWS).each([
    ["with a user name", { username: "me" }, "get pdm-pypi-own me", auth.password],
    ["without one", {}, "--mode=creds get pdm-pypi-own", `me\n${auth.password}`],
  ])("the keyring, which is asked once, %s", async (_, fields, args, output) => {
    const index = await startIndex(RELEASES, { auth });
    const box = projectWith([{ name: "own", url: index.url, ...fields }]);
    mockKeyring(box, args, output);
    await expectLock(box);
    expect(box.read(join(box.home, "keyring.log"))).toBe(`${args}\n`);
  });
});

describe.concurrent("a login reaches no output and no file", () => {
  test.each([
    ["in a source's URL", ENCODED, ["pyproject.toml"]],
    ["in a variable", "me:${PASSWORD}", []],
  ])("%s", async (_, login, holders) => {
    const index = await startIndex(RELEASES, { auth });
    const box = projectWith([{ name: "own", url: withLogin(index.url, login) }], { PASSWORD: auth.password });
    const direct = `b @ ${withLogin(index.file("b-2.0-py3-none-any.whl").url, login)}`;
    const commands = [
      ["lock", "-S", "static_urls"],
      ["add", direct],
      ["export", "-o", "out.txt"],
      ["export", "-f", "pylock", "-o", "pylock.out.toml"],
    ];
    for (const command of commands) {
      const { stdout, stderr } = await box.ok(...command, "-vv");
      expect(stdout + stderr).not.toMatch(new RegExp(`${MARK}|${BASIC}`));
    }
    expect(await box.installed()).toEqual(LOCKED);
    expect(filesHolding(box, MARK)).toEqual(holders.map((path) => box.path(path)));
    expect(filesHolding(box, BASIC)).toEqual([]);
  });

  test("when the index repeats it in its links", async () => {
    const index = await startIndex([{ name: "a", version: "1.0" }], { auth });
    const link = withLogin(index.file("a-1.0-py3-none-any.whl").url, ENCODED);
    index.options.intercept = on(/simple/, answer(200, `<a href="${link}">a</a>`));
    const box = projectWith([{ name: "own", url: index.url }]);
    const { stderr } = await expectLock(box, { a: "1.0" }, "-v", "-S", "static_urls");
    expect([stderr.includes(MARK), filesHolding(box, MARK)]).toEqual([false, []]);
  });

  test("when it is refused, or spoils the URL or the TOML", async () => {
    const index = await startIndex(RELEASES, { auth });
    const refused = projectWith([{ name: "own", url: withLogin(index.url, `me:${MARK}`) }]);
    const unencoded = projectWith([{ name: "own", url: withLogin(index.url, `me:${MARK}/x`) }]);
    const unclosed = projectWith([{ name: "own", url: index.url }], {}, `password = "${MARK}\n`);
    for (const [box, message] of [
      [refused, "were refused"],
      [unencoded, "percent-encode"],
      [unclosed, "pyproject.toml:"],
    ] as const)
      expect((await expectRefusal(box, message)).stderr).not.toContain(MARK);
  });
});

test.concurrent("a login follows neither a redirect nor a link to another origin", async () => {
  const elsewhere = await startIndex(RELEASES);
  const moved = answer(302, "", { location: `${elsewhere.url}/a/` });
  const linking = answer(200, `<a href="${elsewhere.file("b-2.0-py3-none-any.whl").url}">b</a>`);
  const own = await startIndex([], {
    intercept: (...exchange) => on(/\/a\//, moved)(...exchange) || on(/\/b\//, linking)(...exchange),
  });
  const box = projectWith([{ name: "own", url: withLogin(own.url, ENCODED) }]);
  box.write(join(box.home, ".netrc"), "default login anyone password anything\n");
  await expectLock(box);
  expect([loginsSeenBy(own), loginsSeenBy(elsewhere)]).toEqual([[`Basic ${BASIC}`], [undefined]]);
});

test.concurrent("a variable that is not set is named", async () => {
  const index = await startIndex(RELEASES, { auth });
  const box = projectWith([{ name: "own", url: withLogin(index.url, "me:${TOKEN}") }]);
  await expectRefusal(
    box,
    /uses the variable TOKEN, which is not set.*credentials are missing or were refused/s,
  );
});

test.concurrent("a Windows domain in a user name needs no percent-encoding", async () => {
  const index = await startIndex(RELEASES, { auth: { username: "CORP\\me", password: MARK } });
  const box = projectWith([{ name: "own", url: withLogin(index.url, `CORP\\me:${MARK}`) }]);
  const direct = withLogin(index.file("b-2.0-py3-none-any.whl").url, `CORP\\me:${MARK}`);
  const { stderr } = await box.ok("add", "-v", `b @ ${direct}`);
  expect([await box.installed(), stderr.includes(MARK)]).toEqual([LOCKED, false]);
  expect(filesHolding(box, MARK)).toEqual([box.path("pyproject.toml")]);
});

describe.concurrent("a token in a source's path", () => {
  const TOKEN = "aB3dE5gH7jK9mN1p";
  async function serveBelow(token: string): Promise<Index> {
    const inner = await startIndex(RELEASES);
    return startIndex([], {
      intercept(request, response) {
        if (!request.url?.startsWith(`/${token}/`)) return !!answer(404)(request, response);
        return !!fetch(inner.origin + request.url.slice(token.length + 1)).then(async (reply) =>
          answer(reply.status, Buffer.from(await reply.arrayBuffer()))(request, response),
        );
      },
    });
  }

  test.each([
    ["written out", TOKEN, TOKEN],
    ["from a variable", "${ENTRY}", MARK],
  ])("is hidden in messages when it is %s", async (_, written, token) => {
    const index = await serveBelow(token);
    const box = projectWith([{ name: "own", url: `${index.origin}/${written}/simple` }], { ENTRY: MARK });
    const outputs = [await expectLock(box, LOCKED, "-v")];
    const serve = index.options.intercept;
    for (const [path, reply] of [
      [/whl$/, answer(200, "other bytes")],
      [/whl$/, answer(500)],
      [/simple/, answer(401)],
    ] as const) {
      index.options.intercept = (...exchange) => on(path, reply)(...exchange) || serve?.(...exchange);
      outputs.push(await box.tpdm("sync", "-v", "--no-cache"));
    }
    expect(outputs.map(({ code, stderr }) => [code, stderr.includes(token)])).toEqual(
      [0, 1, 1, 1].map((code) => [code, false]),
    );
  });

  test("is pointed out when a lockfile or an export records it", async () => {
    const index = await serveBelow(MARK);
    const box = projectWith([{ name: "own", url: `${index.origin}/\${ENTRY}/simple` }], { ENTRY: MARK });
    const warning = `seem to hold a token: ${index.origin}/\${ENTRY}/files/`;
    expect((await expectLock(box)).stderr).not.toContain("warning");
    expect((await box.ok("export", "-f", "pylock")).stderr).toContain(warning);
    expect((await expectLock(box, LOCKED, "-S", "static_urls")).stderr).toContain(warning);
  });
});
