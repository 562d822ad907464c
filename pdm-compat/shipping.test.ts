/** What `build`, `publish` and `download` make, in the hands of `python -m build`, pypiserver, pip and PDM. */
import { createHash } from "node:crypto";
import { createServer } from "node:net";
import { expect, test } from "vitest";
import { listFolder } from "../src/support/files.js";
import { hashFile } from "../src/support/hash.js";
import { startIndex } from "../test/helpers/index-server.js";
import { type Files, sourceTree, TINY_BACKEND } from "../test/helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../test/helpers/sandbox.js";
import { installTools, pdm, peerPython } from "./peers.js";

const BACKENDS = { "pdm.backend": "pdm-backend==2.5.0", whey: "whey==0.1.1" };
const SOURCES = {
  "README.md": "# Demo\n",
  LICENSE: "MIT\n",
  "tests/test_a.py": "",
  "tools/run.sh": "#!/bin/sh\n",
};

function project(backend: keyof typeof BACKENDS, rest: string, files: Files): Files {
  const text = `[build-system]\nrequires = ["${BACKENDS[backend]}"]\nbuild-backend = "${backend}"
[project]\nname = "demo"\nreadme = "README.md"\n${rest}`;
  return { ...SOURCES, ...files, "pyproject.toml": text };
}

const PROJECTS = {
  "pdm-backend with includes, data and a setting": project(
    "pdm.backend",
    `version = "1.0"
[tool.pdm.build]
includes = ["space/", "demo", "demo/secret/kept.json"]
excludes = ["**/*.json"]
source-includes = ["tools/", "tests/"]
wheel-data = {scripts = ["tools/*.sh"], data = [{path = "tools/**/*.txt", relative-to = "tools/"}]}`,
    {
      "space/a/b.py": "",
      "demo/__init__.py": "",
      "demo/secret/kept.json": "",
      "demo/a.json": "",
      "tools/x/y.txt": "",
    },
  ),
  "pdm-backend with a package-dir, a version in a file and a hook": project(
    "pdm.backend",
    `dynamic = ["version"]
[tool.pdm]
version = {source = "file", path = "lib/demo/__init__.py"}
build = {package-dir = "lib", custom-hook = "hook.py", is-purelib = false}`,
    {
      "lib/demo/__init__.py": '__version__ = "2.0"\n',
      "hook.py":
        'def pdm_build_initialize(context):\n    (context.ensure_build_dir() / "made.txt").write_text("x")\n',
    },
  ),
  whey: project(
    "whey",
    `version = "1.0"\ndynamic = ["classifiers", "requires-python"]
[tool.whey]
source-dir = "src"
additional-files = ["include src/demo/*.json"]
license-key = "MIT"
base-classifiers = ["Typing :: Typed"]
platforms = ["Linux"]
python-implementations = ["CPython"]
python-versions = ["3.9", "3.10"]`,
    { "src/demo/__init__.py": "", "src/demo/a.json": "{}" },
  ),
};

/** A wheel is compared whole. An sdist holds the times of its making, so its members are compared. */
const DESCRIBE = `import hashlib, json, pathlib, sys, tarfile
def describe(path):
    if path.suffix == ".whl":
        return hashlib.sha256(path.read_bytes()).hexdigest()
    with tarfile.open(path) as tar:
        return {each.name: [each.mode, tar.extractfile(each).read().decode()] for each in tar if each.isfile()}
print(json.dumps([{path.name: describe(path) for path in pathlib.Path(folder).iterdir()} for folder in sys.argv[1:]]))`;

const shared = createSandbox({ index: "pypi", env: { SOURCE_DATE_EPOCH: "1700000000" } });

test.each(Object.entries(PROJECTS))("%s builds as under python -m build", async (name, files) => {
  const cwd = name.replace(/\W+/g, "-");
  for (const [path, content] of Object.entries(files)) shared.write(`${cwd}/${path}`, content);
  const [ours, theirs] = [shared.path(`${cwd}.ours`), shared.path(`${cwd}.theirs`)];
  await shared.ok("build", "-d", ours, "-C--build-number=7", { cwd });
  const python = (await installTools("build", ...Object.values(BACKENDS)))("python");
  succeeded(
    await shared.run(python, "-m", "build", "--no-isolation", "-o", theirs, "-C--build-number=7", { cwd }),
  );
  const [built, expected] = JSON.parse(
    succeeded(await shared.run(python, "-c", DESCRIBE, ours, theirs)).stdout,
  );
  expect(Object.keys(built)).toHaveLength(2);
  expect(built).toEqual(expected);
});

async function startPypiserver(box: Sandbox): Promise<string> {
  const probe = createServer();
  await new Promise<void>((listening) => probe.listen(0, "127.0.0.1", listening));
  const { port } = probe.address() as { port: number };
  await new Promise((closed) => probe.close(closed));
  box.write({
    "../logins": `jo:{SHA}${createHash("sha1").update("secret").digest("base64")}\n`,
    "../packages/.keep": "",
  });
  const server = (await installTools("pypiserver==2.4.0", "passlib", "setuptools<81"))("pypi-server");
  const flags = [
    "-i",
    "127.0.0.1",
    "-p",
    String(port),
    "-P",
    "../logins",
    "--disable-fallback",
    "../packages",
  ];
  box.start(server, "run", ...flags);
  const origin = `http://127.0.0.1:${port}`;
  await expect
    .poll(async () => (await fetch(`${origin}/health`)).ok, { timeout: 60_000, interval: 200 })
    .toBe(true);
  return origin;
}

test("publish uploads to pypiserver with a password, and another project installs from it", async () => {
  const box = createSandbox({ files: sourceTree({ name: "greeter", version: "1.0" }) });
  const origin = await startPypiserver(box);
  const login = ["-r", origin, "-u", "jo", "-P"];
  expect((await box.tpdm("publish", ...login, "wrong")).stderr).toContain("HTTP 403");
  await box.ok("publish", "--no-build", ...login, "secret");
  for (const name of listFolder(box.path("dist")))
    expect(hashFile(box.path("../packages", name))).toBe(hashFile(box.path("dist", name)));
  expect((await box.tpdm("publish", "--no-build", ...login, "secret")).stderr).toContain("HTTP 409");
  await box.ok("publish", "--no-build", "--skip-existing", ...login, "secret");

  const user = createSandbox({
    index: { url: `${origin}/simple` },
    files: { "pyproject.toml": pyproject() },
  });
  await user.ok("add", "greeter");
  expect(await user.python("import greeter; greeter.main()")).toBe("greeter 1.0");
});

test("PDM accepts locked build requirements in both formats, and pip installs from a downloaded folder", async () => {
  const source = { name: "source", version: "1.0", tags: [], sdist: "static", requires: ["pure"] } as const;
  const index = await startIndex([
    TINY_BACKEND,
    { name: "pure", version: "1.0" },
    { ...source, build: { backend: "index" } },
  ]);
  const text = pyproject(
    { dependencies: ["source"] },
    "[tool.pdm.resolution]\nlock-build-requirements = true\n",
  );
  const box = createSandbox({ index, files: { "pyproject.toml": text } });
  for (const lock of ["pylock.toml", "pdm.lock"]) {
    await box.ok("lock", "-L", lock);
    expect(box.read(lock)).toContain("[[tool.tpdm.build]]");
    succeeded(await pdm(box, "lock", "--check", "-L", lock));
  }
  expect(succeeded(await pdm(box, "export", "--no-hashes")).stdout).toContain("source==1.0");

  await box.ok("download", "wheels");
  await box.ok("export", "-o", "requirements.txt");
  await index.close();
  const flags = [
    "--no-index",
    "--find-links",
    "wheels",
    "--require-hashes",
    "--no-cache-dir",
    "--target",
    "site",
  ];
  succeeded(await peerPython(box, "-m", "pip", "install", ...flags, "-r", "requirements.txt"));
  expect(listFolder(box.path("site"))).toEqual(expect.arrayContaining(["pure", "source"]));
});
