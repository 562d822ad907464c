/**
 * Finds the directory that pdm-backend's editable wheel adds to `sys.path`.
 *
 * The backend also copies into that wheel each included file that is neither Python nor inside a package
 * that it found. The checks here admit only layouts in which there can be no such file.
 */
import { existsSync, realpathSync } from "node:fs";
import { join, posix } from "node:path";
import { type Project, pdmSettings } from "../../project/project.js";
import { isFile, isFolder, listFolder } from "../../support/files.js";
import { isPlainPath, onlyKeys, requireSupported } from "./fallback.js";

export function importRoot(project: Project): string {
  const { root } = project;
  const build = pdmSettings(project).at("build");
  onlyKeys(build, [
    "package-dir",
    "includes",
    "excludes",
    "source-includes",
    "editable-backend",
    "is-purelib",
  ]);
  requireSupported(!existsSync(join(root, "pdm_build.py")), "it has a build hook");
  requireSupported(
    (build.at("editable-backend").string() ?? "path") === "path",
    "it has another editable-backend",
  );
  requireSupported(build.at("is-purelib").boolean() !== false, "it is not pure");
  const [includes = [], excludes = [], sourceOnly = []] = ["includes", "excludes", "source-includes"].map(
    (key) => {
      const paths = build
        .at(key)
        .strings()
        .map((path) => path.replace(/\/$/, ""));
      requireSupported(paths.every(isPlainPath), `its ${key} are not plain paths`);
      return paths;
    },
  );

  requireSupported(
    ![...excludes, ...sourceOnly].some((path) => /^\.gitignore$|\.pth$/.test(path)),
    "it excludes a file of the wheel",
  );
  const isInSrc =
    includes.length === 0
      ? isFolder(join(root, "src"))
      : includes.some((path) => `${path}/`.startsWith("src/")) && !excludes.includes("src");
  const folder = (build.at("package-dir").string() ?? (isInSrc ? "src" : ".")) || ".";
  requireSupported(
    folder === "." || (isPlainPath(folder) && isFolder(join(root, folder))),
    "its package-dir is unusual",
  );
  const isPackage = (path: string): boolean => isFile(join(root, path, "__init__.py"));
  for (const path of includes) {
    const isTopPackage =
      posix.dirname(path) === folder && !posix.basename(path).includes(".") && isPackage(path);
    requireSupported(isTopPackage, `it includes ${path}, which is no top-level package`);
  }
  const leavesOutTests = folder === "." && (sourceOnly.length === 0 || sourceOnly.includes("tests"));
  for (const name of includes.length === 0 ? listFolder(join(root, folder)) : []) {
    const path = join(folder, name);
    const isOdd = name.includes(".") || (name === "tests" && !leavesOutTests);
    const isCopied = /(-stubs|\.py)$/.test(name) ? isFolder(join(root, path)) : isOdd && isPackage(path);
    requireSupported(!isCopied, `the backend may copy files from ${path}`);
  }

  const real = realpathSync.native(join(root, folder));
  requireSupported(!/\p{Cc}/u.test(real), "its path has unusual characters");
  return real;
}
