/** Reads and stores credentials with Python's `keyring` command, if it is on `PATH`. */
import { findProgram, type Variables } from "../support/environment.js";
import { capture } from "../support/process.js";

export interface Credentials {
  readonly username: string;
  readonly password?: string | undefined;
}

const TIMEOUT_MS = 60_000;
/** Some backends cannot look an entry up without its user name, so that name is stored under this one. */
const USERNAME_ENTRY = "__username__";

export class Keyring {
  constructor(
    private readonly env: Variables,
    private readonly signal?: AbortSignal,
  ) {}

  get isInstalled(): boolean {
    return findProgram("keyring", this.env) !== undefined;
  }

  /** The credentials of the first of `services` that has any. */
  async find(services: readonly string[], username: string | undefined): Promise<Credentials | undefined> {
    if (!this.isInstalled) return undefined;
    for (const service of services) {
      const found = username
        ? await this.passwordOf(service, username)
        : ((await this.entryOf(service)) ?? (await this.passwordOf(service, "__token__")));
      if (found) return found;
    }
    for (const service of username ? [] : services) {
      const name = await this.passwordOf(service, USERNAME_ENTRY);
      const found = name?.password && (await this.passwordOf(service, name.password));
      if (found) return found;
    }
    return undefined;
  }

  /** Returns whether the keyring took them. The password goes to the command's standard input. */
  async store(service: string, { username, password }: Credentials): Promise<boolean> {
    if (!this.isInstalled || !password || !username || username.startsWith("-")) return false;
    if (!(await this.run(["set", service, username], password))) return false;
    if (username !== "__token__" && !(await this.entryOf(service)))
      await this.run(["set", service, USERNAME_ENTRY], username);
    return true;
  }

  private async entryOf(service: string): Promise<Credentials | undefined> {
    const [username, password] = (await this.run(["--mode=creds", "get", service])) ?? [];
    return username && password && username !== USERNAME_ENTRY ? { username, password } : undefined;
  }

  private async passwordOf(service: string, username: string): Promise<Credentials | undefined> {
    // The command would read a name that starts with a dash as an option.
    const [password] = (username.startsWith("-") ? [] : await this.run(["get", service, username])) ?? [];
    return password ? { username, password } : undefined;
  }

  /** The lines that the command prints, or undefined if it fails. */
  private async run(args: readonly string[], line?: string): Promise<string[] | undefined> {
    const { exitCode, stdout } = await capture("keyring", args, {
      env: { ...this.env, PYTHONIOENCODING: "utf-8" },
      input: line && `${line}\n`,
      signal: this.signal,
      timeoutMs: TIMEOUT_MS,
    });
    return exitCode === 0 ? stdout.split(/\r?\n/) : undefined;
  }
}
