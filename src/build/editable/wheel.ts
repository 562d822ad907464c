/**
 * The editable wheel of a plain pdm-backend project, written without Python or a build environment.
 *
 * Such a wheel is metadata and one `.pth` file. pdm-compat/ compares it with the backend's, from which it
 * differs only in naming its generator. Whatever is unusual, or wrong, is left to the backend.
 */
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { ZipFile } from "yazl";
import { loadProject, type Project, requiresPython } from "../../project/project.js";
import { normalizeName } from "../../standards/name.js";
import { formatRecordRow } from "../../standards/record.js";
import { parseRequirement } from "../../standards/requirement.js";
import { admits } from "../../standards/specifier.js";
import { parseVersion } from "../../standards/version.js";
import type { Variables } from "../../support/environment.js";
import { explainSystemError, TpdmError } from "../../support/errors.js";
import type { Reporter } from "../../support/events.js";
import { foreignStyle } from "../../support/text.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { compareText } from "../../support/words.js";
import { requireSupported } from "./fallback.js";
import { importRoot } from "./import-root.js";
import { projectMetadata } from "./metadata.js";

/** The release of pdm-backend that this imitates. */
export const IMITATED_VERSION = "2.5.0";

export interface EditableOptions {
  readonly configSettings: object;
  /** Without isolation, the environment may hold plugins for the backend. */
  readonly isIsolated?: boolean;
  readonly isCustomized?: boolean;
  readonly env: Variables;
  readonly reporter: Reporter;
}

interface Wheel {
  readonly fileName: string;
  readonly files: ReadonlyMap<string, Buffer | string>;
}

/** Returns the path of the wheel in `output`, or undefined if the backend has to build it. */
export async function writeEditableWheel(
  folder: string,
  output: string,
  { configSettings, isIsolated = true, isCustomized = false, env, reporter }: EditableOptions,
): Promise<string | undefined> {
  let wheel: Wheel;
  try {
    const project = loadProject(folder, process.cwd());
    const system = project.document.at("build-system");
    if (system.at("build-backend").value !== "pdm.backend") return undefined;
    const hasSettings = Object.keys(configSettings).length > 0 || env.PDM_BUILD_NO_CLEAN !== undefined;
    requireSupported(isIsolated && !isCustomized && !hasSettings, "the build has settings");
    requireSupported(
      isPlainSystem(system) && !foreignStyle(project.file.style),
      "its [build-system] is unusual",
    );
    wheel = describeWheel(project);
  } catch (error) {
    if (!(error instanceof TpdmError)) throw error;
    reporter({ kind: "debug", message: `Leaving ${folder} to its backend: ${error.message}` });
    return undefined;
  }
  const zip = new ZipFile();
  for (const [path, content] of wheel.files)
    zip.addBuffer(Buffer.from(content), path, {
      mtime: new Date(2016, 0, 1),
      mode: 0o100644,
      compress: false,
    });
  zip.end();
  const path = join(output, wheel.fileName);
  try {
    writeFileSync(path, await buffer(zip.outputStream));
  } catch (error) {
    throw explainSystemError(error, path);
  }
  return path;
}

/** Any further requirement could be a plugin. */
function isPlainSystem(system: TomlReader): boolean {
  const [only, ...more] = system
    .at("requires")
    .strings()
    .map((line) => parseRequirement(line));
  if (only?.name !== "pdm-backend" || more.length > 0 || system.at("backend-path").exists) return false;
  return (
    !only.link &&
    !only.marker &&
    only.extras.length === 0 &&
    admits(only.specifier, parseVersion(IMITATED_VERSION))
  );
}

function describeWheel(project: Project): Wheel {
  const { name, version, text, licenseFiles } = projectMetadata(project);
  const stem = normalizeName(name).replaceAll("-", "_");
  const info = `${stem}-${version}.dist-info`;
  const tag = `${admits(requiresPython(project), parseVersion("2.7")) ? "py2.py3" : "py3"}-none-any`;
  const files = new Map<string, Buffer | string>([
    // The backend packs the one that it keeps in its build folder.
    [".gitignore", "*\n"],
    [`${info}/METADATA`, text],
    [
      `${info}/WHEEL`,
      `Wheel-Version: 1.0\nGenerator: tpdm (${TPDM_VERSION})\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
    ],
    [`${info}/entry_points.txt`, entryPoints(project.document.at("project"))],
    [`_editable_impl_${stem}.pth`, importRoot(project)],
  ]);
  for (const file of licenseFiles)
    files.set(`${info}/licenses/${file}`, readFileSync(join(project.root, file)));
  const rows = [...files].map(([path, content]) => ({
    path,
    hash: `sha256=${createHash("sha256").update(content).digest("base64url")}`,
    size: Buffer.byteLength(content),
  }));
  const record = [
    ...rows.sort((a, b) => compareText(a.path, b.path)),
    { path: `${info}/RECORD`, hash: "", size: undefined },
  ];
  files.set(`${info}/RECORD`, record.map(formatRecordRow).join(""));
  return { fileName: `${stem}-${version}-${tag}.whl`, files };
}

function entryPoints(table: TomlReader): string {
  const own = table.at("entry-points").entries();
  const isPlain = ([group]: [string, TomlReader]): boolean =>
    /^\w+(\.\w+)*$/.test(group) && !/^(console|gui)_scripts$/.test(group);
  requireSupported(own.every(isPlain), "a group of entry points is unusual");
  const sorted = (entries: [string, TomlReader][]): [string, TomlReader][] =>
    entries.sort(([a], [b]) => compareText(a, b));
  return sorted([...own, ["console_scripts", table.at("scripts")], ["gui_scripts", table.at("gui-scripts")]])
    .map(([group, entries]) => {
      const lines = sorted(entries.entries()).map(
        ([name, target]) => `${name} = ${target.requiredString()}\n`,
      );
      return `[${group}]\n${lines.join("")}\n`;
    })
    .join("");
}
