/** The commands that read a lock or an environment, beside PDM on a project that PDM installed. */
import { beforeAll, describe, expect, test } from "vitest";
import { startIndex } from "../test/helpers/index-server.js";
import { BACKEND_FILES, BUILD_SYSTEM } from "../test/helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../test/helpers/sandbox.js";
import { installTools, pdm, peerPython, uv } from "./peers.js";

let box: Sandbox;
let plain: Sandbox;
beforeAll(async () => {
  const index = await startIndex([
    {
      name: "Web_App",
      version: "1.0",
      requires: ["core>=1,<2", "win; os_name == 'x'"],
      extras: { fast: ["speed"] },
    },
    {
      name: "core",
      version: "1.0",
      headers: ["License: MIT", "Home-page: https://example.org"],
      sdist: "static",
    },
    { name: "core", version: "2.0" },
    {
      name: "speed",
      version: "1.0",
      requires: ["core"],
      headers: ["Classifier: License :: OSI :: BSD License"],
    },
    { name: "win", version: "1.0" },
    { name: "tester", version: "1.0", requires: ["core>=0.5"] },
  ]);
  const dependencies = ["web-app[fast]>=1"];
  const groups = '[dependency-groups]\ndev = ["tester"]\n';
  box = createSandbox({
    index,
    files: {
      "pyproject.toml": pyproject(
        { dependencies },
        `${groups}[tool.pdm.dev-dependencies]\nlocal = ["-e file:///\${PROJECT_ROOT}/lib#egg=lib"]\n`,
      ),
      "lib/pyproject.toml": `[project]\nname = "lib"\nversion = "0.5"\n${BUILD_SYSTEM}`,
      "lib/tiny_backend.py": BACKEND_FILES["tiny_backend.py"] ?? "",
      "lib/lib/__init__.py": "",
    },
  });
  plain = createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies }, groups) } });
  succeeded(await pdm(box, "install"));
  await index.add({ name: "tester", version: "1.1" }, { name: "speed", version: "2.0" });
});

async function both(line: string): Promise<[own: string, theirs: string]> {
  const args = line.split(" ");
  const [own, theirs] = await Promise.all([box.ok(...args), pdm(box, ...args)]);
  return [own.stdout, succeeded(theirs).stdout];
}

test.each([
  "list --json --fields name,version,location,groups,licenses,homepage",
  "list --json --include dev",
  "list --json --exclude :sub,local",
  "list --json --tree",
  "list --json --tree --reverse --include dev",
  "list --json --resolve --include default --fields name,version,licenses",
  "outdated --json",
  "outdated --json --include-sub",
])("%s gives PDM's data", async (line) => {
  const [own, theirs] = await both(line);
  expect(JSON.parse(theirs)).not.toEqual([]);
  expect(JSON.parse(own)).toMatchObject(JSON.parse(theirs));
});

test.each([
  "list --freeze",
  "list --tree --include default",
  "export --prod",
  "show core --license --version",
])("%s prints what PDM prints", async (line) => {
  const [own, theirs] = await both(line);
  expect(own).toBe(theirs.replace(/ +$/gm, ""));
});

describe("pylock.toml", () => {
  const VALIDATE = `import sys, tomllib
from packaging.pylock import Pylock
print(*(package.name for package in Pylock.from_dict(tomllib.load(open(sys.argv[1], "rb"))).packages))`;

  test("an export is valid, and PDM and uv take the same packages from it", async () => {
    await box.ok("export", "-o", "pylock.all.toml");
    await box.ok("export", "--prod", "-o", "out/pylock.toml");
    const names = async (path: string): Promise<string> =>
      succeeded(await peerPython(box, "-c", VALIDATE, path)).stdout.trim();
    expect(await names("pylock.all.toml")).toBe("core lib speed tester web-app win");
    expect(await names("out/pylock.toml")).toBe("core speed web-app win");
    const read = await pdm(box, "export", "-L", "pylock.all.toml", "--no-hashes", "--prod");
    expect(read.stdout).toContain('core==1.0\nspeed==1.0\nweb-app==1.0\nwin==1.0; os_name == "x"\n');
    succeeded(await uv(box, "venv", "-q", "other"));
    succeeded(await uv(box, "pip", "sync", "-p", "other", "out/pylock.toml"));
    expect(await box.installed("other")).toEqual({ core: "1.0", speed: "1.0", "web-app": "1.0" });
  });

  test("those of uv and pip are read", async () => {
    plain.write("in.txt", "web-app\n");
    succeeded(await uv(plain, "pip", "compile", "--universal", "in.txt", "-o", "pylock.uv.toml"));
    const pip = (await installTools("pip==25.3"))("pip");
    succeeded(
      await plain.run(
        pip,
        "lock",
        "-i",
        plain.env.PDM_PYPI_URL ?? "",
        "-r",
        "in.txt",
        "-o",
        "pylock.pip.toml",
      ),
    );
    for (const path of ["pylock.uv.toml", "pylock.pip.toml"]) {
      const { stdout } = await plain.ok("export", "-L", path);
      expect(stdout).toMatch(/^core==1\.0 \\\n {4}--hash=sha256:.*^web-app==1\.0 /ms);
    }
  });
});

test("pip installs an export in its hash-checking mode", async () => {
  await box.ok("export", "--prod", "-o", "requirements.txt");
  const args = ["install", "--require-hashes", "--target", "site", "-r", "requirements.txt"];
  succeeded(await peerPython(box, "-m", "pip", ...args));
  expect(box.exists("site/speed-1.0.dist-info")).toBe(true);
});
