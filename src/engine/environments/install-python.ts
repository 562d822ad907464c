/** Downloads a Python into `python.install_root`. Nothing appears there until it is checked, whole and working. */

import { createHash } from "node:crypto";
import { mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { downloadFile } from "../../http/download.js";
import { pythonIn } from "../../python/environment.js";
import { type Interpreter, probeInterpreter, tryProbeInterpreter } from "../../python/interpreter.js";
import { unpackPython } from "../../python/managed.js";
import { buildName, isOrdinary, type PythonRequest, satisfies } from "../../python/request.js";
import { type Download, hostTriple } from "../../python/standalone.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import { reportDownload, reportStage } from "../../support/events.js";
import { withFileLock } from "../../support/file-lock.js";
import { removeTree } from "../../support/files.js";
import type { Context } from "../context.js";
import { requiredPython } from "../context.js";
import { availablePythons, withDownloadClient } from "./python-catalog.js";

export interface InstallChoice {
  readonly request?: PythonRequest | undefined;
  /** Whether it must also meet the project's `requires-python`. */
  readonly forProject?: boolean | undefined;
  readonly oldest?: boolean | undefined;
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
  revalidate = false,
): Promise<Download> {
  if ((request?.implementation ?? "cpython") !== "cpython") {
    throw new TpdmError("no-download", `tpdm downloads only CPython, not ${request?.implementation}`, {
      hint: "install it another way; tpdm finds it on PATH, or after `tpdm python link`",
    });
  }
  const versions = forProject ? requiredPython(context) : undefined;
  const all = await availablePythons(context, { is64Bit: request?.is64Bit, revalidate });
  const matches = all.filter(
    (build) =>
      (!request || satisfies(build, request)) && (!versions || satisfies(build, { text: "", versions })),
  );
  const ordinary = matches.filter(isOrdinary);
  const chosen = (ordinary.length > 0 ? ordinary : matches).at(oldest ? -1 : 0);
  if (chosen) return chosen;
  // The version may be newer than the cached catalog.
  if (!revalidate) return chooseDownload(context, { request, forProject, oldest }, true);
  const needs = [request?.text, versions?.clauses.length && `requires-python "${formatSpecifier(versions)}"`];
  const need = all.length > 0 ? needs.filter(Boolean).join(" and ") : hostTriple(request?.is64Bit);
  throw new TpdmError("no-download", `there is no Python to download for ${need}`, {
    hint: "`tpdm python install --list` shows the available versions",
  });
}

async function prepare(
  context: Context,
  download: Download,
  work: string,
  destination: string,
): Promise<string> {
  const [archive, staged] = [join(work, download.fileName), join(work, "python")];
  const { digest: actual } = await withDownloadClient(context, (http) =>
    reportDownload(context.reporter, download.fileName, (onProgress) =>
      downloadFile(http, {
        onProgress,
        url: download.url,
        name: download.fileName,
        path: archive,
        startHash: () => createHash("sha256"),
        expected: download.sha256,
      }),
    ),
  );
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
