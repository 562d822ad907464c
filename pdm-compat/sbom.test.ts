/** Has CycloneDX's own validator check what `tpdm export -f cyclonedx` writes. */
import { expect, test } from "vitest";
import { startIndex } from "../test/helpers/index-server.js";
import { installTools } from "../test/helpers/python-tools.js";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../test/helpers/sandbox.js";
import { sharedData } from "../test/helpers/shared-data.js";
import { readCorpus } from "./corpus-locks.js";

const VALIDATE = `import pathlib, sys
from cyclonedx.schema import SchemaVersion
from cyclonedx.validation.json import JsonStrictValidator
validator = JsonStrictValidator(SchemaVersion.V1_6)
for name in sys.argv[1:]:
    print(name, validator.validate_str(pathlib.Path(name).read_text("utf-8")) or "is valid")`;
const corpus = sharedData("data/corpus");

async function expectValid(box: Sandbox, files: readonly string[]): Promise<void> {
  const python = (await installTools("cyclonedx-python-lib[json-validation]==11.14.0"))("python");
  const { stdout } = succeeded(await box.run(python, "-c", VALIDATE, ...files));
  expect(stdout.trim().split(/\r?\n/)).toEqual(files.map((file) => `${file} is valid`));
}

test("every way to declare a licence gives a valid SBOM", async () => {
  const releases = [
    ["License-Expression: MIT"],
    ["License-Expression: (MIT OR ISC) AND GPL-2.0+ WITH Classpath-exception-2.0"],
    ["License-Expression: LicenseRef-Own"],
    ["License: Do as you please"],
    [
      "Classifier: License :: OSI Approved :: BSD License",
      "Classifier: License :: OSI Approved :: MIT License",
    ],
    [],
  ].map((headers, i) => ({ name: `p${i}`, version: "1.0", headers }));
  const index = await startIndex([...releases, { name: "linked", version: "1.0+local" }]);
  const dependencies = [
    ...releases.map(({ name }) => name),
    `linked @ ${index.file("linked-1.0+local-py3-none-any.whl").url}`,
  ];
  const box = createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies }) } });
  await box.ok("lock", "-S", "static_urls");
  await box.ok("export", "-o", "bom.cdx.json");
  await expectValid(box, ["bom.cdx.json"]);
});

test.skipIf(!corpus)("the SBOM of each real project is valid", async () => {
  const box = createSandbox();
  // The validator takes seconds for each project, so only `npm run compat:corpus` checks them all.
  const isWhole = process.env.npm_lifecycle_event === "compat:corpus";
  const projects = readCorpus(corpus ?? "").slice(0, isWhole ? undefined : 6);
  for (const { name, pyproject: text, lock } of projects) {
    box.write({ [`${name}/pyproject.toml`]: text, [`${name}/pdm.lock`]: lock });
    await box.ok("export", "--offline", "-o", "bom.cdx.json", { cwd: name });
  }
  await expectValid(
    box,
    projects.map(({ name }) => `${name}/bom.cdx.json`),
  );
});
