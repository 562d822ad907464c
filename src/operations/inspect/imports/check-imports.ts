/** Compares what a project's code imports with what its `pyproject.toml` declares. */
import { join, relative } from "node:path";
import { quote } from "shlex";
import type { Context } from "../../../engine/context.js";
import { findEnvironment } from "../../../engine/environments/environment.js";
import { readInstalledPackages } from "../../../engine/packages/installed-packages.js";
import type { Diagnostic } from "../../../engine/validate.js";
import { type Project, projectName, requireProjectFile } from "../../../project/project.js";
import { memberRequirements } from "../../../project/workspace.js";
import { type FileImports, listImports } from "../../../python/imports.js";
import { pythonVersion } from "../../../python/interpreter.js";
import { normalizeName, type PackageName } from "../../../standards/name.js";
import { TpdmError } from "../../../support/errors.js";
import { readIfExists, toPosix } from "../../../support/files.js";
import { formatKeyPath } from "../../../support/toml.js";
import { parseSyntax, positionOf } from "../../../support/toml-syntax.js";
import { readDeclarations } from "./declarations.js";
import { describeProviders, type Providers } from "./providers.js";
import { createImportResolver, type ModuleOrigin } from "./resolve-import.js";
import { type ImportSettings, readImportSettings } from "./settings.js";
import {
  commandWords,
  developmentFilter,
  developmentPatterns,
  isSourceFile,
  listFiles,
  packageFolder,
  splitCommand,
} from "./source-files.js";
import { createScopes, judgeImport, type Scopes, type Verdict } from "./undeclared.js";
import { judgeDeclaration, type Usage } from "./unused.js";

type ImportDiagnostic = Diagnostic & Verdict & { readonly module?: string };

interface SourceFile extends FileImports {
  /** As messages show it. */
  readonly file: string;
  readonly isDevelopment: boolean;
}

/** One project, with all that is known of it once its files are parsed. */
interface Subject {
  readonly project: Project;
  readonly settings: ImportSettings;
  readonly sources: readonly SourceFile[];
  readonly scopes: Scopes;
  readonly absent: readonly PackageName[];
  readonly usage: Usage;
  resolve(module: string): ModuleOrigin;
}

/** A string such as "redis.conf" looks like a dotted module, but names a file. */
const FILE_NAME = /^\w+\.(cfg|conf|csv|db|html|ini|json|log|md|py|toml|txt|xml|ya?ml)$/;

/** At a workspace's root, each member is checked too, against its own declarations. */
export async function checkImports(context: Context): Promise<{ files: number; problems: Diagnostic[] }> {
  const { project, workspace, cwd } = context;
  requireProjectFile(project);
  const [environment, installed] = [await findEnvironment(context), await readInstalledPackages(context)];
  if (!environment || !installed) {
    throw new TpdmError(
      "no-venv",
      "the project has no environment, so tpdm cannot tell which modules each package provides",
      {
        hint: "run `tpdm install` first",
      },
    );
  }
  const { interpreter } = environment;
  const providers = describeProviders(installed, interpreter.markers);
  const members = workspace.members.map((member) => member.project);
  const subjects: Subject[] = [];
  for (const each of project === workspace.root ? [project, ...members] : [project])
    subjects.push(await readSubject(context, each, interpreter.executable, providers));

  const undeclared = subjects.map(checkSources);
  // The root's groups serve the whole workspace, so what a member uses counts for them.
  const [root, ...others] = subjects.map(({ usage }) => usage);
  for (const usage of others) {
    for (const name of usage.anywhere) root?.anywhere.add(name);
    for (const name of usage.names) root?.names.add(name);
  }
  const problems = subjects.flatMap((subject, i) =>
    [
      ...subject.sources.flatMap((source) => parseFailure(source, pythonVersion(interpreter))),
      ...(undeclared[i] ?? []),
      ...checkDeclarations(subject, providers, relative(cwd, subject.project.path)),
    ].filter((problem) => !isIgnored(problem, subject.settings)),
  );
  return { files: subjects.reduce((sum, { sources }) => sum + sources.length + 1, 0), problems };
}

async function readSubject(
  context: Context,
  project: Project,
  python: string,
  providers: Providers,
): Promise<Subject> {
  const { workspace, cwd } = context;
  const settings = readImportSettings(project, workspace.root);
  const files = listFiles(project.root);
  const included = settings.exclude.length > 0 ? listFiles(project.root, settings.exclude) : files;
  const paths = included.filter(
    (path) => isSourceFile(path) && !hasOwnDependencies(join(project.root, path)),
  );
  const report = await listImports(
    python,
    paths.map((path) => join(project.root, path)),
    context,
  );
  const isDevelopment = developmentFilter(developmentPatterns(project, files), settings.dev);
  const sources = report.files.map((found, i) => {
    const path = paths[i] ?? "";
    return { ...found, file: relative(cwd, join(project.root, path)), isDevelopment: isDevelopment(path) };
  });

  const declarations = readDeclarations(project, workspace);
  const members = project === workspace.root ? memberRequirements(workspace).map(({ name }) => name) : [];
  const declared = new Set([...declarations.map(({ requirement }) => requirement.name), ...members]);
  const absent = [...declared].filter((name) => !providers.byName.has(name));
  const resolve = createImportResolver({
    self: projectName(project),
    files,
    packageFolder: packageFolder(project),
    standard: report.standard,
    providers,
    absent: new Map([...absent.map((name) => [name, undefined] as const), ...settings.modules]),
  });
  const started = sources.flatMap(({ commands }) => commands.flatMap(splitCommand));
  const commands = new Set([...commandWords(project, files), ...started]);
  const usage: Usage = { shipped: new Set(), anywhere: new Set(), names: new Set(), commands };
  return {
    project,
    settings,
    sources,
    scopes: createScopes(declarations, members, providers, projectFlag(project, cwd)),
    absent,
    usage,
    resolve,
  };
}

/** Without it, a hint about a member would change the project that the user is in. */
function projectFlag(project: Project, cwd: string): string {
  const path = toPosix(relative(cwd, project.root));
  return /^(\.\.\/?)*$/.test(path) ? "" : `-p ${quote(path)} `;
}

/** A script with inline metadata (PEP 723) runs in an environment of its own. */
function hasOwnDependencies(path: string): boolean {
  return /^# \/\/\/ script\r?$/m.test(readIfExists(path, "utf8") ?? "");
}

/** Judges each import, and records in `usage` which packages the code uses. */
function checkSources({ sources, scopes, absent, usage, resolve }: Subject): ImportDiagnostic[] {
  const problems = new Map<string, ImportDiagnostic>();
  for (const { file, isDevelopment, imports, mentions } of sources) {
    const use = (packages: readonly PackageName[]): void => {
      for (const name of packages.map((found) => scopes.development.declared.get(found) ?? found)) {
        usage.anywhere.add(name);
        if (!isDevelopment) usage.shipped.add(name);
      }
    };
    for (const text of mentions) {
      usage.names.add(text);
      if (!FILE_NAME.test(text)) use(resolve(text).packages);
    }
    for (const { module, names, guard, line, column } of imports) {
      usage.names.add(module.split(".")[0] ?? "");
      for (const target of names.length > 0 ? names.map((name) => `${module}.${name}`) : [module]) {
        const { isBuiltIn, packages } = resolve(target);
        use(packages);
        // The imported name is part of the answer only if the module before it is a shared namespace.
        const shown = resolve(module).packages.join() === packages.join() ? module : target;
        const site = { module: shown, guard, isDevelopment, packages };
        const verdict = isBuiltIn ? undefined : judgeImport(site, scopes, absent);
        // A hundred tests that import one undeclared module are one problem.
        const key = `${isDevelopment ? "" : file} ${verdict?.severity} ${verdict?.package ?? shown}`;
        if (verdict && !problems.has(key))
          problems.set(key, { ...verdict, file, line, column, module: shown });
      }
    }
  }
  return [...problems.values()];
}

function checkDeclarations(
  { project, scopes, usage }: Subject,
  providers: Providers,
  file: string,
): ImportDiagnostic[] {
  const syntax = parseSyntax(project.file.text);
  const evidence = { self: projectName(project), usage, scopes, providers };
  return scopes.declarations.flatMap((declaration) => {
    const path = declaration.item?.path;
    const verdict = path && judgeDeclaration(declaration, evidence);
    return verdict ? [{ ...verdict, file, ...positionOf(syntax, path), key: formatKeyPath(path) }] : [];
  });
}

/** An unread file could hide any import, so the check cannot pass without it. Tests often hold templates. */
function parseFailure({ file, error, isDevelopment }: SourceFile, python: string): ImportDiagnostic[] {
  if (!error) return [];
  const message = `Python ${python} cannot parse this file: ${error.message}`;
  const hint = "correct it, or list it under `exclude` in [tool.tpdm.imports]";
  return [
    {
      rule: "unchecked",
      severity: isDevelopment ? "warning" : "error",
      file,
      line: error.line,
      message,
      hint,
    },
  ];
}

function isIgnored({ package: name, module }: ImportDiagnostic, { ignore }: ImportSettings): boolean {
  const parts = module?.split(".") ?? [];
  const modules = parts.map((_, i) => normalizeName(parts.slice(0, i + 1).join(".")));
  return [name ?? "", ...modules].some((candidate) => ignore.has(candidate));
}
