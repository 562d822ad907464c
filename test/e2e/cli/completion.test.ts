import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { findProgram, IS_WINDOWS } from "../../../src/support/environment.js";
import { REPOSITORY } from "../../helpers/machine.js";
import { createSandbox, pyproject, succeeded } from "../../helpers/sandbox.js";

const box = createSandbox({
  files: {
    "pyproject.toml": pyproject(
      { dependencies: ["Requests>=2"], "optional-dependencies": { docs: [] } },
      `[dependency-groups]
dev = []

[tool.pdm.scripts]
_.env = {}
pre_invoke = "python -c 'open(\\"ran\\", \\"w\\")'"
"test:unit" = { cmd = "pytest", help = "Fast tests" }
"two $words" = "echo"
`,
    ),
    "other/pyproject.toml": pyproject({}, '[tool.pdm.scripts]\nelsewhere = "echo"\n'),
    "broken/pyproject.toml": "[",
  },
});
box.env.PATH = [join(REPOSITORY, "bin", "fallback"), box.env.PATH].join(delimiter);

test.concurrent.each([
  ["ve", ["version", "venv"]],
  ["version --bump m", ["major", "minor"]],
  ["--bui", ["--builtin"]],
  ["sync --ta", ["--target"]],
  ["update --int", ["--interactive"]],
  ["lock --j", ["--json"]],
  ["test", ["test:unit"]],
  ["-c file.toml py li", ["list", "link"]],
  ["run ", ["pre_invoke", "test:unit", "two $words"]],
  ["run -p other ", ["elsewhere"]],
  ["run -p broken ", []],
  ["run pytest --", []],
  ["export -G d", ["default", "docs", "dev"]],
  ["export --with=dev,do", ["--with=dev,docs"]],
  ["add -dG de", ["default", "dev"]],
  ["remove ", ["requests"]],
  ["venv create --with", ["--with-pip", "--with"]],
  ["venv --p", ["--path", "--python", "--project"]],
  ["venv create --p", ["--prompt", "--project"]],
  ["venv create -w c", ["conda"]],
  ["config lock.format ", ["pdm", "pylock"]],
  ["why -L ", []],
])("%j completes to %j", async (line, expected) => {
  const words = line.split(" ");
  const { stdout } = await box.ok("completion", `--suggest=${words.pop()}`, "--", ...words);
  expect(stdout.match(/^.*(?=\t)/gm) ?? []).toEqual(expected);
  expect(box.exists("ran")).toBe(false);
});

// Types each line and a tab into an interactive shell, and prints the words that the line then has.
const TYPIST = `import os, pty, re, sys
shell, setup, *lines = sys.argv[1:]
pid, terminal = pty.fork()
if pid == 0:
    os.execvp("/bin/sh", ["sh", "-c", "exec " + shell])
def type_in(text, awaited):
    os.write(terminal, text.encode())
    seen = ""
    while not re.search(awaited, seen):
        seen += os.read(terminal, 4096).decode(errors="replace")
    return re.search(awaited, seen).group(1)
type_in(setup + "; echo re''ady\\n", "(ready)")
for line in lines:
    print(type_in(line + "\\t\\x01printf '<%s>' \\x05 end\\n", "<tpdm>(.*)<end>"))
os.kill(pid, 9)`;

describe.skipIf(IS_WINDOWS).concurrent("a real shell, if installed,", () => {
  for (const [shell, setup] of [
    ["bash --norc -i", 'eval "$(tpdm completion)"'],
    ["zsh -f", 'bindkey -e; autoload -U compinit; compinit -uD; eval "$(tpdm completion)"'],
  ] as const) {
    test.skipIf(!findProgram(shell.split(" ")[0] ?? "", box.env))(
      `${shell} completes names and files`,
      async () => {
        const lines = ["tpdm run test:u", "tpdm run tw", "tpdm export --with=doc", "tpdm why -L pypro"];
        const { stdout } = succeeded(await box.run("python3", "-c", TYPIST, shell, setup, ...lines));
        expect(stdout.trim().split("\n")).toEqual([
          "<run><test:unit>",
          "<run><two $words>",
          "<export><--with=docs>",
          "<why><-L><pyproject.toml>",
        ]);
      },
    );
  }

  test.skipIf(!findProgram("fish", box.env))("fish completes names and files", async () => {
    const script = "tpdm completion | source; complete -C 'tpdm run test'; complete -C 'tpdm why -L pypro'";
    expect((await box.run("fish", "--no-config", "-c", script)).stdout).toBe(
      "test:unit\tFast tests\npyproject.toml\n",
    );
  });
});
