/** Finds what older releases of PDM left in a project, and brings it up to date, for `tpdm fix`. */
import { createHash } from "node:crypto";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import type { Context } from "../../engine/context.js";
import { SAVED_PYTHON_FILE } from "../../engine/environments/project-venvs.js";
import { lockName, lockPath } from "../../engine/read-lockfile.js";
import { pdmSettings } from "../../project/project.js";
import { removeValue, setValue } from "../../project/toml-edit.js";
import { compareVersions, parseVersion, tryParseVersion } from "../../standards/version.js";
import { IS_WINDOWS, userFolder } from "../../support/environment.js";
import {
  type FileWrite,
  isFile,
  isFolder,
  removeTree,
  writeAtomic,
  writeTogether,
} from "../../support/files.js";
import { encodeText, PLAIN_STYLE, readTextFile } from "../../support/text.js";
import { parseToml } from "../../support/toml.js";
import { TomlReader } from "../../support/toml-reader.js";

export interface Problem {
  readonly description: string;
  fix(): void;
}

/** By PDM's names for them. Each gives undefined if the project does not have the problem. */
export const FIXERS: Readonly<Record<string, (context: Context) => Problem | undefined>> = {
  "project-config": oldConfigFile,
  "project-plugins": oldPluginFolder,
  "package-type": packageType,
  "deprecated-cross-platform": crossPlatform,
};

function oldConfigFile({ project: { root }, config }: Context): Problem | undefined {
  const old = join(root, ".pdm.toml");
  if (!isFile(old)) return undefined;
  const valuesOf = (path: string): ReadonlyMap<string, TomlReader> =>
    config.files.find((file) => file.path === path)?.values ?? new Map();
  const fix = (): void => {
    const writes: FileWrite[] = [{ path: old, content: undefined }];
    const [saved, current, ignore] = [
      join(root, SAVED_PYTHON_FILE),
      join(root, "pdm.toml"),
      join(root, ".gitignore"),
    ];
    const python = valuesOf(old).get("python.path")?.string();
    if (python && !isFile(saved)) writes.push({ path: saved, content: python });

    const before = readTextFile(current) ?? { text: "", style: PLAIN_STYLE };
    let { text } = before;
    for (const [name, { path, value }] of valuesOf(old)) {
      if (name !== "python.path" && !valuesOf(current).has(name) && value !== undefined)
        text = setValue(text, path, value);
    }
    if (text !== before.text) writes.push({ path: current, content: encodeText({ ...before, text }) });

    const rules = readTextFile(ignore);
    if (rules && !rules.text.includes(SAVED_PYTHON_FILE)) {
      const edited = rules.text.replace(/^(\/?)\.pdm\.toml$/m, `$1${SAVED_PYTHON_FILE}`);
      writes.push({ path: ignore, content: encodeText({ ...rules, text: edited }) });
    }
    writeTogether(writes);
  };
  return { description: `.pdm.toml has become pdm.toml and ${SAVED_PYTHON_FILE}`, fix };
}

/** tpdm loads no plugins, so they go where PDM will look for them. */
function oldPluginFolder({ project: { root }, config, env }: Context): Problem | undefined {
  const old = join(root, ".pdm-plugins");
  if (!isFolder(old)) return undefined;
  const fix = (): void => {
    const isShared = env.PDM_CACHE_DIR || config.fileOf("cache_dir");
    const cache = isShared ? config.folder("cache_dir") : userFolder("cache", "pdm", env);
    const digest = createHash("sha224")
      .update(IS_WINDOWS ? root.toLowerCase() : root)
      .digest("hex");
    const target = join(cache, "plugins", `${basename(root)}-${digest.slice(0, 12)}`);
    removeTree(target);
    cpSync(old, target, { recursive: true, verbatimSymlinks: true });
    removeTree(old);
  };
  return { description: ".pdm-plugins belongs in PDM's cache", fix };
}

function packageType({ project }: Context): Problem | undefined {
  const field = pdmSettings(project).at("package-type");
  if (!field.exists) return undefined;
  const isLibrary = field.string() === "library";
  const fix = (): void => {
    const text = removeValue(
      setValue(project.file.text, ["tool", "pdm", "distribution"], isLibrary),
      field.path,
    );
    writeAtomic(project.path, encodeText({ ...project.file, text }));
  };
  return { description: `package-type = "${field.string()}" has become distribution = ${isLibrary}`, fix };
}

function crossPlatform(context: Context): Problem | undefined {
  const [path, place] = [lockPath(context), lockName(context)];
  const file = readTextFile(path);
  if (!file?.text.includes("cross_platform")) return undefined;
  const metadata = new TomlReader({ place, text: file.text }, parseToml(file.text, place)).at("metadata");
  const version = tryParseVersion(metadata.at("lock_version").string() ?? "");
  const item = metadata
    .at("strategy")
    .items()
    .find(({ value }) => value === "cross_platform");
  // In a lockfile from before targets, the strategy still means something.
  if (!item || !version || compareVersions(version, parseVersion("4.5.0")) < 0) return undefined;
  return {
    description: `${place} lists the strategy cross_platform, which targets have replaced`,
    fix: () => writeAtomic(path, encodeText({ ...file, text: removeValue(file.text, item.path) })),
  };
}
