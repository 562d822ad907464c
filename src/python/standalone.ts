/**
 * Parses the catalog of python-build-standalone, which has one release on each line, as JSON, with each file's URL
 * and checksum. What a file holds is read from its name, which has kept one form since checksums began.
 */
import { compareVersions, parseVersion } from "../standards/version.js";
import { TpdmError } from "../support/errors.js";
import { compareText } from "../support/words.js";
import { buildName, type PythonBuild } from "./request.js";

export const CATALOG_NAME = "python-build-standalone.ndjson";
export const OFFICIAL_CATALOG = `https://raw.githubusercontent.com/astral-sh/versions/main/v1/${CATALOG_NAME}`;

export interface Download extends PythonBuild {
  readonly url: string;
  readonly sha256: string;
  readonly fileName: string;
  /** The date that names the release. */
  readonly release: string;
}

const FILE_NAME =
  /^cpython-(?<version>3\.\d+\.\d+(?:(?:a|b|rc)\d+)?)\+(?<release>\d{8})-(?<triple>[\w-]+?)(?:-shared)?(?<free>-freethreaded)?-install_only(?:_stripped)?\.tar\.gz$/;

const PROCESSORS: Readonly<Record<string, string>> = {
  x64: "x86_64",
  ia32: "i686",
  arm64: "aarch64",
  arm: "armv7",
  ppc64: "ppc64le",
};

/** The name of a system in the archives' names, from Node's names for it. */
export function targetTriple(platform: string, arch: string, libc: "gnu" | "musl"): string {
  const processor = PROCESSORS[arch] ?? arch;
  if (platform === "darwin") return `${processor}-apple-darwin`;
  if (platform === "win32") return `${processor}-pc-windows-msvc`;
  return `${processor}-unknown-${platform}-${libc}${arch === "arm" ? "eabihf" : ""}`;
}

export function hostTriple(is64Bit = true): string {
  const report =
    process.platform === "linux" ? (process.report.getReport() as { header: object }) : undefined;
  const libc = report && !("glibcVersionRuntime" in report.header) ? "musl" : "gnu";
  return targetTriple(process.platform, is64Bit || process.arch !== "x64" ? process.arch : "ia32", libc);
}

/** The best archive of each version for one system, newest first. One without a checksum is left out. */
export function parseCatalog(text: string, place: string, triple: string): Download[] {
  const downloads = text.split("\n").flatMap((line, index) => {
    if (!line.trim()) return [];
    const artifacts = artifactsOf(line);
    if (!artifacts) {
      throw new TpdmError(
        "invalid-catalog",
        `${place}:${index + 1}: this is not a release of python-build-standalone`,
      );
    }
    return artifacts.flatMap((artifact) => readArtifact(artifact, triple));
  });
  downloads.sort(
    (a, b) =>
      compareVersions(parseVersion(b.version), parseVersion(a.version)) ||
      Number(a.freeThreaded) - Number(b.freeThreaded) ||
      compareText(b.release, a.release) ||
      // The archive without debugging symbols has the longer name, and is a third of the size.
      b.fileName.length - a.fileName.length,
  );
  const seen = new Set<string>();
  return downloads.filter((download) => seen.size < seen.add(buildName(download)).size);
}

function artifactsOf(line: string): unknown[] | undefined {
  try {
    const { artifacts } = JSON.parse(line) as { artifacts: unknown };
    return Array.isArray(artifacts) ? artifacts : undefined;
  } catch {
    return undefined;
  }
}

function readArtifact(artifact: unknown, wanted: string): Download[] {
  const { url, sha256 } = (artifact ?? {}) as Record<string, unknown>;
  if (typeof url !== "string" || typeof sha256 !== "string" || !/^[0-9a-f]{64}$/.test(sha256)) return [];
  const fileName = url.slice(url.lastIndexOf("/") + 1).replace(/%2B/i, "+");
  const { version, release, triple, free } = FILE_NAME.exec(fileName)?.groups ?? {};
  if (!version || !release || triple !== wanted) return [];
  const is64Bit = !/^(i686|armv7)/.test(triple);
  return [
    { implementation: "cpython", version, freeThreaded: !!free, is64Bit, url, sha256, fileName, release },
  ];
}
