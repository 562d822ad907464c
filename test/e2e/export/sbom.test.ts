/** Tests `tpdm export -f cyclonedx`. The official validator sees it in `pdm-compat/sbom.test.ts`. */
import { beforeAll, expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { BUILD_SYSTEM } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";

interface Bom {
  readonly components: { name: string }[];
  readonly dependencies: { ref: string; dependsOn: string[] }[];
}

let box: Sandbox;
let index: Index;
let own: Index;
const sbom = async (...args: string[]): Promise<string> =>
  (await box.ok("export", "-f", "cyclonedx", ...args)).stdout;
const graphOf = ({ dependencies }: Bom): string[] =>
  dependencies.map(({ ref, dependsOn }) => `${ref}: ${dependsOn.join(" ")}`.replace(/\?.*|pkg:pypi\//g, ""));

beforeAll(async () => {
  index = await startIndex([
    {
      name: "Web_Kit",
      version: "1!1.0",
      extras: { fast: ["speed"] },
      headers: ["License-Expression: MIT OR ISC"],
    },
    { name: "speed", version: "1.0", headers: ["Classifier: License :: OSI Approved :: BSD License"] },
    { name: "two", version: "1.0", headers: ["License: MIT License"] },
    { name: "two", version: "2.0" },
  ]);
  own = await startIndex([{ name: "secret", version: "1.0" }], {
    auth: { username: "user", password: "hunter2" },
  });
  const rest = `[dependency-groups]\ndev = ["web-kit[fast]"]\n\n[tool.pdm.workspace]\nmembers = ["lib"]\n
[[tool.pdm.source]]\nname = "own"\nurl = "${own.url.replace("//", "//user:hunter2@")}"\ninclude_packages = ["secret"]\nexclude_packages = ["*"]\n`;
  const dependencies = ["web-kit", "two<2; os_name == 'nt'", "two>=2; os_name != 'nt'"];
  box = createSandbox({
    index,
    files: {
      "pyproject.toml": pyproject({ dependencies, license: "Apache-2.0" }, rest),
      "lib/pyproject.toml": `[project]\nname = "lib"\nversion = "1"\nlicense = "ISC"\ndependencies = ["secret"]\n${BUILD_SYSTEM}`,
    },
  });
  await box.ok("lock");
});

test("it has purls, hashes and licences, and no credentials", async () => {
  const text = await sbom();
  expect(text).not.toMatch(/hunter2|user/);
  expect(JSON.parse(text)).toMatchObject({
    bomFormat: "CycloneDX",
    specVersion: "1.6",
    metadata: {
      component: { name: "demo", version: "0.1.0", licenses: [{ license: { id: "Apache-2.0" } }] },
    },
    components: [
      { "bom-ref": "local:lib", licenses: [{ license: { id: "ISC" } }] },
      { purl: `pkg:pypi/secret@1.0?repository_url=${own.url.replaceAll("/", "%2F")}` },
      { name: "speed", scope: "excluded", licenses: [{ license: { name: "BSD License" } }] },
      {
        purl: "pkg:pypi/two@1.0",
        hashes: [{ alg: "SHA-256", content: index.file("two-1.0-py3-none-any.whl").sha256 }],
        licenses: [{ license: { id: "MIT" } }],
        properties: [{ name: "tpdm:marker", value: 'os_name == "nt"' }, { value: "default" }],
      },
      { purl: "pkg:pypi/two@2.0" },
      { purl: "pkg:pypi/web-kit@1%211.0", scope: "required", licenses: [{ expression: "MIT OR ISC" }] },
    ],
  });
});

test("the graph has an extra's dependencies only where a selected group asks for it", async () => {
  const common = ["project:demo: local:lib two@1.0 two@2.0 web-kit@1%211.0", "local:lib: secret@1.0"];
  const all = graphOf(JSON.parse(await sbom()));
  expect(all).toEqual(expect.arrayContaining([...common, "web-kit@1%211.0: speed@1.0"]));
  const main = await sbom("--prod");
  expect(main).not.toContain("speed");
});

test("the same lockfile gives the same bytes, with or without the cache", async () => {
  const first = await sbom("--no-cache");
  await box.ok("export", "-o", "demo.cdx.json");
  expect(box.read("demo.cdx.json")).toBe(first);
  expect(await sbom("--offline")).toBe(first);
});

test("a licence that cannot be read is marked, with a warning", async () => {
  const { stdout, stderr } = await box.ok("export", "-f", "cyclonedx", "--offline", "--no-cache");
  expect(stderr).toContain("the SBOM lacks the licence of speed");
  expect(stdout).toContain("tpdm:licenses-read");
});

test("a flag of the other formats is refused", async () => {
  const outcome = await box.tpdm("export", "-f", "cyclonedx", "--no-markers");
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining("--no-markers cannot be used") });
});
