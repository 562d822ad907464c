/** Works out where `publish` sends files: PyPI, TestPyPI, a `repository.NAME` of the settings, or a URL. */
import { resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { type Credentials, splitCredentials } from "../../http/credentials.js";
import type { TlsSettings } from "../../http/transport.js";
import { expandHome, expandVariables, isEnabled } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { didYouMean } from "../../support/words.js";

export interface RepositoryOptions {
  /** A name or an address; by default `pypi`. */
  readonly repository?: string | undefined;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly caCerts?: string | undefined;
  readonly noVerifySsl?: boolean | undefined;
}

export interface Repository {
  /** An address that is in no setting has none. */
  readonly name: string | undefined;
  /** Without credentials. */
  readonly url: string;
  /** As much of it as is known. */
  readonly login: Partial<Credentials>;
  readonly tls: TlsSettings;
  /** Where people can see a release, for the public services. */
  readonly website: string | undefined;
}

/** Both services live on subdomains of the default index. */
function publicServices(): { name: string; url: string; website: string }[] {
  const { host } = new URL(DEFAULT_INDEX_URL);
  return [
    { name: "pypi", url: `https://upload.${host}/legacy/`, website: `https://${host}` },
    { name: "testpypi", url: `https://test.${host}/legacy/`, website: `https://test.${host}` },
  ];
}

export function findRepository(
  { config, env, cwd, project }: Pick<Context, "config" | "env" | "cwd" | "project">,
  options: RepositoryOptions,
): Repository {
  const asked = options.repository ?? "pypi";
  const tables = config.tables("repository");
  const services = publicServices();
  const setting = (table: string | undefined, field: string): string | undefined => {
    const value = table === undefined ? undefined : tables.get(table)?.get(field)?.value;
    return value === undefined ? undefined : expandVariables(String(value), env);
  };
  const addressOf = (table: string): string | undefined =>
    setting(table, "url") ?? services.find((service) => service.name === table)?.url;
  const names = [...new Set([...tables.keys(), ...services.map((service) => service.name)])];
  const isAddress = asked.includes("://");
  const name = isAddress ? names.find((each) => addressOf(each) === asked) : asked;
  const address = isAddress ? asked : addressOf(asked);
  if (address === undefined) {
    throw new TpdmError("no-repository", `no URL is set for the repository "${asked}"`, {
      hint: didYouMean(asked, names) ?? `run \`tpdm config repository.${asked}.url URL\``,
    });
  }
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address))
    throw new TpdmError("invalid-url", `the repository's address "${address}" is not an HTTP URL`);

  const { url, login } = splitCredentials(address);
  const path = (text: string | undefined, base: string): string | undefined =>
    text ? resolve(base, expandHome(text, env)) : undefined;
  return {
    name,
    url: url.href,
    login: {
      username: options.username || setting(name, "username") || login?.username || undefined,
      password: options.password || setting(name, "password") || login?.password,
    },
    tls: {
      verifySsl: !options.noVerifySsl && isEnabled(setting(name, "verify_ssl") ?? "true"),
      caCerts: path(options.caCerts, cwd) ?? path(setting(name, "ca_certs"), project.root),
      clientCert: path(setting(name, "client_cert"), project.root),
      clientKey: path(setting(name, "client_key"), project.root),
    },
    website: services.find((service) => service.url === url.href)?.website,
  };
}
