/** Which login goes with a request. A login is only ever sent to the origin that it was given for. */
import { join } from "node:path";
import { decodePercents } from "../standards/link.js";
import { lazy, remember } from "../support/async.js";
import { expandHome, findProgram, homeFolder, type Variables } from "../support/environment.js";
import { errorMessage } from "../support/errors.js";
import { type Reporter, silent } from "../support/events.js";
import { readIfExists } from "../support/files.js";
import { capture } from "../support/process.js";
import { decodeText } from "../support/text.js";

export interface Credentials {
  readonly username: string;
  readonly password?: string | undefined;
}

export interface KnownCredentials {
  /** The address of an index, without credentials. */
  readonly url: string;
  readonly login: Credentials | undefined;
  /** The index's name, under which PDM keeps its password in the keyring. */
  readonly name?: string | undefined;
}

/** A URL without its user information, and that as a login. */
export function splitCredentials(text: string): { url: URL; login: Credentials | undefined } {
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

export function basicAuthorization({ username, password }: Credentials): string {
  return `Basic ${Buffer.from(`${username}:${password ?? ""}`).toString("base64")}`;
}

/**
 * Of the entries on a URL's origin, the one whose path holds it most closely. Files often lie beside
 * the indexes and not below one: then it is the nearest, and of those the first that has a login.
 */
export function closest<T extends KnownCredentials>(entries: readonly T[], url: URL): T | undefined {
  const here = entries.filter((entry) => `${entry.url}/`.startsWith(`${url.origin}/`));
  if (here.length < 2) return here[0];
  const asked = url.pathname.split("/").filter(Boolean);
  const nearness = (entry: T): number => {
    const own = new URL(entry.url).pathname.split("/").filter(Boolean);
    const differs = own.findIndex((part, i) => part !== asked[i]);
    return (differs < 0 ? own.length * 4 + 2 : differs * 4) + (entry.login ? 1 : 0);
  };
  return here.toSorted((a, b) => nearness(b) - nearness(a))[0];
}

export interface CredentialTools {
  readonly reporter?: Reporter;
  readonly signal?: AbortSignal;
}

export interface NetrcEntry extends Credentials {
  /** In lower case; empty for the `default` entry. */
  readonly machine: string;
}

const KEYRING_TIMEOUT_MS = 60_000;

export class CredentialStore {
  private readonly fromKeyring = new Map<string, Promise<Credentials | undefined>>();
  private readonly netrc = lazy(() => readNetrc(this.env, this.tools.reporter));

  constructor(
    private readonly known: readonly KnownCredentials[],
    private readonly env: Variables,
    private readonly tools: CredentialTools = {},
  ) {}

  /** `given` is what the URL itself came with. */
  async credentialsFor(url: URL, given?: Credentials): Promise<Credentials | undefined> {
    if (given?.password !== undefined) return given;
    const source = closest(this.known, url);
    const login = given ?? source?.login;
    if (login?.password !== undefined) return login;
    if (this.isDowngrade(url, source)) return login;
    const stored = await this.fromKeyring.get(keyringKey(url, source, login?.username));
    if (stored) return stored;
    // netrc's `default` entry would go to any host at all, so only a configured index gets it.
    for (const machine of [url.host, url.hostname, ...(source ? [""] : [])]) {
      const entry = this.netrc().find(
        (each) => each.machine === machine && (!login || login.username === each.username),
      );
      if (entry) return entry;
    }
    return login;
  }

  /** Asks the `keyring` command, once, after a server has refused. */
  askKeyring(url: URL, username: string | undefined): Promise<Credentials | undefined> {
    const source = closest(this.known, url);
    return remember(this.fromKeyring, keyringKey(url, source, username), async () => {
      // The command would read a name that starts with a dash as an option.
      if (this.isDowngrade(url, source) || username?.startsWith("-")) return undefined;
      if (!findProgram("keyring", this.env)) return undefined;
      for (const service of [source?.name && `pdm-pypi-${source.name}`, source?.url, url.host]) {
        if (!service) continue;
        const [name, secret] = username ? [] : await this.runKeyring("--mode=creds", "get", service);
        if (name && secret) return { username: name, password: secret };
        const [password] = await this.runKeyring("get", service, username || "__token__");
        if (password) return { username: username || "__token__", password };
      }
      return undefined;
    });
  }

  /** netrc and the keyring go by host, and must not give away in plain text what an index gets over TLS. */
  private isDowngrade(url: URL, source: KnownCredentials | undefined): boolean {
    if (source || url.protocol !== "http:") return false;
    return this.known.some(
      (each) => each.url.startsWith("https:") && new URL(each.url).hostname === url.hostname,
    );
  }

  private async runKeyring(...args: string[]): Promise<string[]> {
    const { exitCode, stdout } = await capture("keyring", args, {
      env: { ...this.env, PYTHONIOENCODING: "utf-8" },
      signal: this.tools.signal,
      timeoutMs: KEYRING_TIMEOUT_MS,
    });
    return exitCode === 0 ? stdout.split(/\r?\n/) : [];
  }
}

function keyringKey(url: URL, source: KnownCredentials | undefined, username: string | undefined): string {
  return `${source?.url ?? url.origin} ${username ?? ""}`;
}

function readNetrc(env: Variables, reporter: Reporter = silent): NetrcEntry[] {
  const paths = env.NETRC
    ? [expandHome(env.NETRC, env)]
    : [".netrc", "_netrc"].map((name) => join(homeFolder(env), name));
  for (const path of paths) {
    try {
      const bytes = readIfExists(path);
      if (bytes) return parseNetrc(decodeText(bytes, path).text);
    } catch (error) {
      // Most requests need no login, and one that does will fail and say so.
      reporter({ kind: "warning", message: `netrc is ignored: ${errorMessage(error)}` });
    }
  }
  return [];
}

export function parseNetrc(text: string): NetrcEntry[] {
  const words = /"((?:\\.|[^"\\])*)"|\S+/g;
  const next = (): string | undefined => {
    const match = words.exec(text);
    if (!match) words.lastIndex = text.length;
    return match?.[1]?.replace(/\\(.)/g, "$1") ?? match?.[0];
  };
  const skipPast = (end: RegExp): void => {
    end.lastIndex = words.lastIndex;
    words.lastIndex = end.test(text) ? end.lastIndex : text.length;
  };
  const entries: { machine: string; username: string; password?: string | undefined }[] = [];
  for (let word = next(); word !== undefined; word = next()) {
    // Only where a keyword is due does "#" start a comment: a password may start with one.
    if (word.startsWith("#")) skipPast(/\n/g);
    else if (word === "macdef") skipPast(/\n\r?\n/g);
    else if (word === "default") entries.push({ machine: "", username: "" });
    else {
      const [value, entry] = [next(), entries.at(-1)];
      if (word === "machine" && value) entries.push({ machine: value.toLowerCase(), username: "" });
      else if (entry && word === "password") entry.password = value;
      else if (entry && (word === "login" || word === "user")) entry.username = value ?? "";
    }
  }
  return entries.filter(({ username, password }) => username || password);
}
