import { chmodSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { startIndex } from "../../helpers/index-server.js";
import { answer, expectLock, LOCKED, on, projectWith, RELEASES } from "../../helpers/indexes.js";
import { TPDM_COMMAND } from "../../helpers/machine.js";
import onTerminal from "../../helpers/on_terminal.py?raw";
import { buildArtifacts } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../../helpers/sandbox.js";

const auth = { username: "me", password: "typed-secret" };
const typing = (password: string): string[][] => [
  ["User name", "me\r"],
  ["Password", `${password}\r`],
];

/** Like the keychain of macOS, this keyring cannot look an entry up without its user name. */
const KEYRING = `#!/bin/sh
mkdir -p "$HOME/keys"
entry="$HOME/keys/$(echo "$2 $3" | tr / _)"
case $1 in get) cat "$entry" ;; set) cat >"$entry" ;; *) exit 1 ;; esac
`;

function withKeyring(box: Sandbox): Sandbox {
  box.write("../bin/keyring", KEYRING);
  chmodSync(box.path("../bin/keyring"), 0o755);
  box.env.PATH = [box.path("../bin"), box.env.PATH].join(delimiter);
  return box;
}

async function converse(
  box: Sandbox,
  dialogue: string[][],
  ...args: string[]
): Promise<{ code: number; shown: string }> {
  const input = JSON.stringify(dialogue);
  const { stdout } = await box.run(systemPython().path, "-c", onTerminal, ...TPDM_COMMAND, ...args, {
    input,
  });
  expect(stdout).not.toContain(auth.password);
  return JSON.parse(stdout);
}

describe.skipIf(IS_WINDOWS).concurrent("on a terminal, which needs POSIX here", () => {
  test("missing credentials are asked for once, stored, and asked for again when they expire", async () => {
    const index = await startIndex(RELEASES, { auth });
    const box = withKeyring(projectWith([{ name: "own", url: index.url }]));
    box.write("pyproject.toml", box.read("pyproject.toml").replace('"a"', '"a", "b"'));
    const { code, shown } = await converse(box, typing(auth.password), "lock");
    expect([code, shown]).toEqual([0, expect.stringContaining("Stored the credentials for 127.0.0.1")]);
    await box.ok("sync", "--no-cache");
    expect(await box.installed()).toEqual(LOCKED);

    index.options.auth = { ...auth, password: "renewed" };
    box.remove(".venv");
    expect((await converse(box, typing("renewed"), "sync", "--no-cache")).code).toBe(0);
    await expectLock(box, LOCKED, "--no-cache");
  });

  test("refused credentials are an error, and are not stored", async () => {
    const index = await startIndex(RELEASES, { auth });
    const box = withKeyring(projectWith([{ name: "own", url: index.url, username: "me" }]));
    const { code, shown } = await converse(box, [["Password or token for me", "wrong\r"]], "lock");
    expect([code, shown]).toEqual([1, expect.stringContaining("HTTP 401")]);
    expect((await box.run("ls", join(box.home, "keys"))).stdout).toBe("");
  });

  test.each([
    ["Ctrl-C ends the question", [["User name", "\x03"]], {}, [], 130],
    ["--non-interactive asks nothing", [], {}, ["--non-interactive"], 1],
    ["a configured password that is refused asks nothing", [], { ...auth, password: "wrong" }, [], 1],
  ])("%s", async (_, dialogue, fields, flags, code) => {
    const index = await startIndex(RELEASES, { auth });
    const box = projectWith([{ name: "own", url: index.url, ...fields }]);
    expect((await converse(box, dialogue, ...flags, "lock")).code).toBe(code);
  });

  test("a sync does not ask for a source that holds none of its files", async () => {
    const [own, other] = [await startIndex(), await startIndex(RELEASES)];
    const box = projectWith([
      { name: "own", url: own.url },
      { name: "other", url: other.url },
    ]);
    await expectLock(box);
    own.options.auth = auth;
    expect((await converse(box, [], "sync", "--no-cache")).code).toBe(0);
  });

  test("publish stores what was typed, once an upload has been accepted", async () => {
    const { origin } = await startIndex([], {
      intercept: on(/./, (request, response) =>
        answer(request.headers.authorization === `Basic ${btoa("me:typed-secret")}` ? 200 : 403)(
          request,
          response,
        ),
      ),
    });
    const box = withKeyring(createSandbox({ files: { "pyproject.toml": pyproject() } }));
    for (const { fileName, content } of await buildArtifacts({ name: "demo", version: "0.1.0" }))
      box.write(`dist/${fileName}`, content);
    const publish = ["publish", "--no-build", "-r", origin];
    expect((await converse(box, typing("wrong"), ...publish)).shown).toContain("HTTP 403");
    expect(await converse(box, typing(auth.password), ...publish)).toEqual({
      code: 0,
      shown: expect.stringContaining("Stored the credentials"),
    });
    expect((await box.ok(...publish)).stderr).toContain("Uploaded demo-0.1.0");
  });
});
