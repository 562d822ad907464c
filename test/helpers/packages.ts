/** Real wheels, sdists and source trees from a short description. Equal descriptions give equal bytes. */
import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { stringify } from "smol-toml";
import { Header } from "tar";
import { ZipFile } from "yazl";
import backendSource from "./tiny_backend.py?raw";

export type Files = Readonly<Record<string, string | Uint8Array>>;

export interface Release {
  readonly name: string;
  readonly version: string;
  readonly requires?: readonly string[];
  readonly extras?: Readonly<Record<string, readonly string[]>>;
  readonly requiresPython?: string;
  readonly summary?: string;
  /** Further lines of METADATA, such as "License: MIT". */
  readonly headers?: readonly string[];
  /** One wheel for each tag. The default is py3-none-any; an empty list gives no wheel. */
  readonly tags?: readonly string[];
  /** In place of the default, a package with `__version__` and a `main` that prints the name and version. */
  readonly files?: Files;
  /** Console scripts: a name and its `module:function`. */
  readonly scripts?: Readonly<Record<string, string>>;
  /** Files of the wheel's `.data` folder, such as "scripts/tool". */
  readonly data?: Files;
  /** True, or the reason. */
  readonly yanked?: boolean | string;
  readonly uploadTime?: string;
  /** Whether there is an sdist, and whether it must be built to learn its dependencies. None by default. */
  readonly sdist?: "static" | "dynamic" | false;
  readonly build?: BuildOptions;
}

export interface BuildOptions {
  /** With "index", the tree requires `TINY_BACKEND` and does not carry the backend itself. */
  readonly backend?: "in-tree" | "index";
  readonly requires?: readonly string[];
  /** What `get_requires_for_build_*` returns. */
  readonly hookRequires?: readonly string[];
  /** Python that runs at the start of every hook, with `hook` and `settings` defined. */
  readonly onBuild?: string;
}

export interface Artifact {
  readonly fileName: string;
  readonly content: Buffer;
  /** A wheel's METADATA. */
  readonly metadata?: string;
}

/** The backend as a package, to be put on an index. */
export const TINY_BACKEND: Release = {
  name: "tiny-backend",
  version: "1.0",
  files: { "tiny_backend.py": backendSource },
};

/** With `BACKEND_FILES` beside it, this table makes any pyproject.toml buildable (on Python 3.11 and later). */
export const BUILD_SYSTEM =
  '[build-system]\nrequires = []\nbuild-backend = "tiny_backend"\nbackend-path = ["."]\n';
export const BACKEND_FILES: Files = { "tiny_backend.py": backendSource };

const MODIFIED = new Date(2020, 0, 1);

export async function buildArtifacts(release: Release): Promise<Artifact[]> {
  const wheels = await Promise.all((release.tags ?? ["py3-none-any"]).map((tag) => buildWheel(release, tag)));
  return release.sdist ? [...wheels, buildSdist(release)] : wheels;
}

export async function buildWheel(release: Release, tag = "py3-none-any"): Promise<Artifact> {
  const info = `${stem(release)}.dist-info`;
  const files: Files = {
    ...code(release),
    ...inFolder(`${stem(release)}.data`, release.data ?? {}),
    ...inFolder(info, distInfo(release, tag)),
  };
  const rows = Object.entries(files).map(([path, data]) => {
    const cell = /[",]/.test(path) ? `"${path.replaceAll('"', '""')}"` : path;
    return `${cell},sha256=${createHash("sha256").update(data).digest("base64url")},${Buffer.byteLength(data)}\n`;
  });
  return {
    fileName: `${stem(release)}-${tag}.whl`,
    content: await zip({ ...files, [`${info}/RECORD`]: `${rows.join("")}${info}/RECORD,,\n` }),
    metadata: coreMetadata(release),
  };
}

export function buildSdist(release: Release): Artifact {
  const pkgInfo =
    release.sdist === "dynamic"
      ? coreMetadata({ ...release, requires: [], extras: {}, headers: ["Dynamic: Requires-Dist"] })
      : coreMetadata(release);
  const files = inFolder(stem(release), { ...sourceTree(release), "PKG-INFO": pkgInfo });
  return { fileName: `${stem(release)}.tar.gz`, content: tarball(files) };
}

/** A project that builds into the release, with its code in src/, optionally below `folder`. */
export function sourceTree(release: Release, folder?: string): Files {
  const { name, version, requires = [], extras = {}, requiresPython, scripts = {}, build = {} } = release;
  const inTree = build.backend !== "index";
  const dependencies =
    release.sdist === "dynamic"
      ? { dynamic: ["dependencies", "optional-dependencies"] }
      : { dependencies: requires, "optional-dependencies": extras };
  const pyproject = {
    project: {
      name,
      version,
      description: release.summary,
      "requires-python": requiresPython,
      ...dependencies,
      scripts,
    },
    "build-system": {
      requires: [...(inTree ? [] : [TINY_BACKEND.name]), ...(build.requires ?? [])],
      "build-backend": "tiny_backend",
      ...(inTree && { "backend-path": ["."] }),
    },
  };
  const files = {
    "pyproject.toml": `${stringify(pyproject).trimEnd()}\n`,
    "tiny.json": JSON.stringify({
      ...build,
      stem: stem(release),
      distInfo: distInfo(release, "py3-none-any"),
    }),
    ...(inTree && BACKEND_FILES),
    ...inFolder("src", code(release)),
  };
  return folder ? inFolder(folder, files) : files;
}

/** Files that start with `#!` are executable. */
export function zip(files: Files): Promise<Buffer> {
  const archive = new ZipFile();
  for (const [path, data] of Object.entries(files)) {
    const content = Buffer.from(data);
    archive.addBuffer(content, path, { mtime: MODIFIED, mode: 0o100000 | fileMode(content) });
  }
  archive.end();
  return buffer(archive.outputStream);
}

export function tarball(files: Files): Buffer {
  const blocks = Object.entries(files).flatMap(([path, data]) => {
    const content = Buffer.from(data);
    const header = Buffer.alloc(512);
    const fields = { path, size: content.length, mode: fileMode(content), mtime: MODIFIED };
    new Header({ ...fields, type: "File", uid: 0, gid: 0 }).encode(header);
    return [header, content, Buffer.alloc(-content.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

function fileMode(content: Buffer): number {
  return content.toString("latin1", 0, 2) === "#!" ? 0o755 : 0o644;
}

function inFolder(folder: string, files: Files): Files {
  return Object.fromEntries(Object.entries(files).map(([path, data]) => [`${folder}/${path}`, data]));
}

function moduleName({ name }: Release): string {
  return name.toLowerCase().replace(/[-_.]+/g, "_");
}

function stem(release: Release): string {
  return `${moduleName(release)}-${release.version}`;
}

function code(release: Release): Files {
  const { name, version, files } = release;
  const source = `__version__ = "${version}"\n\n\ndef main():\n    print("${name} ${version}")\n`;
  return files ?? { [`${moduleName(release)}/__init__.py`]: source };
}

function distInfo(release: Release, tag: string): Record<string, string> {
  const scripts = Object.entries(release.scripts ?? {}).map(([name, target]) => `${name} = ${target}\n`);
  return {
    METADATA: coreMetadata(release),
    WHEEL: `Wheel-Version: 1.0\nGenerator: tiny\nRoot-Is-Purelib: ${tag.endsWith("-any")}\nTag: ${tag}\n`,
    ...(scripts.length > 0 && { "entry_points.txt": `[console_scripts]\n${scripts.join("")}` }),
  };
}

function coreMetadata(release: Release): string {
  const { name, version, summary, requiresPython, requires = [], extras = {}, headers = [] } = release;
  const lines = [
    "Metadata-Version: 2.3",
    `Name: ${name}`,
    `Version: ${version}`,
    ...(summary ? [`Summary: ${summary}`] : []),
    ...(requiresPython ? [`Requires-Python: ${requiresPython}`] : []),
    ...headers,
    ...requires.map((line) => `Requires-Dist: ${line}`),
    ...Object.entries(extras).flatMap(([extra, members]) => [
      `Provides-Extra: ${extra}`,
      ...members.map((line) => {
        const [requirement = "", marker] = line.split(";").map((part) => part.trim());
        return `Requires-Dist: ${requirement} ; ${marker ? `(${marker}) and ` : ""}extra == "${extra}"`;
      }),
    ]),
  ];
  return `${lines.join("\n")}\n`;
}
