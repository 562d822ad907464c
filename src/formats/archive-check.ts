/** Validates a built wheel or source distribution. Nothing is unpacked to the disk. */

import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { basename } from "node:path";
import { Parser, type ReadEntry } from "tar";
import { parseEntryPoints, parseObjectReference } from "../standards/entry-points.js";
import { parseWheelName, versionInFileName } from "../standards/file-name.js";
import { type Headers, parseHeaders } from "../standards/metadata.js";
import { normalizeName } from "../standards/name.js";
import { parseRecord } from "../standards/record.js";
import { tryParseVersion } from "../standards/version.js";
import { checkArchiveLimits, damaged, withZip, type ZipEntry, type ZipFile } from "../store/zip.js";
import { errorMessage, TpdmError } from "../support/errors.js";
import { startHashLike } from "../support/hash.js";
import { LIMITS } from "../support/limits.js";
import type { RunningHash } from "../support/runtime/sha256.js";
import { parseToml, valueAt } from "../support/toml.js";
import { type ArchiveProblem, checkMetadata } from "./metadata-check.js";

const DATA_FOLDERS = ["purelib", "platlib", "headers", "scripts", "data"];

/** An archive's files by path, with the content of those that the checks read. */
type Listing = readonly { readonly path: string; readonly content?: Buffer | undefined }[];

function error(member: string | undefined, message: string, line?: number): ArchiveProblem {
  return { severity: "error", member, line, message };
}

export async function checkArchive(path: string): Promise<ArchiveProblem[]> {
  const name = basename(path);
  try {
    if (/\.whl$/i.test(name)) return await withZip(path, "the archive", (zip) => checkWheel(name, zip));
    const isZip = /\.zip$/i.test(name);
    return checkSdist(name, isZip ? await withZip(path, "the archive", listZip) : await listTar(path));
  } catch (failure) {
    if (failure instanceof TpdmError) return [error(undefined, failure.message)];
    throw failure;
  }
}

function isRead(path: string, size: number): boolean {
  return (
    size <= LIMITS.metadataBytes && /^[^/]+(\.dist-info\/[^/]+|\/PKG-INFO|\/pyproject\.toml)$/.test(path)
  );
}

function listZip(zip: ZipFile): Listing {
  return zip.entries
    .filter(({ name }) => !name.endsWith("/"))
    .map((entry) => ({
      path: entry.name,
      content: isRead(entry.name, entry.size) ? zip.read(entry) : undefined,
    }));
}

async function listTar(archive: string): Promise<Listing> {
  const files: { path: string; chunks: Buffer[] | undefined }[] = [];
  let bytes = 0;
  const source = createReadStream(archive);
  await new Promise((settle, reject) => {
    const onReadEntry = (entry: ReadEntry): void => {
      const path = entry.path.replace(/^\.\//, "");
      const chunks: Buffer[] | undefined = isRead(path, entry.size) ? [] : undefined;
      if (entry.type !== "Directory") files.push({ path, chunks });
      bytes += entry.size;
      try {
        checkArchiveLimits("the archive", files.length, bytes);
      } catch (failure) {
        reject(failure);
      }
      entry.on("data", (chunk: Buffer) => chunks?.push(chunk));
    };
    const parser = new Parser({ strict: true, onReadEntry });
    parser.on("error", (failure) => reject(damaged("the archive", errorMessage(failure)))).on("end", settle);
    source.on("error", reject).pipe(parser);
  }).finally(() => source.destroy());
  return files.map(({ path, chunks }) => ({ path, content: chunks && Buffer.concat(chunks) }));
}

function checkPaths(files: Listing): ArchiveProblem[] {
  const seen = new Map<string, string>();
  return files.flatMap(({ path }): ArchiveProblem[] => {
    const earlier = seen.get(path.toLowerCase());
    seen.set(path.toLowerCase(), path);
    if (/^(\/|[a-z]:)|\\|(^|\/)\.\.(\/|$)/i.test(path))
      return [error(path, "the path is not a plain relative one")];
    if (earlier === path) return [error(path, "the archive has this file twice")];
    const message = `it differs from ${earlier} only in case, so one is lost on Windows and macOS`;
    return earlier ? [{ severity: "warning", member: path, message }] : [];
  });
}

/** The problems of the metadata file, also against the archive's name, and the fields that it has. */
function checkIdentity(
  fileName: string,
  member: string,
  content: Buffer,
): { problems: ArchiveProblem[]; headers: Headers } {
  const headers = parseHeaders(content.toString());
  const problems = checkMetadata(member, content.toString());
  if (!isUtf8(content)) problems.push(error(member, "the text is not UTF-8"));
  const [name, version] = [field(headers, "name"), field(headers, "version")];
  if (name && version && !isSameVersion(versionInFileName(fileName, normalizeName(name)), version)) {
    problems.push(error(member, `it describes ${name} ${version}, which the archive's name does not`));
  }
  return { problems, headers };
}

function field({ fields }: Headers, name: string): string | undefined {
  return fields.get(name)?.[0];
}

function isSameVersion(a: string | undefined, b: string): boolean {
  return a !== undefined && (tryParseVersion(a)?.key ?? a) === (tryParseVersion(b)?.key ?? b);
}

function checkLicenseFiles(
  member: string,
  headers: Headers,
  folder: string,
  files: Listing,
): ArchiveProblem[] {
  if ((field(headers, "metadata-version") ?? "") < "2.4") return [];
  return (headers.fields.get("license-file") ?? [])
    .filter((name) => !files.some(({ path }) => path === `${folder}/${name}`))
    .map((name) => error(member, `License-File names ${name}, but the archive has no ${folder}/${name}`));
}

async function checkWheel(fileName: string, zip: ZipFile): Promise<ArchiveProblem[]> {
  const files = listZip(zip);
  const problems = checkPaths(files);
  const wheel = parseWheelName(fileName);
  if (!wheel)
    problems.push(error(undefined, "the name is not of the form name-version-python-abi-platform.whl"));
  const folders = [...new Set(files.flatMap(({ path }) => /^[^/]+\.dist-info(?=\/)/.exec(path) ?? []))];
  const [info] = folders;
  if (!info || folders.length > 1)
    return [
      ...problems,
      error(undefined, `a wheel needs one .dist-info directory, but this has ${folders.length}`),
    ];
  const stem = info.slice(0, -".dist-info".length);
  if (wheel && !isSameVersion(versionInFileName(`${stem}.zip`, wheel.name), wheel.version)) {
    problems.push(error(info, "the directory's name does not match the wheel's"));
  }

  const read = (name: string, isRequired = true): Buffer | undefined => {
    const content = files.find(({ path }) => path === `${info}/${name}`)?.content;
    if (!content && isRequired) problems.push(error(`${info}/${name}`, "the file is missing"));
    return content;
  };
  const [metadata, description, record] = [read("METADATA"), read("WHEEL"), read("RECORD")];
  if (metadata) {
    const identity = checkIdentity(fileName, `${info}/METADATA`, metadata);
    problems.push(
      ...identity.problems,
      ...checkLicenseFiles(`${info}/METADATA`, identity.headers, `${info}/licenses`, files),
    );
  }
  if (description)
    problems.push(...checkWheelFile(`${info}/WHEEL`, parseHeaders(description.toString()), wheel?.tags));
  for (const { group, name, value } of parseEntryPoints(String(read("entry_points.txt", false) ?? ""))) {
    const reference = parseObjectReference(value);
    if (reference && (reference.attribute || !/^(console|gui)_scripts$/.test(group))) continue;
    problems.push(
      error(`${info}/entry_points.txt`, `${name} in [${group}] must be like "package.module:function"`),
    );
  }
  for (const { path } of files) {
    const [top, key = "", ...rest] = path.split("/");
    if (top !== `${stem}.data` || (DATA_FOLDERS.includes(key) && rest.length > 0)) continue;
    problems.push(error(path, `a file in .data must lie in one of ${DATA_FOLDERS.join(", ")}`));
  }
  return problems.concat(record ? await checkRecord(`${info}/RECORD`, record.toString(), zip) : []);
}

function checkWheelFile(member: string, headers: Headers, namedTags: string | undefined): ArchiveProblem[] {
  const problems: ArchiveProblem[] = [];
  if (!/^1\.\d+$/.test(field(headers, "wheel-version") ?? ""))
    problems.push(error(member, "Wheel-Version must be 1.0"));
  if (!/^(true|false)$/i.test(field(headers, "root-is-purelib") ?? "")) {
    problems.push(error(member, "Root-Is-Purelib must be true or false"));
  }
  const expand = (tags: readonly string[]): string => {
    const each = tags.flatMap((tag) =>
      tag
        .split("-")
        .reduce(
          (heads, part) => heads.flatMap((head) => part.split(".").map((one) => `${head}-${one}`)),
          [""],
        ),
    );
    return [...new Set(each)].sort().join();
  };
  if (namedTags && expand(headers.fields.get("tag") ?? []) !== expand([namedTags])) {
    problems.push(error(member, `its Tag lines do not match the ${namedTags} of the wheel's name`));
  }
  return problems;
}

async function checkRecord(member: string, text: string, zip: ZipFile): Promise<ArchiveProblem[]> {
  const problems: ArchiveProblem[] = [];
  const entries = new Map(
    zip.entries.filter(({ name }) => !name.endsWith("/")).map((entry) => [entry.name, entry]),
  );
  const listed = new Set([`${member}.jws`, `${member}.p7s`]);
  for (const [index, line] of text.split(/\r?\n/).entries()) {
    const [row] = parseRecord(line);
    if (!row || row.path.endsWith("/")) continue;
    const fail = (problem: string): number =>
      problems.push(error(member, `${row.path} ${problem}`, index + 1));
    const entry = entries.get(row.path);
    const [algorithm = "", digest] = row.hash.split("=");
    const hash = startHashLike(algorithm);
    if (listed.has(row.path)) fail("is listed twice, or is a signature, which is never listed");
    else if (!entry) fail("is not in the wheel");
    else if (row.path === member) {
      if (row.hash) fail("cannot hold its own hash");
    } else if (!digest) fail("has no hash");
    else if (/^(md5|sha1|shake)/.test(algorithm) || !hash) {
      fail(`is hashed with ${algorithm}, but needs sha256 or better`);
    } else if (row.size !== undefined && row.size !== entry.size)
      fail(`has ${entry.size} bytes, not ${row.size}`);
    else if ((await digestOf(zip, entry, hash)) !== digest) fail("does not match its hash");
    listed.add(row.path);
  }
  for (const path of entries.keys())
    if (!listed.has(path)) problems.push(error(member, `${path} is not listed`));
  return problems;
}

async function digestOf(zip: ZipFile, entry: ZipEntry, hash: RunningHash): Promise<string> {
  await zip.copy(entry, (piece) => hash.update(piece));
  return hash.digest("base64url");
}

function checkSdist(fileName: string, files: Listing): ArchiveProblem[] {
  const problems = checkPaths(files);
  const tops = [...new Set(files.map(({ path }) => path.split("/")[0]))];
  const [top] = tops;
  if (!top || tops.length > 1)
    return [...problems, error(undefined, "a source distribution has all its files in one directory")];
  if (top !== fileName.replace(/\.(zip|tgz|tar\.gz)$/i, ""))
    problems.push(error(top, "the directory's name does not match the archive's"));
  const find = (name: string): Listing[number] | undefined =>
    files.find(({ path }) => path === `${top}/${name}`);

  const metadata = find("PKG-INFO")?.content;
  if (metadata) {
    const identity = checkIdentity(fileName, `${top}/PKG-INFO`, metadata);
    problems.push(
      ...identity.problems,
      ...checkLicenseFiles(`${top}/PKG-INFO`, identity.headers, top, files),
    );
  } else problems.push(error(`${top}/PKG-INFO`, "the file is missing"));

  const member = `${top}/pyproject.toml`;
  const project = find("pyproject.toml")?.content;
  if (!project)
    return find("setup.py")
      ? problems
      : [...problems, error(member, "the file is missing, so nothing can build this")];
  try {
    const table = valueAt(parseToml(project.toString(), member), ["project"]);
    for (const path of [["readme"], ["readme", "file"], ["license", "file"]]) {
      const name = valueAt(table, path);
      if (typeof name !== "string" || find(name.replace(/^\.\//, ""))) continue;
      problems.push(error(member, `project.${path.join(".")} names ${name}, which the archive lacks`));
    }
  } catch (failure) {
    if (!(failure instanceof TpdmError)) throw failure;
    problems.push(error(undefined, failure.message));
  }
  return problems;
}
