/** Downloads a Python into `python.install_root`. Nothing appears there until it is checked, whole and working. */

import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { HttpClient } from "../../http/client.js";
import { pythonIn } from "../../python/environment.js";
import { type Interpreter, probeInterpreter, tryProbeInterpreter } from "../../python/interpreter.js";
import { unpackPython } from "../../python/managed.js";
import { buildName, isOrdinary, type PythonRequest, satisfies } from "../../python/request.js";
import {
  CATALOG_NAME,
  type Download,
  hostTriple,
  OFFICIAL_CATALOG,
  parseCatalog,
} from "../../python/standalone.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { expandHome, expandVariables } from "../../support/environment.js";
import { errorCode, errorMessage, TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { withFileLock } from "../../support/file-lock.js";
import { removeTree } from "../../support/files.js";
import { sha256 } from "../../support/hash.js";
import { decodeText } from "../../support/text.js";
import type { Context } from "../context.js";
import { requiredPython } from "../context.js";

export interface InstallChoice {
  readonly request?: PythonRequest | undefined;
  /** Whether it must also meet the project's `requires-python`. */
  readonly forProject?: boolean | undefined;
  readonly oldest?: boolean | undefined;
}

/** What can be installed on this machine, newest first. */
export async function availablePythons(context: Context, is64Bit?: boolean): Promise<Download[]> {
  const { config, reporter } = context;
  const mirror = config.get("python.install_mirror")?.replace(/\/+$/, "");
  const url =
    config.get("python.install_catalog") ?? (mirror ? `${mirror}/${CATALOG_NAME}` : OFFICIAL_CATALOG);
  const body = await reportStage(reporter, "Fetching the list of Pythons", () => fetchBody(context, url));
  return parseCatalog(decodeText(body, url).text, url, hostTriple(is64Bit)).map((download) =>
    mirror
      ? { ...download, url: `${mirror}/${download.release}/${encodeURIComponent(download.fileName)}` }
      : download,
  );
}

export async function installPython(context: Context, choice: InstallChoice): Promise<Interpreter> {
  const download = await chooseDownload(context, choice);
  const { config, reporter, signal } = context;
  const [root, name] = [config.folder("python.install_root"), buildName(download)];
  const destination = join(root, name);
  return withFileLock(join(root, `.${name}.lock`), { subject: name, reporter, signal }, async () => {
    const present = await tryProbeInterpreter(pythonIn(destination) ?? destination, context);
    if (present) {
      reporter({ kind: "notice", message: `${name} is already installed` });
      return present;
    }
    const work = join(root, `.${name}.partial`);
    removeTree(work);
    mkdirSync(work);
    try {
      const stage = (): Promise<string> => prepare(context, download, work, destination);
      const staged = await reportStage(reporter, `Downloading ${name}`, stage);
      removeTree(destination);
      renameSync(staged, destination);
    } finally {
      removeTree(work);
    }
    reporter({ kind: "notice", message: `Installed ${name}` });
    return probeInterpreter(pythonIn(destination) ?? destination, context);
  });
}

async function chooseDownload(
  context: Context,
  { request, forProject, oldest }: InstallChoice,
): Promise<Download> {
  if ((request?.implementation ?? "cpython") !== "cpython") {
    throw new TpdmError("no-download", `tpdm downloads only CPython, not ${request?.implementation}`, {
      hint: "install it another way; tpdm finds it on PATH, or after `tpdm python link`",
    });
  }
  const versions = forProject ? requiredPython(context) : undefined;
  const all = await availablePythons(context, request?.is64Bit);
  const matches = all.filter(
    (build) =>
      (!request || satisfies(build, request)) && (!versions || satisfies(build, { text: "", versions })),
  );
  const ordinary = matches.filter(isOrdinary);
  const chosen = (ordinary.length > 0 ? ordinary : matches).at(oldest ? -1 : 0);
  if (chosen) return chosen;
  const needs = [request?.text, versions?.clauses.length && `requires-python "${formatSpecifier(versions)}"`];
  const need = all.length > 0 ? needs.filter(Boolean).join(" and ") : hostTriple(request?.is64Bit);
  throw new TpdmError("no-download", `there is no Python to download for ${need}`, {
    hint: "`tpdm python install --list` shows what there is",
  });
}

async function prepare(
  context: Context,
  download: Download,
  work: string,
  destination: string,
): Promise<string> {
  const [archive, staged] = [join(work, download.fileName), join(work, "python")];
  const bytes = await fetchBody(context, download.url);
  const actual = sha256(bytes);
  if (actual !== download.sha256) {
    throw new TpdmError(
      "hash-mismatch",
      `${download.fileName} does not have the checksum that the catalog gives`,
      {
        detail: `expected sha256:${download.sha256}\nreceived sha256:${actual}`,
        hint: "nothing was installed; if it happens again, check python.install_mirror",
      },
    );
  }
  writeFileSync(archive, bytes);
  await unpackPython(archive, staged, destination);
  context.signal?.throwIfAborted();
  try {
    await probeInterpreter(pythonIn(staged) ?? staged, { env: context.env, cacheFolder: work });
  } catch (error) {
    if (!(error instanceof TpdmError)) throw error;
    const message = `the Python in ${download.fileName} does not run on this machine`;
    throw new TpdmError("bad-interpreter", message, { detail: error.detail });
  }
  return staged;
}

/** The project's indexes and their logins have no part in this, so it has a client of its own. */
async function fetchBody(context: Context, url: string): Promise<Buffer> {
  const { config, env, offline, workspace } = context;
  if (offline) throw new TpdmError("offline", "tpdm cannot download a Python while it is offline");
  const caCerts = config.get("pypi.ca_certs");
  const http = new HttpClient({
    ...context,
    timeoutSeconds: config.get("request_timeout"),
    retries: config.get("request_retries"),
    hosts: [],
    tls: { caCerts: caCerts && resolve(workspace.root.root, expandHome(expandVariables(caCerts, env), env)) },
  });
  try {
    return await http.fetchBody(url);
  } catch (error) {
    if (errorCode(error) !== "not-found" || !config.get("python.install_mirror")) throw error;
    throw new TpdmError("not-found", errorMessage(error), {
      hint: `python.install_mirror must serve ${CATALOG_NAME} and a folder for each release that it lists`,
    });
  } finally {
    http.close();
  }
}
