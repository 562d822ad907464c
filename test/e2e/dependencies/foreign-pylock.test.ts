import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { sourceTree } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../../helpers/sandbox.js";

const NAMES = ["always", "main", "lint", "fast"];
const HEAD = 'lock-version = "1.0"\ncreated-by = "another"\n';

async function setUp(): Promise<{ index: Index; box: Sandbox }> {
  const index = await startIndex(NAMES.map((name) => ({ name, version: "1.0" })));
  return { index, box: createSandbox({ index, files: { "pyproject.toml": pyproject() } }) };
}

function entry(index: Index, name: string, keys = "", fileKeys?: string): string {
  const { url, sha256 } = index.file(`${name}-1.0-py3-none-any.whl`);
  const wheel = `{url = "${url}", ${fileKeys ?? `hashes = {sha256 = "${sha256}"}`}}`;
  return `[[packages]]\nname = "${name}"\nversion = "1.0"\n${keys}\nwheels = [${wheel}]\n`;
}

test("groups are chosen by the lockfile's own names, and a package without a marker is always taken", async () => {
  const { index, box } = await setUp();
  box.write(
    "pylock.toml",
    [
      `${HEAD}extras = ["fast"]\ndependency-groups = ["lint"]\ndefault-groups = ["Main"]\n`,
      entry(index, "always"),
      entry(index, "main", `marker = "'main' in dependency_groups"`),
      entry(index, "lint", `marker = "'lint' in dependency_groups or 'fast' in dependency_groups"`),
      entry(index, "fast", `marker = "'fast' in extras"`),
    ].join(""),
  );
  const exported = async (...flags: string[]): Promise<string[] | null> =>
    (await box.ok("export", "-L", "pylock.toml", ...flags)).stdout.match(/^\w+(?===1.0 \\)/gm);
  expect(await exported()).toEqual(["always", "main"]);
  expect(await exported("-G", ":all")).toEqual(["always", "fast", "main"]);
  expect(await exported("--without", "main")).toEqual(["always"]);
  expect(await exported("--no-default", "-d")).toEqual(["always", "lint"]);
  expect((await box.tpdm("sync", "-L", "pylock.toml", "-G", "lnt")).stderr).toContain("lacks the group lnt");
  await box.ok("sync", "-L", "pylock.toml", "-G", "lint");
  expect(Object.keys(await box.installed()).sort()).toEqual(["always", "lint", "main"]);
});

test("every algorithm that hashlib guarantees is checked", async () => {
  const { index, box } = await setUp();
  const script = `import hashlib, json, sys
data = sys.stdin.buffer.read()
print(json.dumps({n: hashlib.new(n, data).hexdigest(*[20] * n.startswith("shake")) for n in hashlib.algorithms_guaranteed}))`;
  const input = index.file("main-1.0-py3-none-any.whl").content;
  const digests: Record<string, string> = JSON.parse(
    execFileSync(systemPython().path, ["-c", script], { input, encoding: "utf8" }),
  );
  const sync = async (algorithm: string, digest: string): Promise<string> => {
    box.write("pylock.toml", HEAD + entry(index, "main", "", `hashes = {${algorithm} = "${digest}"}`));
    const { code, stderr } = await box.tpdm("sync", "-L", "pylock.toml", "--reinstall");
    return code === 0 ? "installed" : stderr;
  };
  for (const [algorithm, digest] of Object.entries(digests))
    expect(await sync(algorithm, digest), algorithm).toBe("installed");
  expect(await sync("blake2b", "0".repeat(128))).toContain("does not match its hash");
  expect(await sync("unheard", "00")).toContain('unknown hash algorithm "unheard"');
  expect(await sync("sha256", "not hex")).toContain("must be a hexadecimal digest");
}, 120_000);

test("an entry that the standard forbids is refused", async () => {
  const { index, box } = await setUp();
  const sync = async (entries: string): Promise<string> => {
    box.write("pylock.toml", HEAD + entries);
    const { code, stderr } = await box.tpdm("sync", "-L", "pylock.toml", "--reinstall");
    return code === 0 ? "installed" : stderr;
  };
  const { sha256, content } = index.file("main-1.0-py3-none-any.whl");
  const sized = (size: number): string =>
    entry(index, "main", "", `size = ${size}, hashes = {sha256 = "${sha256}"}`);
  expect(await sync(sized(7))).toContain("gives its size as 7");
  expect(await sync(sized(content.length))).toBe("installed");
  // The wheel is in the cache by now.
  expect(await sync(sized(7))).toContain("gives its size as 7");
  expect(await sync(entry(index, "main", 'requires-python = "<3"'))).toContain("requires Python <3");
  expect(await sync(entry(index, "main") + entry(index, "main"))).toContain("more than one entry for main");
  expect(await sync(entry(index, "main", "", "hashes = {}"))).toContain("has no hash");
  expect(await sync('[[packages]]\nname = "main"\nversion = "1.0"\n')).toContain("has no file");
});

test("relative paths start at the lockfile, when it is read and when it is written", async () => {
  const { index, box } = await setUp();
  const { content, sha256, fileName } = index.file("main-1.0-py3-none-any.whl");
  box.write(`deploy/wheels/${fileName}`, content);
  box.write(
    "deploy/pylock.toml",
    `${HEAD}[[packages]]\nname = "main"\nwheels = [{path = 'wheels\\${fileName}', hashes = {sha256 = "${sha256}"}}]\n`,
  );
  await box.ok("sync", "-L", "deploy/pylock.toml");
  expect(await box.installed()).toEqual({ main: "1.0" });

  box.write(sourceTree({ name: "lib", version: "2.0" }, "lib"));
  box.write("pyproject.toml", pyproject({ dependencies: ["lib @ file:///${PROJECT_ROOT}/lib"] }));
  await box.ok("lock", "-L", "deploy/pylock.toml");
  expect(box.read("deploy/pylock.toml")).toContain('path = "../lib"');
  await box.ok("sync", "-L", "deploy/pylock.toml", "--clean");
  expect(await box.installed()).toEqual({ lib: "2.0" });

  // This is how 0.1.0 wrote the path.
  box.write("deploy/pylock.toml", box.read("deploy/pylock.toml").replace('"../lib"', '"./lib"'));
  await box.ok("sync", "-L", "deploy/pylock.toml", "--reinstall");
});
