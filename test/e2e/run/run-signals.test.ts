import { beforeAll, describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { EXECUTABLE, TPDM_COMMAND } from "../../helpers/machine.js";
import onTerminal from "../../helpers/on_terminal.py?raw";
import { createSandbox, pyproject, type Sandbox, succeeded, systemPython } from "../../helpers/sandbox.js";

const TASKS = `[tool.pdm.scripts]
ask = "ask.py"
listen = "listen.py"
ask_in_shell.shell = "python ask.py"
wait = "python -c 'import time; print(\\"ready\\", flush=True); time.sleep(100)'"
many = {composite = ["wait", "echo next"], keep_going = true}
listen_then.composite = ["listen", "echo next"]
family.shell = "python stay.py one & python stay.py two; echo next"
`;

const FILES = {
  "ask.py": `import os
print("foreground:", os.tcgetpgrp(0) == os.getpgrp(), [os.isatty(n) for n in (0, 1, 2)])
print("hello", input("name? "))`,
  "listen.py": `import os, signal
for name in ("SIGINT", "SIGTERM", "SIGHUP"):
    signal.signal(getattr(signal, name), lambda *_, name=name: os.write(1, b"heard %s\\n" % name.encode()))
os.write(1, b"ready\\n")
os.read(0, 10)`,
  "stay.py": `import os, signal, sys, time
def leave(*_):
    time.sleep(0.2)
    open(sys.argv[1], "w").close()
    os._exit(0)
signal.signal(signal.SIGTERM, leave)
os.write(1, b"%s waits\\n" % sys.argv[1].encode())
time.sleep(100)`,
};

describe.skipIf(IS_WINDOWS)("on a pseudo-terminal (Windows has none)", () => {
  let box: Sandbox;
  beforeAll(async () => {
    box = createSandbox({ files: { ...FILES, "pyproject.toml": pyproject({}, TASKS) } });
    await box.ok("run", "true");
  });

  async function converse(
    args: string[],
    ...dialogue: [string, string][]
  ): Promise<{ code: number; shown: string }> {
    const words = ["-c", onTerminal, ...TPDM_COMMAND, "run", ...args];
    return JSON.parse(
      succeeded(await box.run(systemPython().path, ...words, { input: JSON.stringify(dialogue) })).stdout,
    );
  }

  test.each(["ask", "ask_in_shell"])("%s owns the terminal and reads from it", async (task) => {
    expect(await converse([task], ["name? ", "Ada\n"])).toEqual({
      code: 0,
      shown: "foreground: True [True, True, True]\nname? Ada\nhello Ada\n",
    });
  });

  test("with no command, Python's REPL starts", async () => {
    const { code, shown } = await converse(["--env", "PYTHON_BASIC_REPL=1"], [">>> ", "exit(6 * 7)\n"]);
    expect([code, shown]).toEqual([42, expect.stringContaining("REPL starts")]);
  });

  test("Ctrl-C arrives once, and a program that survives it carries on", async () => {
    // SIGHUP passes through tpdm after the Ctrl-C, so a second SIGINT would have come before it.
    const { code, shown } = await converse(
      ["listen"],
      ["ready", "\x03"],
      ["heard SIGINT", "SIGHUP"],
      ["heard SIGHUP", "\n"],
    );
    expect([code, shown.match(/heard \w+/g)]).toEqual([0, ["heard SIGINT", "heard SIGHUP"]]);
  });

  test("Ctrl-C ends a composite task, even with keep_going", async () => {
    const { code, shown } = await converse(["many"], ["ready", "\x03"]);
    expect(code).toBe(130);
    expect(shown).not.toContain("next");
  });

  test("SIGTERM is passed on, and no further step starts", async () => {
    const { code, shown } = await converse(["listen_then"], ["ready", "SIGTERM"], ["heard SIGTERM", "\n"]);
    expect([code, shown.trim()]).toEqual([143, "ready\nheard SIGTERM"]);
  });

  test("after SIGTERM, tpdm outlives all that a shell task started", async () => {
    const { code, shown } = await converse(["family"], ["one waits", ""], ["two waits", "SIGTERM"]);
    expect([code, box.exists("one"), box.exists("two")]).toEqual([143, true, true]);
    expect(shown).not.toContain("next");
  });

  test.runIf(process.platform === "linux")(
    "Ctrl-C reaches a program in a process group of its own",
    async () => {
      const code =
        "import os, time; os.getpgrp() == os.getpid() or os.setpgid(0, 0); print('ready'); time.sleep(100)";
      expect((await converse(["python", "-c", code], ["ready", "\x03"])).shown).toContain(
        "KeyboardInterrupt",
      );
    },
  );

  test("death by signal N gives 128 + N, or is tpdm's own where it has become the program", async () => {
    expect((await converse(["sh", "-c", "kill -9 $$"])).code).toBe(EXECUTABLE ? -9 : 137);
  });
});
