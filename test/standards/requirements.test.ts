import { expect, test } from "vitest";
import { parseLink } from "../../src/standards/link.js";
import { formatRequirement, parseRequirementLine } from "../../src/standards/requirement.js";
import type { TpdmError } from "../../src/support/errors.js";

test.each([
  [" A_b [y, x] ( >=1 , <2 ) ;os.name=='nt'", 'A-b[x,y]<2,>=1; os_name == "nt"'],
  ["a@https://example.org/a;b.zip ; os_name=='nt'", 'a @ https://example.org/a;b.zip ; os_name == "nt"'],
  ["a @ https://example.org/a.zip#sha256=AB", "a @ https://example.org/a.zip#sha256=ab"],
  ["https://example.org/A_b-1-py3-none-any.whl", "a-b @ https://example.org/A_b-1-py3-none-any.whl"],
  [
    "git+https://example.org/r@v1#egg=a[x]&subdirectory=s",
    "a[x] @ git+https://example.org/r@v1#subdirectory=s",
  ],
  ["-e a @ ./my lib", "-e file:///${PROJECT_ROOT}/my%20lib#egg=a"],
  ["./lib[x]", "file:///${PROJECT_ROOT}/lib[x]"],
  ["a @ C:\\code\\a", "a @ file:///C:/code/a"],
])("%s is written %s", (line, expected) => {
  expect(formatRequirement(parseRequirementLine(line))).toBe(expected);
});

test.each([
  ["git+git@example.org:a/b", { kind: "vcs", vcs: "git", url: "ssh://git@example.org/a/b" }],
  [
    "git+ssh://git@example.org/a@fix/b",
    { kind: "vcs", vcs: "git", url: "ssh://git@example.org/a", ref: "fix/b" },
  ],
  ["{root:uri}/a%20b", { kind: "path", path: "a b" }],
  ["file:///${PROJECT_ROOT}", { kind: "path", path: "." }],
  ["file://localhost/srv/a", { kind: "path", path: "/srv/a" }],
  ["${BASE}/a.zip#egg=a", { kind: "url", url: "${BASE}/a.zip" }],
])("the link %s is %j", (text, expected) => {
  expect(parseLink(text)).toEqual(expected);
});

function refusal(line: string): TpdmError {
  try {
    parseRequirementLine(line);
  } catch (error) {
    return error as TpdmError;
  }
  throw new Error(`${line} was accepted`);
}

test.each([
  ["requests=>2.0", "=>2.0 is not a version constraint", "        ^^^^^"],
  ["a[b c]", '"b c" is not the name of an extra', "  ^^^"],
  ["a @ ", 'expected a URL after "@"', "   ^"],
  ['a @ https://example.org/a os_name=="nt"', "the URL holds a space", `${" ".repeat(25)}^`],
  ["-e a>=1", "only a directory or a repository can be editable", "^^"],
  [">=1", "expected a package name", "^"],
])("%s is refused: %s", (line, problem, carets) => {
  const { message, detail } = refusal(line);
  expect(message).toContain(problem);
  expect(detail?.split("\n")[1]).toBe(carets);
});

test.each(["-e a @ URL", "a URL", "a @ URL b"])("the refusal of %s shows no part of a long token", (line) => {
  const { message, detail } = refusal(
    line.replace("URL", `https://me:${"secret".repeat(60)}@example.org/a.zip`),
  );
  expect(message + detail).not.toContain("secret");
});
