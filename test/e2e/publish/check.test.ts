import { expect, test } from "vitest";
import { buildWheel } from "../../helpers/packages.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";

test("each fault is shown with its place, its line and a hint", async () => {
  const text = '[project]\nname = "a"\nversion = "1"\nlicence = "MIT"\ndependencies = ["b=>2"]\n';
  const box = createSandbox({ files: { "pyproject.toml": text } });
  expect(await box.tpdm("check")).toMatchObject({
    code: 1,
    stdout: `error: pyproject.toml:4:1: project.licence is not a known key
    licence = "MIT"
    ^
hint: did you mean "license"?

error: pyproject.toml:5:17: project.dependencies[0] is not a valid requirement: =>2 is not a version constraint
    b=>2
     ^^^
hint: did you mean ">=2"?

`,
    stderr: "Checked 1 file: 2 errors and 0 warnings\n",
  });
});

test("a warning fails only with --strict, and the project is found from a folder below it", async () => {
  const box = createSandbox({
    files: { "pyproject.toml": pyproject({ dependencies: ["a", "a"] }), "sub/x": "" },
  });
  expect((await box.tpdm("check", "--strict")).code).toBe(1);
  const { stdout } = await box.ok("check", "--json", { cwd: "sub" });
  expect(JSON.parse(stdout)).toMatchObject([
    { severity: "warning", key: "project.dependencies[1]", line: 5 },
  ]);
});

test("a folder stands for its archives, and one that has none is an error", async () => {
  const { fileName, content } = await buildWheel({ name: "a", version: "1.0" });
  const box = createSandbox({
    files: { [`dist/${fileName}`]: content, "dist/b-1.tar.gz": "", "empty/x": "" },
  });
  expect(await box.tpdm("check", "dist")).toMatchObject({
    code: 1,
    stderr: "Checked 2 files: 1 error and 0 warnings\n",
  });
  expect((await box.tpdm("check", "empty")).stderr).toContain(
    "there is no pyproject.toml, wheel or source distribution",
  );
});
