import { chmodSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { EXECUTABLE, TPDM_BIN } from "../../helpers/machine.js";
import { createSandbox, type Outcome, pyproject, type Sandbox, succeeded } from "../../helpers/sandbox.js";

const FILES = {
  "pyproject.toml": pyproject(
    {},
    '[tool.pdm.scripts]\ntwice.composite = ["python state.py", "python state.py"]\n',
  ),
  "state.py": `import os, resource, signal
ignored = [name for name in ("SIGHUP", "SIGINT", "SIGTERM") if signal.getsignal(getattr(signal, name)) == signal.SIG_IGN]
print(ignored, resource.getrlimit(resource.RLIMIT_NOFILE)[0], ascii(os.environ.get("a.b")), "TPDM_CALLER" in os.environ)`,
  // It signals tpdm or the whole group, and then tpdm alone with SIGALRM, which any repeat would come before.
  "count.py": `import os, signal, sys, time
time.sleep(0.3)
number, heard = getattr(signal, sys.argv[1]), []
for each in (number, signal.SIGALRM):
    signal.signal(each, lambda got, _: heard.append(got))
for target, sent in ((0 if sys.argv[2] == "group" else os.getppid(), number), (os.getppid(), signal.SIGALRM)):
    os.kill(target, sent)
    while sent not in heard:
        time.sleep(0.01)
print(heard.count(number))`,
  "lead.py": "import os, sys; os.setsid(); os.execv(sys.argv[1], sys.argv[1:])",
  plain: 'echo "got $1"\n',
  broken: "#!/no/such/python\n",
};

describe.skipIf(IS_WINDOWS)("started by a POSIX shell", () => {
  let box: Sandbox;
  beforeAll(async () => {
    box = createSandbox({ files: FILES, env: { TPDM: EXECUTABLE ?? TPDM_BIN } });
    for (const script of ["broken", "plain"]) chmodSync(box.path(script), 0o755);
    await box.ok("run", "true");
  });
  const shell = (line: string): Promise<Outcome> => box.run("/bin/sh", "-c", line);

  test("each step has the caller's ignored signals, limit and variables", async () => {
    // Bun raises the soft limit to the hard one, and keeps no record of it.
    const line = `trap '' HUP INT; ulimit ${EXECUTABLE ? "-n" : "-Sn"} 300; env 'a.b=é%0A\n1' "$TPDM" run twice`;
    const state = "['SIGHUP', 'SIGINT'] 300 '\\xe9%0A\\n1' False\n";
    expect(succeeded(await shell(line)).stdout).toBe(state.repeat(2));
  });

  test("open descriptors reach the program", async () => {
    succeeded(await shell(`"$TPDM" run sh -c 'echo three >&3; echo nine >&9' 3>three 9>nine`));
    expect([box.read("three"), box.read("nine")]).toEqual(["three\n", "nine\n"]);
  });

  test("--env-file among the arguments is the program's", async () => {
    expect(succeeded(await shell('"$TPDM" run echo --env-file absent')).stdout).toBe("--env-file absent\n");
  });

  test("a script without a #! line runs in the shell", async () => {
    expect((await box.ok("run", "./plain", "a b")).stdout).toBe("got a b\n");
  });

  test("a missing interpreter is explained under nohup too", async () => {
    expect((await shell('nohup "$TPDM" run ./broken')).stderr).toContain("interpreter on its #! line");
  });

  test.each([
    ["SIGINT", "parent"],
    ["SIGINT", "group"],
    ["SIGTERM", "group"],
    ["SIGUSR1", "parent"],
    ["SIGUSR2", "group"],
  ])("%s that is sent to the %s arrives once", async (signal, target) => {
    // The hook keeps tpdm waiting, on a runtime that could replace its process too.
    box.write("pyproject.toml", `${FILES["pyproject.toml"]}post_run = "true"\n`);
    const { stdout, stderr } = await shell(
      `.venv/bin/python lead.py "$TPDM" run count.py ${signal} ${target}; :`,
    );
    expect([stdout, stderr]).toEqual(["1\n", ""]);
  });
});
