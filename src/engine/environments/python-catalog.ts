/** Fetches and caches the catalog of Pythons to download, and points its entries at the user's mirror. */
import { join, resolve } from "node:path";
import { HttpClient } from "../../http/client.js";
import { statusError, withoutQuery } from "../../http/failures.js";
import { conditionalHeaders, type Freshness, freshnessOf } from "../../http/freshness.js";
import {
  CATALOG_NAME,
  type Download,
  hostTriple,
  OFFICIAL_CATALOG,
  parseCatalog,
} from "../../python/standalone.js";
import { expandHome, expandVariables } from "../../support/environment.js";
import { errorCode, errorMessage, TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { readIfExists, writeAtomic } from "../../support/files.js";
import { sha256 } from "../../support/hash.js";
import { decodeText } from "../../support/text.js";
import type { Context } from "../context.js";

export interface CatalogQuery {
  readonly is64Bit?: boolean | undefined;
  /** Asks the server even if the cached catalog is still fresh. */
  readonly revalidate?: boolean | undefined;
}

interface StoredCatalog {
  readonly freshness: Freshness;
  readonly text: string;
}

/** A plain file server states no lifetime, and the catalog changes only every few days. */
const DEFAULT_FRESHNESS: Freshness = { expires: 0, lifetime: 10 * 60_000 };

/** What can be installed on this machine, newest first. */
export async function availablePythons(context: Context, query: CatalogQuery = {}): Promise<Download[]> {
  const { config, env } = context;
  const mirror = config.get("python.install_mirror")?.replace(/\/+$/, "");
  // PDM's variable names one directory that holds the archives of every release.
  const flatMirror = mirror ? undefined : env.PBS_INSTALLER_BASE_URL?.replace(/\/+$/, "");
  const [named, base] = [config.get("python.install_catalog"), mirror || flatMirror];
  const downloads = await readCatalog(
    context,
    named ?? (base ? `${base}/${CATALOG_NAME}` : OFFICIAL_CATALOG),
    query,
  ).catch((error: unknown) => {
    const isMissing = errorCode(error) === "not-found" || errorCode(error) === "login-refused";
    if (named || !flatMirror || !isMissing) throw error;
    // PDM has its catalog built in, so a mirror that was set up for it seldom has one.
    return readCatalog(context, OFFICIAL_CATALOG, query).catch((second: unknown) => {
      if (errorCode(second) !== "network") throw second;
      throw new TpdmError("network", errorMessage(second), {
        hint: `put ${CATALOG_NAME} below PBS_INSTALLER_BASE_URL, or name a copy in python.install_catalog`,
      });
    });
  });
  return downloads.map((download) => {
    const { release, fileName } = download;
    if (mirror) return { ...download, url: `${mirror}/${release}/${encodeURIComponent(fileName)}` };
    return flatMirror ? { ...download, url: `${flatMirror}/${fileName}` } : download;
  });
}

/** Gives `work` a separate HTTP client, because the project's indexes and credentials do not apply here. */
export async function withDownloadClient<T>(
  context: Context,
  work: (http: HttpClient) => Promise<T>,
): Promise<T> {
  const { config, env, offline, reporter, signal, workspace, askCredentials } = context;
  if (offline) throw new TpdmError("offline", "tpdm cannot download a Python while it is offline");
  const caCerts = config.get("pypi.ca_certs");
  const http = new HttpClient({
    env,
    offline,
    reporter,
    signal,
    askCredentials,
    timeoutSeconds: config.get("request_timeout"),
    retries: config.get("request_retries"),
    hosts: [],
    tls: { caCerts: caCerts && resolve(workspace.root.root, expandHome(expandVariables(caCerts, env), env)) },
  });
  try {
    return await work(http);
  } catch (error) {
    throw http.tokens.hideInError(withMirrorHint(context, error));
  } finally {
    http.close();
  }
}

function withMirrorHint({ config }: Context, error: unknown): unknown {
  if (errorCode(error) !== "not-found" || !config.get("python.install_mirror")) return error;
  return new TpdmError("not-found", errorMessage(error), {
    hint: `python.install_mirror must serve ${CATALOG_NAME} and a directory for each release that it lists`,
  });
}

async function readCatalog(context: Context, url: string, query: CatalogQuery): Promise<Download[]> {
  const { cacheFolder, offline, reporter } = context;
  const parse = (text: string): Download[] =>
    parseCatalog(text, withoutQuery(url), hostTriple(query.is64Bit));
  const path = join(cacheFolder, "pages", "python-catalog", sha256(url).slice(0, 16));
  const stored = readStored(path);
  if (stored && (offline || (!query.revalidate && stored.freshness.expires > Date.now())))
    return parse(stored.text);

  const response = await reportStage(reporter, "Fetching the list of Pythons", () =>
    withDownloadClient(context, async (http) => {
      const answer = await http.fetch(url, { headers: conditionalHeaders(stored?.freshness) });
      if (answer.status === 200 || (answer.status === 304 && stored)) return answer;
      throw statusError(url, answer.status);
    }),
  );
  const unchanged = response.status === 304 ? stored : undefined;
  const text = unchanged?.text ?? decodeText(response.body, withoutQuery(url)).text;
  // Parsing comes first, so that a login page is never stored as the catalog.
  const downloads = parse(text);
  const freshness = freshnessOf(response, Date.now(), unchanged?.freshness ?? DEFAULT_FRESHNESS);
  try {
    if (freshness) writeAtomic(path, `${JSON.stringify({ freshness, digest: sha256(text) })}\n${text}`);
  } catch (error) {
    reporter({ kind: "debug", message: `The list of Pythons is not cached: ${errorMessage(error)}` });
  }
  return downloads;
}

/** The file is a line of JSON and then the catalog. Undefined if it is absent or damaged. */
function readStored(path: string): StoredCatalog | undefined {
  try {
    const content = readIfExists(path, "utf8") ?? "";
    const end = content.indexOf("\n");
    const { freshness, digest } = JSON.parse(content.slice(0, end)) as {
      freshness?: Freshness;
      digest: string;
    };
    const text = content.slice(end + 1);
    return freshness && digest === sha256(text) ? { freshness, text } : undefined;
  } catch {
    return undefined;
  }
}
