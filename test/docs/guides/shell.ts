/** A reader's shell, which keeps its directory, its variables and the last exit code from one command to the next. */
import { chmodSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { TPDM_COMMAND } from "../../helpers/machine.js";
import type { Files } from "../../helpers/packages.js";
import { createSandbox, type Sandbox } from "../../helpers/sandbox.js";

/** The home directory as the pages show it. */
const HOME = "/home/you";

const SCRIPT = `exec 2>&1
source "$1"
(exit "$2")
eval "$3"
code=$?
{ export -p; printf 'cd %q\\n' "$PWD"; } >"$1"
printf %s "$PWD" >"$1.cwd"
exit $code`;

export class Shell {
  readonly box: Sandbox;
  cwd: string;
  /** Pairs of what a page says, and what takes its place here. */
  readonly #standIns: [shown: string, real: string][];
  readonly #state: string;
  #code = 0;

  constructor(index: { readonly url: string }) {
    const box = createSandbox({ index });
    this.box = box;
    this.cwd = box.home;
    this.#standIns = [[HOME, box.home]];
    this.#state = box.path("state");
    box.write({
      state: "",
      "bin/tpdm": `#!/bin/sh\nexec ${TPDM_COMMAND.map((word) => `'${word}'`).join(" ")} "$@"\n`,
      [join(box.home, ".gitconfig")]:
        "[user]\nname = You\nemail = you@example.org\n[init]\ndefaultBranch = main\n",
    });
    chmodSync(box.path("bin/tpdm"), 0o755);
    Object.assign(box.env, {
      PATH: `${box.path("bin")}${delimiter}${box.env.PATH}`,
      UV_DEFAULT_INDEX: index.url,
      PDM_CHECK_UPDATE: "0",
      // A command that names a real server fails, and sends nothing.
      https_proxy: "http://127.0.0.1:1",
    });
  }

  /** Makes an address that a page names lead to a loopback server. */
  redirect(shown: string, real: string): void {
    this.#standIns.push([shown, real]);
  }

  addProgram(name: string, path: string): void {
    symlinkSync(path, this.box.path("bin", name));
  }

  write(files: Files): void {
    for (const [path, data] of Object.entries(files)) {
      this.box.write(join(this.cwd, path), typeof data === "string" ? this.#toReal(data) : data);
    }
  }

  read(path: string): string {
    return this.#toShown(this.box.read(join(this.cwd, path)));
  }

  /** The output has both streams, in the order in which a terminal would show them. */
  async run(command: string): Promise<{ code: number; output: string }> {
    const words = ["-c", SCRIPT, "bash", this.#state, String(this.#code), this.#toReal(command)];
    const { code, stdout } = await this.box.run("bash", ...words, { cwd: this.cwd });
    this.#code = code;
    this.cwd = this.box.read(`${this.#state}.cwd`);
    return { code, output: this.#toShown(stdout).trimEnd() };
  }

  async ok(command: string): Promise<string> {
    const { code, output } = await this.run(command);
    if (code !== 0) throw new Error(`\`${command}\` exited with ${code}:\n${output}`);
    return output;
  }

  #toReal(text: string): string {
    return this.#standIns.reduce((result, [shown, real]) => result.replaceAll(shown, real), text);
  }

  #toShown(text: string): string {
    return this.#standIns.reduce((result, [shown, real]) => result.replaceAll(real, shown), text);
  }
}
