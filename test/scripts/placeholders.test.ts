import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fillPlaceholders, type Syntax } from "../../src/scripts/placeholders.js";
import { joinForCmd, splitWords } from "../../src/scripts/shell-words.js";
import { IS_WINDOWS } from "../../src/support/environment.js";

const fill = (template: string, args: string[], syntax: Syntax): string =>
  fillPlaceholders(template, { args, pdm: ["C:\\my node.exe", "tpdm"], run_cwd: ["/a b"] }, syntax);
const argument = fc.string({ unit: fc.constantFrom(..."a \n'\"\\$`;#(){}*&é") });

test("any arguments survive being filled in and split", () => {
  fc.assert(
    fc.property(fc.array(argument, { minLength: 1 }), (args) => {
      const text = args.join(" ");
      expect(splitWords(fill(`{args} '<{args}>' "it's {args}"`, args, "words"))).toEqual([
        ...args,
        `<${text}>`,
        `it's ${text}`,
      ]);
    }),
  );
});

test
  .skipIf(IS_WINDOWS)
  .each([
    "printf '<%s>' {args}",
    "printf '<%s>' '{args}'",
    `printf '<%s>' "{args}"`,
    `printf %s "$(printf '<%s>' {args})"`,
    `printf %s "$(printf '<%s>' "{args}")"`,
    "# it's a comment\nprintf '<%s>' {args}",
    ": <<END\nit's text\nEND\nprintf '<%s>' {args}",
    `: \\' "'" a#b; { printf '<%s>' {args}; }`,
    `sh -c 'printf "<%s>" {args}'`,
    `sh -ec "printf '<%s>' {args}"`,
  ])("a POSIX shell gets an argument as typed in %j", (template) => {
  const samples = fc.sample(argument, { numRuns: 15, seed: 1 });
  const script = samples.map((sample) => fill(template, [sample], "sh")).join("\n");
  expect(execFileSync("/bin/sh", ["-c", script], { encoding: "utf8" })).toBe(
    samples.map((sample) => `<${sample}>`).join(""),
  );
});

test.each([
  ["a {args:${B:-c} d}", [], "a ${B:-c} d"],
  ["a {args:${B:-c} d}", ["x"], "a x"],
  ["${args} {{args}} {other}", ["x"], "${args} {{args}} {other}"],
  ['cd "{run_cwd}" {run_cwd}', [], `cd "/a b" '/a b'`],
])("%s with %j is %s", (template, args, line) => {
  expect(fill(template, args, "sh")).toBe(line);
});

test("cmd.exe is given nothing to act on", () => {
  expect(joinForCmd(["a", "b c\\", 'd"&e', "%F%", ""])).toBe(
    'a ^"b c\\\\^" ^"d\\^"^&e^" ^"^"%^"F^"%^"^" ^"^"',
  );
  expect(fill("{pdm} run", [], "cmd")).toBe('"C:\\my node.exe" tpdm run');
});
