/** Works out the manifest of a wheel that has been unpacked. */
import { readFileSync } from "node:fs";
import { parseHeaders, parseMetadata } from "../standards/metadata.js";
import { formatRecordRow } from "../standards/record.js";
import { TpdmError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { byteSize } from "../support/words.js";
import { findMetadataPath, type Manifest, type UnpackedFile } from "./manifest.js";

/** The installer writes these itself. */
const BOOKKEEPING = /^(RECORD(\.jws|\.p7s)?|INSTALLER|REQUESTED|direct_url\.json)$/;

export function describeWheel(
  fileName: string,
  root: string,
  files: readonly UnpackedFile[],
  mtime: number,
): Manifest {
  const distInfo = findMetadataPath(
    files.map(({ path }) => path),
    fileName,
  ).split("/")[0] as string;
  const read = (name: string): string => {
    const path = `${distInfo}/${name}`;
    const size = files.find((file) => file.path === path)?.size ?? 0;
    if (size > LIMITS.metadataBytes)
      throw new TpdmError(
        "limit",
        `the ${name} of ${fileName} is over the limit of ${byteSize(LIMITS.metadataBytes)}`,
      );
    return size > 0 ? readFileSync(`${root}/${path}`, "utf8") : "";
  };
  const wheel = parseHeaders(read("WHEEL")).fields;
  const format = wheel.get("wheel-version")?.[0] ?? "1.0";
  if (Number.parseInt(format, 10) > 1) {
    throw new TpdmError(
      "bad-archive",
      `${fileName} has wheel format ${format}, but tpdm installs only format 1`,
    );
  }
  const { name, version } = parseMetadata(read("METADATA"));
  const isData = ({ path }: UnpackedFile): boolean => /^[^/]+-[^/]+\.data\//.test(path);
  const isBookkeeping = ({ path }: UnpackedFile): boolean =>
    path.startsWith(`${distInfo}/`) && BOOKKEEPING.test(path.slice(distInfo.length + 1));
  const plain = files.filter((file) => !isData(file) && !isBookkeeping(file));
  const folders = new Set<string>();
  for (const { path } of plain) {
    if (folders.has(path.slice(0, Math.max(0, path.lastIndexOf("/"))))) continue;
    for (let at = path.indexOf("/"); at > 0; at = path.indexOf("/", at + 1)) folders.add(path.slice(0, at));
  }
  return {
    fileName,
    distInfo,
    name,
    version,
    isPure: wheel.get("root-is-purelib")?.[0]?.toLowerCase() === "true",
    entryPoints: read("entry_points.txt"),
    mtime,
    paths: plain.map(({ path }) => path),
    sizes: plain.map(({ size }) => size),
    folders: [...folders],
    record: Buffer.from(plain.map(formatRecordRow).join("")),
    data: files.filter(isData),
  };
}
