/** Which login goes with a request. A login is only ever sent to the origin that it was given for. */
import { join } from "node:path";
import { decodePercents } from "../standards/link.js";
import { findProgram, homeFolder, type Variables } from "../support/environment.js";
import { readIfExists } from "../support/files.js";
import { capture } from "../support/process.js";
import { lazy, remember } from "../support/tasks.js";

export interface Login {
  readonly username: string;
  readonly password?: string | undefined;
}

export interface KnownLogin {
  /** The address of an index, without credentials. */
  readonly url: string;
  readonly login: Login | undefined;
  /** The index's name, under which PDM keeps its password in the keyring. */
  readonly name?: string | undefined;
}

/** A URL without its user information, and that as a login. */
export function splitLogin(text: string): { url: URL; login: Login | undefined } {
  const url = new URL(text);
  if (!url.username && !url.password) return { url, login: undefined };
  const login = {
    username: decodePercents(url.username),
    password: url.password ? decodePercents(url.password) : undefined,
  };
  url.username = "";
  url.password = "";
  return { url, login };
}

export function basicAuthorization({ username, password }: Login): string {
  return `Basic ${Buffer.from(`${username}:${password ?? ""}`).toString("base64")}`;
}

/** Of the entries on a URL's origin, the one whose path holds it most closely; else the first. */
export function closest<T extends { readonly url: string }>(entries: readonly T[], url: URL): T | undefined {
  const here = entries.filter((entry) => `${entry.url}/`.startsWith(`${url.origin}/`));
  const sharedLength = (entry: T): number => {
    const [own, asked] = [entry.url.split("/"), url.href.split("/")];
    const differs = own.findIndex((part, i) => part !== asked[i]);
    return differs < 0 ? own.length : differs;
  };
  return here.length < 2 ? here[0] : here.toSorted((a, b) => sharedLength(b) - sharedLength(a))[0];
}

export class Credentials {
  private readonly fromKeyring = new Map<string, Promise<Login | undefined>>();
  private readonly netrc: () => ReadonlyMap<string, Login>;

  constructor(
    private readonly known: readonly KnownLogin[],
    private readonly env: Variables,
  ) {
    this.netrc = lazy(() => {
      const paths = env.NETRC ? [env.NETRC] : [".netrc", "_netrc"].map((name) => join(homeFolder(env), name));
      return parseNetrc(paths.map(readIfExists).find(Boolean)?.toString() ?? "");
    });
  }

  async loginFor(url: URL): Promise<Login | undefined> {
    const source = closest(this.known, url);
    const stored = await this.fromKeyring.get(source?.url ?? url.origin);
    const login = stored ?? source?.login;
    if (login?.password !== undefined) return login;
    // netrc's `default` entry would go to any host at all, so only a configured index gets it.
    const machine = this.netrc().get(url.hostname) ?? (source && this.netrc().get(""));
    return machine && (!login || login.username === machine.username) ? machine : login;
  }

  /** Asks the `keyring` command, once, after a server has refused. */
  askKeyring(url: URL, username: string | undefined): Promise<Login | undefined> {
    const source = closest(this.known, url);
    return remember(this.fromKeyring, source?.url ?? url.origin, async () => {
      if (!findProgram("keyring", this.env)) return undefined;
      for (const service of [source?.name && `pdm-pypi-${source.name}`, source?.url, url.host]) {
        if (!service) continue;
        const args = username ? ["get", service, username] : ["--mode=creds", "get", service];
        const { exitCode, stdout } = await capture("keyring", args, { env: this.env, timeoutMs: 60_000 });
        const [name, password] = [...(username ? [username] : []), ...stdout.split(/\r?\n/)];
        if (exitCode === 0 && name && password) return { username: name, password };
      }
      return undefined;
    });
  }
}

/** Logins by host name; the `default` entry is under the empty name. */
export function parseNetrc(text: string): Map<string, Login> {
  const source = text.replace(/^\s*#.*$/gm, "").replace(/^macdef\b.*(\r?\n.+)*/gm, "");
  const words = (source.match(/"(?:\\.|[^"\\])*"|\S+/g) ?? []).map((word) =>
    /^".*"$/s.test(word) ? word.slice(1, -1).replace(/\\(.)/g, "$1") : word,
  );
  const logins = new Map<string, Login>();
  let machine: string | undefined;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const value = word === "default" ? "" : (words.shift() ?? "");
    if (word === "machine" || word === "default")
      machine = logins.has(value.toLowerCase()) ? undefined : value.toLowerCase();
    else if (machine !== undefined && word !== "account") {
      logins.set(machine, {
        username: "",
        ...logins.get(machine),
        [word === "password" ? word : "username"]: value,
      });
    }
  }
  return logins;
}
