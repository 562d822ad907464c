import { expect, test } from "vitest";
import {
  type RequirementsFile,
  type RequirementsFileOptions,
  readRequirementsFile,
} from "../../src/formats/requirements-file.js";
import { formatRequirement } from "../../src/standards/requirement.js";
import type { Files } from "../helpers/packages.js";
import { createSandbox } from "../helpers/sandbox.js";

function read(files: Files, options: Partial<RequirementsFileOptions> = {}): Promise<RequirementsFile> {
  const box = createSandbox({ files });
  return readRequirementsFile(box.path("r.txt"), { env: {}, cwd: box.project, ...options });
}

function lines(list: RequirementsFile["requirements"]): string[] {
  return list.map((line) => formatRequirement(line, "ROOT"));
}

test.each([
  ["a >= 1 # note", "a>=1"],
  ["a\t# note", "a"],
  ["a>=1,\\\n  <2", "a<2,>=1"],
  ["a==1 \\\n  # a comment ends the line\n", "a==1"],
  ["a==1 \\", "a==1"],
  ["a ; platform_release == '5 -x' --hash=sha256:ab", 'a; platform_release == "5 -x"'],
  ["https://example.org/a.zip#egg=a", "a @ https://example.org/a.zip"],
  ["-e git+https://example.org/a.git@v1#egg=a", "-e git+https://example.org/a.git@v1#egg=a"],
  ["--editable=libs/a[x]", "-e ROOT/libs/a[x]"],
  ["-e a", "-e ROOT/a"],
  ['-e "./a - b"', "-e ROOT/a%20-%20b"],
  ["-e ./a ; os_name == 'nt'", '-e ROOT/a ; os_name == "nt"'],
  ["libs\\a", "ROOT/libs/a"],
  ["a-1.0-py3-none-any.whl", "a @ ROOT/a-1.0-py3-none-any.whl"],
  ["a==${V}", "a==2"],
  ["a @ https://${UNSET}@example.org/${V}.zip", "a @ https://${UNSET}@example.org/2.zip"],
])("%j is %s", async (text, expected) => {
  expect(lines((await read({ "r.txt": text }, { env: { V: "2" } })).requirements)).toEqual([expected]);
});

test.each([
  ["UTF-8 with a mark", Buffer.from("\ufeffa\r\nb \\\r\n>1\r\n")],
  ["UTF-16 from PowerShell", Buffer.from("\ufeffa\r\nb \\\r\n>1\r\n", "utf16le")],
  ["mixed line ends", Buffer.from("a\rb \\\r\n>1\n")],
])("reads %s", async (_, content) => {
  expect(lines((await read({ "r.txt": content })).requirements)).toEqual(["a", "b>1"]);
});

test("follows -r and -c from the file that names them, and reads a shared file once", async () => {
  const file = await read({
    "r.txt": "-r sub/a.txt\n-rsub/b.txt\n--constraint=c.txt",
    "sub/a.txt": "-r b.txt\na",
    "sub/b.txt": "b",
    "c.txt": "c<2",
  });
  expect([lines(file.requirements), lines(file.constraints)]).toEqual([["b", "a"], ["c<2"]]);
});

test("gives hashes and options with their places", async () => {
  const file = await read({
    "r.txt": "--no-index --extra 'https://example.org'\n\na==1 \\\n --hash sha256:AB \\\n --hash=sha512:cd",
  });
  expect(file.requirements).toMatchObject([{ hashes: ["sha256:ab", "sha512:cd"], place: "r.txt:3" }]);
  expect(file.options).toEqual([
    { name: "--no-index", value: "", place: "r.txt:1" },
    { name: "--extra-index-url", value: "https://example.org", place: "r.txt:1" },
  ]);
});

test("can leave the variables in URLs, for a result that is stored", async () => {
  const text = "-i https://${T}@example.org\na @ https://${T}@example.org/a.zip\nb==${V}";
  const file = await read({ "r.txt": text }, { env: { T: "secret", V: "2" }, keepUrlVariables: true });
  expect(lines(file.requirements)).toEqual(["a @ https://${T}@example.org/a.zip", "b==2"]);
  expect(file.options[0]?.value).toBe("https://${T}@example.org");
});

test("a remote file includes its neighbours, but no local file", async () => {
  const pages: Record<string, string> = {
    "https://example.org/x/a.txt": "-r b.txt",
    "https://example.org/x/b.txt": "b",
  };
  const fetchText = async (url: string): Promise<string> => pages[url] ?? "-r file:///r.txt";
  expect(
    lines((await read({ "r.txt": "-r https://example.org/x/a.txt" }, { fetchText })).requirements),
  ).toEqual(["b"]);
  await expect(read({ "r.txt": "-r https://example.org/c.txt" }, { fetchText })).rejects.toThrow(
    "cannot include",
  );
});

test.each([
  ["a\n\nb=>1", "r.txt:3: invalid requirement"],
  ["--index-ur1 x", "r.txt:1: --index-ur1 is not an option"],
  ["-i", "r.txt:1: -i needs a value"],
  ["--pre=yes", "r.txt:1: --pre takes no value"],
  ["--pre a", 'r.txt:1: expected an option, not "a"'],
  ["a==1\n  --hash=sha256:ab", "r.txt:2: --hash belongs to no requirement"],
  ["a==1 --hash=md5:ab", "is not a hash"],
  ["-r gone.txt", "r.txt:1: cannot read gone.txt"],
  ["-r r.txt", "the files include each other: r.txt -> r.txt"],
])("%j fails with %j", async (text, message) => {
  await expect(read({ "r.txt": text })).rejects.toThrow(message);
});
