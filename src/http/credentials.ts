/** Chooses the credentials for a request. They are only ever sent to the origin that they were given for. */
import { decodePercents } from "../standards/link.js";
import { createLimiter, lazy, remember } from "../support/async.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { type Credentials, Keyring } from "./keyring.js";
import { readNetrc } from "./netrc.js";

export type { Credentials };

/** Asks the user for the credentials of a host. It gives undefined if there is no terminal. */
export type AskCredentials = (host: string, username: string | undefined) => Promise<Credentials | undefined>;

export interface KnownCredentials {
  /** The address of an index, without credentials. */
  readonly url: string;
  readonly login: Credentials | undefined;
  /** The index's name, under which PDM keeps its password in the keyring. */
  readonly name?: string | undefined;
}

/** A URL without its user information, and that information as credentials. */
export interface Address {
  readonly url: URL;
  readonly login: Credentials | undefined;
}

/**
 * Parses a URL as Python does where that matters for credentials. `new URL` reads a backslash as a slash,
 * so it would take the domain of `DOMAIN\user:password@host` for the host and the password for a path.
 */
export function parseAddress(text: string): Address | undefined {
  const escaped = text.replace(/^\s*[\w+.-]+:\/\/[^/?#]*@/, (start) => start.replaceAll("\\", "%5C"));
  // A backslash is left before the path if the password has a "/", "?" or "#" that is not percent-encoded.
  if (/^\s*(?!file:)[\w+.-]+:\/\/[^/?#]*\\/i.test(escaped) || !URL.canParse(escaped)) return undefined;
  const url = new URL(escaped);
  if (!url.username && !url.password) return { url, login: undefined };
  const login = {
    username: decodePercents(url.username),
    password: url.password ? decodePercents(url.password) : undefined,
  };
  url.username = "";
  url.password = "";
  return { url, login };
}

/** Like `parseAddress`, but an invalid URL is an error. */
export function splitCredentials(text: string): Address {
  const address = parseAddress(text);
  if (address) return address;
  throw new TpdmError("invalid-url", `"${text}" is not a valid URL`, {
    hint: text.includes("@") ? 'percent-encode any "/", "?" or "#" in the credentials' : undefined,
  });
}

export function basicAuthorization({ username, password }: Credentials): string {
  return `Basic ${Buffer.from(`${username}:${password ?? ""}`).toString("base64")}`;
}

/**
 * Picks the entry on a URL's origin whose path contains the URL most closely. Files often lie beside the
 * indexes and not below one. Then the nearest entry wins, and among equals the first that has credentials.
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
  readonly signal?: AbortSignal | undefined;
  readonly ask?: AskCredentials | undefined;
}

export class CredentialStore {
  private readonly keyring: Keyring;
  private readonly fromKeyring = new Map<string, Promise<Credentials | undefined>>();
  private readonly fromUser = new Map<string, Promise<Credentials | undefined>>();
  /** What the keyring and the user gave, once they have answered. The user's answer replaces the keyring's. */
  private readonly found = new Map<string, Credentials>();
  private readonly keyringAnswers = new WeakSet<Credentials>();
  /** The keyring service for each answer of the user's that no server has accepted yet. */
  private readonly unconfirmed = new Map<Credentials, string>();
  private readonly oneQuestionAtATime = createLimiter(1);
  private readonly netrc = lazy(() => readNetrc(this.env, this.tools.reporter));

  constructor(
    private readonly known: readonly KnownCredentials[],
    private readonly env: Variables,
    private readonly tools: CredentialTools = {},
  ) {
    this.keyring = new Keyring(env, tools.signal);
  }

  /** `given` is what the URL itself came with. */
  credentialsFor(url: URL, given?: Credentials): Credentials | undefined {
    if (given?.password !== undefined) return given;
    const source = closest(this.known, url);
    const login = given ?? source?.login;
    if (login?.password !== undefined || this.isDowngrade(url, source)) return login;
    const found = this.found.get(this.key(url, given?.username));
    if (found) return found;
    // netrc's `default` entry would go to any host at all, so only a configured index gets it.
    for (const machine of [url.host, url.hostname, ...(source ? [""] : [])]) {
      const entry = this.netrc().find(
        (each) => each.machine === machine && (!login || login.username === each.username),
      );
      if (entry) return entry;
    }
    return login;
  }

  /** Whether the keyring or the user may know better. A password that the user configured is final. */
  isReplaceable(refused: Credentials | undefined): boolean {
    return refused?.password === undefined || this.keyringAnswers.has(refused);
  }

  /** Asks the keyring, once. `credentialsFor` gives its answer from then on. */
  askKeyring(url: URL, username?: string): Promise<Credentials | undefined> {
    const [source, key] = [closest(this.known, url), this.key(url, username)];
    return remember(this.fromKeyring, key, async () => {
      if (this.isDowngrade(url, source)) return undefined;
      const services = [source?.name && `pdm-pypi-${source.name}`, source?.url, url.host];
      const login = await this.keyring.find(
        services.flatMap((service) => service || []),
        username || source?.login?.username || undefined,
      );
      if (!login) return undefined;
      this.keyringAnswers.add(login);
      this.found.set(key, login);
      return login;
    });
  }

  /** Asks the user, once, if there is a terminal. `credentialsFor` gives the answer from then on. */
  async askUser(url: URL, username?: string): Promise<Credentials | undefined> {
    const [source, key, { ask }] = [closest(this.known, url), this.key(url, username), this.tools];
    if (!ask || this.isDowngrade(url, source)) return undefined;
    return remember(this.fromUser, key, () =>
      this.oneQuestionAtATime(async () => {
        this.tools.signal?.throwIfAborted();
        const login = await ask(url.host, username || source?.login?.username || undefined);
        if (!login) return undefined;
        this.found.set(key, login);
        // The keyring is asked for a source's URL before its host, so this entry hides an outdated one there.
        this.unconfirmed.set(login, source?.url ?? url.host);
        return login;
      }),
    );
  }

  /** Notes that a server accepted `login`. If the user typed it, it is stored in the keyring. */
  async confirm(login: Credentials): Promise<void> {
    const service = this.unconfirmed.get(login);
    if (service === undefined || !this.unconfirmed.delete(login) || !this.keyring.isInstalled) return;
    const host = URL.canParse(service) ? new URL(service).host || service : service;
    this.tools.reporter?.(
      (await this.keyring.store(service, login))
        ? { kind: "notice", message: `Stored the credentials for ${host} in the keyring` }
        : { kind: "warning", message: `the keyring did not store the credentials for ${host}` },
    );
  }

  private key(url: URL, username: string | undefined): string {
    const source = closest(this.known, url);
    return `${source?.url ?? url.origin} ${username || source?.login?.username || ""}`;
  }

  /** netrc and the keyring go by host, and must not give away in plain text what an index gets over TLS. */
  private isDowngrade(url: URL, source: KnownCredentials | undefined): boolean {
    if (source || url.protocol !== "http:") return false;
    return this.known.some(
      (each) => each.url.startsWith("https:") && new URL(each.url).hostname === url.hostname,
    );
  }
}
