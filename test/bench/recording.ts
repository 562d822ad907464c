/** A copy of PyPI on disk that grows on demand: what was fetched once is never fetched again. */
import { createWriteStream, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { open } from "yauzl";
import { createLimiter, remember, sleep } from "../../src/support/async.js";
import { uniqueName } from "../../src/support/files.js";
import { sha256 } from "../../src/support/hash.js";
import { JSON_PAGE, type ProjectPage } from "../helpers/simple-api.js";

/** Where the index server gets what it serves. */
export interface Catalogue {
  /** With each file's `url` as the other two methods take it. Undefined if there is no such project. */
  page(name: string): Promise<ProjectPage | undefined>;
  /** The path of the file on disk. */
  file(url: string): Promise<string>;
  metadata(url: string): Promise<Buffer>;
}

const ATTEMPTS = 4;

/** `onMiss` is called for each thing that has to be fetched. */
export function openRecording(folder: string, onMiss: () => void): Catalogue {
  const pending = new Map<string, Promise<string>>();
  const limit = createLimiter(24);

  /** Saves the reply, or for a 404 what `absent` gives. */
  const record = (url: string, absent?: () => Promise<Buffer>): Promise<string> => {
    const path = join(folder, sha256(url).replace(/^../, "$&/"));
    const fill = async (): Promise<string> => {
      if (existsSync(path)) return path;
      onMiss();
      mkdirSync(dirname(path), { recursive: true });
      const partial = `${path}.${uniqueName()}`;
      if (!(await limit(() => download(url, partial)))) {
        if (!absent) throw new Error(`${url} is not found`);
        writeFileSync(partial, await absent());
      }
      renameSync(partial, path);
      return path;
    };
    return remember(pending, url, () => fill().finally(() => pending.delete(url)));
  };

  return {
    async page(name) {
      const url = `${DEFAULT_INDEX_URL}/${name}/`;
      const text = readFileSync(await record(url, async () => Buffer.alloc(0)), "utf8");
      if (text === "") return undefined;
      const page: ProjectPage = JSON.parse(text);
      return { ...page, files: page.files.map((file) => ({ ...file, url: new URL(file.url, url).href })) };
    },
    file: (url) => record(url),
    async metadata(url) {
      return readFileSync(await record(`${url}.metadata`, async () => wheelMetadata(await record(url))));
    },
  };
}

/** False if there is no such thing. */
async function download(url: string, path: string, attempt = 1): Promise<boolean> {
  try {
    const reply = await fetch(url, { headers: { accept: url.endsWith("/") ? JSON_PAGE : "*/*" } });
    if (!reply.ok || !reply.body) {
      await reply.body?.cancel();
      if (reply.status === 404) return false;
      throw new Error(`${url} answered ${reply.status}`);
    }
    await pipeline(reply.body, createWriteStream(path));
    return true;
  } catch (error) {
    if (attempt === ATTEMPTS) throw error;
    await sleep(500 * 2 ** attempt);
    return download(url, path, attempt + 1);
  }
}

function wheelMetadata(path: string): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    open(path, (error, zip) => {
      if (error) return reject(error);
      let found = false;
      zip.on("entry", (entry) => {
        if (!/^[^/]+\.dist-info\/METADATA$/.test(entry.fileName)) return;
        found = true;
        zip.openReadStream(entry, (fault, stream) => (fault ? reject(fault) : resolve(buffer(stream))));
      });
      zip.on("error", reject).on("end", () => found || reject(new Error(`${path} has no METADATA`)));
    });
  });
}
