/** Serves the real packages that the pages use on loopback. pip fetches them once, into the development cache. */
import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { withFileLock } from "../../../src/support/file-lock.js";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { systemPython } from "../../helpers/machine.js";
import { DEVELOPMENT_CACHE, installPeers } from "../../helpers/python-tools.js";

const PINS = [
  "certifi==2026.10.19.post1",
  "charset-normalizer==3.5.3",
  "click==8.5.1",
  "colorama==0.4.6",
  "idna==3.22",
  "iniconfig==2.3.1",
  "packaging==26.4",
  "pdm-backend==2.5.0",
  "pluggy==1.7.0",
  "poetry-core==2.5.0",
  "pygments==2.21.1",
  "pytest==9.2.0",
  "requests==2.34.2",
  "urllib3==2.8.1",
  // Older releases, for a lockfile that is behind and for a conflict.
  "click==8.1.7",
  "idna==2.4",
];

export async function startMirror(): Promise<Index> {
  const index = await startIndex([], { pep658: false });
  for (const pin of PINS) {
    const [name = "", version = ""] = pin.split("==");
    const folder = await download(pin);
    for (const fileName of readdirSync(folder)) {
      index.addFile({ name, version }, { fileName, content: readFileSync(join(folder, fileName)) });
    }
  }
  return index;
}

async function download(pin: string): Promise<string> {
  const folder = join(DEVELOPMENT_CACHE, "guides", systemPython().series, pin);
  if (existsSync(folder)) return folder;
  const pip = (await installPeers())("pip");
  await withFileLock(`${folder}.lock`, { subject: pin, reporter: () => {} }, async () => {
    if (existsSync(folder)) return;
    await promisify(execFile)(pip, [
      "download",
      "--no-deps",
      "--only-binary=:all:",
      "-d",
      `${folder}.part`,
      pin,
    ]);
    renameSync(`${folder}.part`, folder);
  });
  return folder;
}
