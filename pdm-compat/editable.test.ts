/** The editable wheel that tpdm writes in-process, against the one that pdm-backend builds. */
import { basename, join } from "node:path";
import { stringify } from "smol-toml";
import { beforeAll, expect, test } from "vitest";
import { IMITATED_VERSION, writeEditableWheel } from "../src/build/editable/wheel.js";
import { withZip } from "../src/store/zip.js";
import { silent } from "../src/support/events.js";
import { listFolder } from "../src/support/files.js";
import type { Files } from "../test/helpers/packages.js";
import { createSandbox, succeeded, temporaryFolder } from "../test/helpers/sandbox.js";
import { installTools } from "./peers.js";

type Table = Readonly<Record<string, unknown>>;
interface Case {
  readonly project?: Table;
  readonly pdm?: Table;
  readonly requires?: readonly string[];
  readonly files?: Files;
}

const FLAT = {
  "my_app/__init__.py": "",
  "my_app/data/a.json": "{}",
  "tests/__init__.py": "",
  "tests/a.txt": "",
};
const SRC = {
  "src/my_app/__init__.py": '"""Doc."""\r\n__version__ = "V2.0-RC1"  # now\r\n',
  "src/my_app/py.typed": "",
};
const DYNAMIC = { version: undefined, dynamic: ["version"] };
const FROM_FILE = { source: "file", path: "src/my_app/__init__.py" };

const PLAIN: Readonly<Record<string, Case>> = {
  "the least": { project: { "requires-python": undefined } },
  "a flat layout with tests": { files: FLAT },
  "modules only": { files: { "one.py": "", "two.py": "", "notes.txt": "" } },
  "a namespace package in src": { files: { "src/space/part/__init__.py": "", "src/space/part/a.txt": "" } },
  "a version in a file": { project: DYNAMIC, pdm: { version: FROM_FILE }, files: SRC },
  "a local version": { project: { version: "1!01.0.POST1+Ab-1", "requires-python": ">=2.7, !=3.0.*" } },
  "a package-dir": {
    pdm: { build: { "package-dir": "lib" } },
    files: { "lib/a/__init__.py": "", "src/b.c": "" },
  },
  "includes and excludes": {
    pdm: {
      build: {
        includes: ["src/my_app/"],
        excludes: ["src/my_app/py.typed"],
        "source-includes": ["tests/", "NEWS"],
      },
    },
    files: { ...SRC, "tests/a.txt": "", NEWS: "" },
  },
  people: {
    project: {
      description: "Café ☕: fast",
      keywords: ["a b", "c"],
      classifiers: ["License :: OSI Approved :: MIT License", "Typing :: Typed"],
      urls: { Source: "https://example.org/s", "Bug Tracker": "https://example.org/b" },
      authors: [
        { name: "Zoë Doe", email: "z@example.org" },
        { name: 'J. "R" \\ Roe', email: "j@example.org" },
        { name: "A, B" },
      ],
      maintainers: [{ email: "m@example.org" }, { name: "", email: "" }, { name: "M" }],
    },
  },
  requirements: {
    requires: ["pdm_backend >= 2.1"],
    project: {
      "requires-python": ">= 3.9, <4",
      dependencies: [
        "A_b.c[z,Y] (>=1.0, <2,!=1.5.*)",
        "d;os.name=='nt'",
        "e===1 ; '3.9'<python_version and (os_name=='a' or os_name=='b')",
      ],
      "optional-dependencies": {
        Fast_IO: ["f~=1.0", "g; os_name=='a' or os_name=='b'", "h; os_name not in 'a'"],
        none: [],
      },
    },
  },
  "entry points": {
    project: {
      scripts: { b: "my_app:b", A: "my_app.cli:a.run" },
      "gui-scripts": { gui: "my_app:gui" },
      "entry-points": { pytest11: { "my app": "my_app" }, "a.b": {} },
    },
  },
  "a readme from Windows": {
    project: { readme: "README.md" },
    files: { "README.md": "\ufeff# Hé\r\n\r\nFrom here\rend\f" },
  },
  "a readme in a folder": { project: { readme: "docs/a.rst" }, files: { "docs/a.rst": "" } },
  "a readme as text": {
    project: { readme: { text: "a\r\nb\n\n", "content-type": "text/plain; charset=UTF-8" } },
  },
  "a licence as text": {
    project: { license: { text: "MIT" } },
    files: { "LICENCE.md": "a", COPYING: "b", "NOTICE/x": "c" },
  },
  "a licence in a file": {
    project: { license: { file: "TERMS" } },
    files: { TERMS: "©\r\n\r\n\tAll\n", LICENSE: "x" },
  },
  "a licence expression": { project: { license: "MIT OR Apache-2.0" }, files: { LICENSE: "x" } },
  "licence files": {
    project: { "license-files": ["legal/*", "LICEN[CS]E*", "LICENSE", "legal.txt"] },
    files: { LICENSE: "", "LICENSE,2": "", "legal/.a": "", "legal/b/c": "", "legal.txt": "", NOTICE: "" },
  },
  "no licence files": { project: { "license-files": [] }, files: { LICENSE: "x" } },
};

/** The backend fails on each of these, or gives more than metadata and a path. */
const UNUSUAL: Readonly<Record<string, Case>> = {
  "a build hook": { files: { "pdm_build.py": "" } },
  "a possible plugin": { requires: ["pdm-backend", "plugin"] },
  "an older backend": { requires: ["pdm-backend<2"] },
  "an extension": { pdm: { build: { "run-setuptools": true } } },
  "an import hook": { pdm: { build: { "editable-backend": "editables" } }, files: FLAT },
  "an included data file": {
    pdm: { build: { includes: ["my_app", "a.txt"] } },
    files: { ...FLAT, "a.txt": "" },
  },
  "a wildcard": { pdm: { build: { excludes: ["*.pth"] } } },
  "tests that are not left out": { pdm: { build: { "source-includes": ["docs"] } }, files: FLAT },
  "tests in src": { files: { "src/tests/__init__.py": "", "src/tests/a.txt": "" } },
  stubs: { files: { "a-stubs/__init__.pyi": "" } },
  "a version from git": { project: DYNAMIC, pdm: { version: { source: "scm" } } },
  "a version's pattern": {
    project: DYNAMIC,
    pdm: { version: { ...FROM_FILE, pattern: "(2.0)" } },
    files: SRC,
  },
  "a variable": { project: { dependencies: ["a @ file:///${PROJECT_ROOT}/a"] } },
  "a missing readme": { project: { readme: "README.md" } },
  "a readme in Latin-1": { project: { readme: "README.md" }, files: { "README.md": Buffer.from([0xe9]) } },
  "a licence and its classifier": { project: { license: "MIT", classifiers: ["License :: Other"] } },
  "a later field": { project: { "import-names": ["my_app"] } },
  "a wrong type": { project: { keywords: "a" } },
};

const BUILD_ALL = `import os, sys
from pdm.backend import build_editable
for name in sys.argv[2:]:
    os.chdir(os.path.join(sys.argv[1], name))
    build_editable(os.path.join(sys.argv[1], "theirs", name))`;

const box = createSandbox({ folder: "my projects" });

function write(name: string, { project, pdm = {}, requires = ["pdm-backend"], files = {} }: Case): void {
  const document = {
    project: { name: "My.App", version: "1.0", "requires-python": ">=3.8", ...project },
    "build-system": { requires, "build-backend": "pdm.backend" },
    tool: { pdm },
  };
  for (const [path, content] of Object.entries({ ...files, "pyproject.toml": stringify(document) }))
    box.write(join(name, path), content);
}

function ours(name: string, options: object = {}): Promise<string | undefined> {
  const defaults = { configSettings: {}, isIsolated: true, env: {}, reporter: silent };
  return writeEditableWheel(box.path(name), temporaryFolder(), { ...defaults, ...options });
}

/** Every byte, but for the generator's name and so the hash of the file that holds it. */
function contents(wheel: string): Promise<Record<string, string>> {
  return withZip(wheel, wheel, (zip) =>
    Object.fromEntries(
      zip.entries.map((entry) => [
        entry.name,
        zip
          .read(entry)
          .toString()
          .replace(/^Generator: .*|(?<=\/WHEEL,).*/m, ""),
      ]),
    ),
  );
}

beforeAll(async () => {
  for (const [name, each] of Object.entries({ ...PLAIN, ...UNUSUAL })) write(name, each);
  const python = (await installTools(`pdm-backend==${IMITATED_VERSION}`))("python");
  succeeded(await box.run(python, "-c", BUILD_ALL, box.project, ...Object.keys(PLAIN)));
});

test.each(Object.keys(PLAIN))("%s gives the backend's wheel", async (name) => {
  const wheel = (await ours(name)) ?? "no wheel";
  expect([basename(wheel)]).toEqual(listFolder(box.path("theirs", name)));
  expect(await contents(wheel)).toEqual(await contents(box.path("theirs", name, basename(wheel))));
});

test.each(Object.keys(UNUSUAL))("%s is left to the backend", async (name) => {
  expect(await ours(name)).toBeUndefined();
});

test("so is a build with settings, or without isolation", async () => {
  expect(await ours("the least", { configSettings: { "--build-number": "1" } })).toBeUndefined();
  expect(await ours("the least", { isIsolated: false })).toBeUndefined();
});

test("a new library installs with no index at all", async () => {
  const library = createSandbox();
  await library.ok("init", "-n", "--no-git", "--dist", "--name", "greeter", "library");
  await library.ok("install", "--prod");
  expect(await library.python("import greeter; print(greeter.__file__)")).toBe(
    library.path("src/greeter/__init__.py"),
  );
});
