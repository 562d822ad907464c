/** Finds a project's source files, and tells the code that it ships from the code that develops it. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import ignore, { type Ignore } from "ignore";
import { isDistribution, PROJECT_FILE, type Project } from "../../../project/project.js";
import { explainSystemError } from "../../../support/errors.js";
import { isFile, isFolder, readIfExists } from "../../../support/files.js";

const NEVER_SOURCE = [
  "__pycache__/",
  "__pypackages__/",
  "node_modules/",
  "/build/",
  "/dist/",
  ".*",
  "!.github",
];

const DEVELOPMENT = [
  ...["tests/", "test/", "test_*.py", "*_test.py", "tests.py", "conftest.py", "*.ipynb", "*.pyi", ".github/"],
  ...["docs", "doc", "examples", "example", "benchmarks", "bench", "scripts", "tools", "testing"].map(
    (name) => `/${name}/`,
  ),
  ...["/*[-_]tests/", "/tests[-_]*/", "/e2e/"],
  ...["noxfile", "fabfile", "duties", "dodo", "locustfile"].map((name) => `/${name}.py`),
];

/**
 * The files below `root`, as relative paths with forward slashes. Virtual environments, other projects and
 * whatever a `.gitignore` names are left out.
 */
export function listFiles(root: string, exclude: readonly string[] = []): string[] {
  const walk = (folder: string, outer: readonly (readonly [base: string, rules: Ignore])[]): string[] => {
    const own = readIfExists(join(root, folder, ".gitignore"), "utf8");
    const rules = own === undefined ? outer : [...outer, [folder, ignore().add(own)] as const];
    return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
      const path = `${folder}${entry.name}${entry.isDirectory() ? "/" : ""}`;
      if (/^\.+$/.test(entry.name) || rules.some(([base, rule]) => rule.ignores(path.slice(base.length))))
        return [];
      if (!entry.isDirectory()) return isFile(join(root, path)) ? [path] : [];
      const isForeign = [PROJECT_FILE, "pyvenv.cfg", "conda-meta/history"].some((name) =>
        isFile(join(root, path, name)),
      );
      return isForeign ? [] : walk(path, rules);
    });
  };
  try {
    return walk("", [["", ignore().add([...NEVER_SOURCE, ...exclude])]]).sort();
  } catch (error) {
    throw explainSystemError(error, root);
  }
}

/** Tells by its path whether a file is a test, an example or the like. A `!` pattern takes a default back. */
export function developmentFilter(
  layout: readonly string[] = [],
  own: readonly string[] = [],
): (path: string) => boolean {
  const rules = ignore().add([...layout, ...DEVELOPMENT, ...own]);
  return (path) => rules.ignores(path);
}

/** The directory that holds the project's packages, if that is not the project's own directory. */
export function packageFolder(project: Project): string | undefined {
  const tool = project.document.at("tool");
  const named = tool
    .at("pdm", "build", "package-dir")
    .string()
    ?.replace(/^\.\/?|\/$/g, "");
  if (named !== undefined) return named || undefined;
  return isFolder(join(project.root, "src")) ? "src" : undefined;
}

/** A package with a `src` layout ships nothing outside that directory. */
export function developmentPatterns(project: Project, files: readonly string[]): string[] {
  const folder = isDistribution(project) ? packageFolder(project) : undefined;
  const hasCode = files.some((path) => path.startsWith(`${folder}/`) && path.endsWith(".py"));
  return folder && hasCode ? ["/*", `!/${folder.split("/")[0]}/`] : [];
}

/** Build scripts and noxfiles run in other environments than the project's, with other packages. */
export function isSourceFile(path: string): boolean {
  return /\.(py[iw]?|ipynb)$/.test(path) && !/^(setup|pdm_build|hatch_build|noxfile|toxfile)\.py$/.test(path);
}

/** The words in the project's tasks, container files, shell scripts and CI jobs, any of which may be a command. */
export function commandWords(project: Project, files: readonly string[]): Set<string> {
  const runsCommands =
    /(^|\/)(Procfile|(Docker|Container|Make|just)file[^/]*|[^/]*\.(sh|ya?ml|service|ini))$/i;
  const tasks = ["scripts", "matrix"].map((key) => project.document.at("tool", "pdm", key).value ?? "");
  const texts = files
    .filter((path) => runsCommands.test(path))
    .map((path) => readIfExists(join(project.root, path), "utf8") ?? "");
  const taskText = JSON.stringify(tasks).replace(/"[\w-]+":|\\[nt]/g, " ");
  return new Set([taskText, ...texts].flatMap(splitCommand));
}

/** Gives each word, and for `python -m a.b` also `-m a`. */
export function splitCommand(text: string): string[] {
  const modules = [...text.matchAll(/-m["', ]+(\w+)/g)].map(([, module]) => `-m ${module}`);
  return [...(text.match(/[\w.-]+/g) ?? []), ...modules];
}
