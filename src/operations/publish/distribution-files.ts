/** Reads the wheels and sdists in a directory, with the metadata and signatures that an upload needs. */
import { spawnSync } from "node:child_process";
import { basename, join } from "node:path";
import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { isWheel } from "../../standards/file-name.js";
import { type Headers, parseHeaders } from "../../standards/metadata.js";
import { findMetadataPath } from "../../store/manifest.js";
import { extractSource } from "../../store/source-archive.js";
import type { Store } from "../../store/store.js";
import { damaged, withZip } from "../../store/zip.js";
import { findProgram } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, listFolder, readIfExists } from "../../support/files.js";

/** Wheels come first, so that nobody has to build a release that is half uploaded. */
export function distributionsIn(folder: string): string[] {
  return listFolder(folder)
    .filter((name) => /\.(whl|tar\.gz|tar\.bz2|zip)$/.test(name))
    .sort((a, b) => Number(isWheel(b)) - Number(isWheel(a)))
    .map((name) => join(folder, name))
    .filter(isFile);
}

export async function readDistribution(context: Context, store: Store, path: string): Promise<Headers> {
  const fileName = basename(path);
  let content: Buffer | undefined;
  if (isWheel(fileName)) {
    content = await withZip(path, fileName, (zip) => {
      const names = zip.entries.map(({ name }) => name);
      const entry = zip.entries[names.indexOf(findMetadataPath(names, fileName))];
      return entry && zip.read(entry);
    });
  } else {
    const tools = { ...context, python: async () => (await projectInterpreter(context)).executable };
    content = readIfExists(
      join(await extractSource(path, fileName, store.temporaryFolder(), tools), "PKG-INFO"),
    );
  }
  const metadata = parseHeaders(content?.toString() ?? "");
  if (metadata.fields.has("name") && metadata.fields.has("version")) return metadata;
  throw damaged(
    fileName,
    `it has no ${isWheel(fileName) ? "METADATA" : "PKG-INFO"} with a name and a version`,
  );
}

/** Writes `<path>.asc`, unless that exists. */
export function signFile({ env }: Context, path: string, identity: string | undefined): void {
  if (isFile(`${path}.asc`)) return;
  const gpg = findProgram("gpg", env) ?? findProgram("gpg2", env);
  if (!gpg) {
    throw new TpdmError("program-not-found", "cannot find the program gpg", {
      hint: "install GnuPG, or leave out --sign",
    });
  }
  const args = ["--detach-sign", "--armor", ...(identity ? [`--local-user=${identity}`] : []), "--", path];
  // gpg finds the terminal on which to ask for a passphrase by its standard input.
  const { status, stderr } = spawnSync(gpg, args, {
    env,
    stdio: ["inherit", "ignore", "pipe"],
    encoding: "utf8",
  });
  if (status !== 0)
    throw new TpdmError("signing-failed", `gpg cannot sign ${basename(path)}`, { detail: stderr?.trim() });
}
