// Single-file scripts (PEP 723).
import { chmodSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { createSandbox, pyproject, systemPython } from "../../helpers/sandbox.js";

const REPORT = `import importlib.metadata as m, sys
print(*sorted(d.name + "==" + d.version for d in m.distributions()), *sys.argv[1:])`;
const script = (block: string, code = REPORT): string =>
  `# test_script.py\n# /// script\n${block.replace(/^/gm, "# ")}\n# ///\n\n${code}\n`;
const EXAMPLE = `requires-python = ">=${systemPython().series}"\ndependencies = [\n  "requests<3",\n  "rich",\n]`;

let index: Index;
beforeAll(async () => {
  index = await startIndex([
    { name: "requests", version: "2.0", requires: ["idna"] },
    { name: "requests", version: "3.0" },
    { name: "idna", version: "1.0" },
    { name: "rich", version: "1.0" },
  ]);
});

test("a script needs no project, leaves nothing beside itself, and starts again without the index", async () => {
  const box = createSandbox({ index, files: { "test_script.py": script(EXAMPLE) } });
  expect((await box.ok("run", "test_script.py", "a")).stdout.trim()).toBe(
    "idna==1.0 requests==2.0 rich==1.0 a",
  );
  expect(readdirSync(box.project)).toEqual(["test_script.py"]);
  const asked = index.requests.length;
  const again = await box.ok("run", "--reuse-env", "test_script.py");
  expect([again.stdout.trim(), again.stderr, index.requests.length]).toEqual([
    "idna==1.0 requests==2.0 rich==1.0",
    "",
    asked,
  ]);

  box.write("test_script.py", script('dependencies = ["requests"]'));
  expect((await box.ok("run", "test_script.py")).stdout.trim()).toBe("requests==3.0");
});

test("a file without .py is a script if its first line starts tpdm, or starts Python and it has a block", async () => {
  const body = script('dependencies = ["idna"]');
  const box = createSandbox({
    index,
    files: {
      "pyproject.toml": pyproject(),
      own: `#!/usr/bin/env -S tpdm run -q\n${body}`,
      plain: `#!/usr/bin/env python3\n${body}`,
      blockless: "#!/usr/bin/env -S tpdm run\nimport sys; print(sys.prefix)",
      shell: "#!/bin/sh\n# /// script\n# ///\necho sh",
    },
  });
  chmodSync(join(box.project, "shell"), 0o755);
  const output = async (path: string): Promise<string> => (await box.ok("run", path)).stdout.trim();
  expect([await output("./own"), await output("./plain")]).toEqual(["idna==1.0", "idna==1.0"]);
  expect(await output("./blockless")).toMatch(/\.venv$/);
  expect(await output("./shell")).toBe("sh");
});

test("the environment is kept until --recreate", async () => {
  const visit = 'import os, sys\np = sys.prefix + "/seen"\nprint(os.path.exists(p))\nopen(p, "w").close()';
  const box = createSandbox({ files: { "s.py": script("dependencies = []", visit) } });
  const seen = async (...flags: string[]): Promise<string> =>
    (await box.ok("run", ...flags, "s.py")).stdout.trim();
  expect([await seen(), await seen(), await seen("--recreate")]).toEqual(["False", "True", "False"]);
});

test("an inline [tool.pdm] counts, and the project around the script does not", async () => {
  const settings = `[[tool.pdm.source]]  # Use a custom index\nurl = "${index.url}"\nname = "pypi"
[tool.pdm.resolution.overrides]\nrequests = "3.0"`;
  const project = pyproject(
    { dependencies: ["other"] },
    '[tool.pdm.scripts]\nt = {cmd = "s.py", working_dir = "sub"}\npre_lock = "no"',
  );
  const box = createSandbox({
    files: { "pyproject.toml": project, "sub/s.py": script(`${EXAMPLE}\n${settings}`) },
  });
  expect((await box.ok("t")).stdout.trim()).toBe("requests==3.0 rich==1.0");
  expect(readdirSync(box.project).sort()).toEqual(["pyproject.toml", "sub"]);
});

test("a file without metadata runs in the project's environment, and outside a project makes none", async () => {
  const box = createSandbox({ files: { "s.py": "import sys; print(sys.prefix != sys.base_prefix)" } });
  expect([(await box.ok("run", "s.py")).stdout.trim(), readdirSync(box.project)]).toEqual([
    "False",
    ["s.py"],
  ]);
  box.write("pyproject.toml", pyproject());
  expect((await box.ok("run", "s.py")).stdout.trim()).toBe("True");
});

test("an environment that could not be filled is not taken for ready", async () => {
  const box = createSandbox({ index, files: { "s.py": script('dependencies = ["late"]') } });
  expect(await box.tpdm("run", "s.py")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("late"),
  });
  await index.add({ name: "late", version: "1.0" });
  expect((await box.ok("run", "s.py")).stdout.trim()).toBe("late==1.0");
});

test.each([
  ['requires-python = ">=99"', 'meets requires-python ">=99"'],
  ['dependencies = [\n  "a=>1",\n]', "s.py:4:5: dependencies[0] is not a valid requirement"],
  ["dependencies = nothing", "s.py:3:18: invalid TOML"],
  ['dependences = ["rich"]', '"dependences" has no meaning in a script block; did you mean "dependencies"?'],
])("%j is explained", async (block, message) => {
  const box = createSandbox({ files: { "s.py": script(block) } });
  expect((await box.tpdm("run", "s.py")).stderr).toContain(message);
});
