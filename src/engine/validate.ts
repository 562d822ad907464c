/** Validates projects and built distributions strictly, and reports every problem. */
import { dirname, join, relative } from "node:path";
import { ParseError, parseTOML } from "toml-eslint-parser";
import { PROJECT_FILE, parseProject } from "../project/project.js";
import type { Rule, Severity } from "../project/validation/findings.js";
import { validateProject } from "../project/validation/pyproject.js";
import { readMatrix } from "../scripts/matrix.js";
import { findTask, SHARED, sharedOptions } from "../scripts/task.js";
import { excerpt, TpdmError } from "../support/errors.js";
import { isFile, isFolder, listFolder } from "../support/files.js";
import { redact } from "../support/redact.js";
import { foreignStyle, readTextFile } from "../support/text.js";
import { formatKeyPath } from "../support/toml.js";
import { parseSyntax, positionOf } from "../support/toml-syntax.js";

export interface Diagnostic {
  readonly severity: Severity;
  /** From the current directory. A file in an archive follows the archive's path after a `!`. */
  readonly file: string;
  readonly line?: number | undefined;
  readonly column?: number | undefined;
  /** Such as `project.dependencies[2]`. */
  readonly key?: string | undefined;
  readonly message: string;
  readonly hint?: string | undefined;
  readonly excerpt?: string | undefined;
}

const ARCHIVE = /\.(whl|zip|tgz|tar\.gz)$/i;

/** The files that a path stands for: itself, a directory's `pyproject.toml`, or else the directory's archives. */
export function filesToCheck(path: string, cwd: string): string[] {
  const place = relative(cwd, path) || ".";
  if (isFile(path)) {
    if (ARCHIVE.test(path) || /\.toml$/i.test(path)) return [path];
    throw new TpdmError(
      "unknown-format",
      `cannot check ${place}: it is not a ${PROJECT_FILE}, .whl, .tar.gz or .zip file`,
    );
  }
  if (!isFolder(path))
    throw new TpdmError("no-file", `cannot check ${place}: there is no such file or directory`);
  if (isFile(join(path, PROJECT_FILE))) return [join(path, PROJECT_FILE)];
  const archives = listFolder(path).filter((name) => ARCHIVE.test(name));
  if (archives.length > 0) return archives.map((name) => join(path, name));
  throw new TpdmError("no-project", `there is no ${PROJECT_FILE}, wheel or source distribution in ${path}`, {
    hint: "run `tpdm init` to start a project here",
  });
}

/** `path` is absolute. */
export async function checkFile(path: string, cwd: string): Promise<Diagnostic[]> {
  const file = relative(cwd, path);
  const problems = ARCHIVE.test(path) ? await checkDistribution(path, file) : checkProjectFile(path, file);
  return problems.map((problem) => ({
    ...problem,
    message: redact(problem.message),
    hint: problem.hint && redact(problem.hint),
  }));
}

async function checkDistribution(path: string, file: string): Promise<Diagnostic[]> {
  const { checkArchive } = await import("../formats/archive-check.js");
  return (await checkArchive(path)).map(({ member, ...problem }) => ({
    ...problem,
    file: member ? `${file}!${member}` : file,
  }));
}

const scripts: Rule = (table, findings) => {
  const tasks = new Map(table.entries());
  for (const [name, definition] of tasks) {
    findings.check(definition, () => (name === SHARED ? sharedOptions(tasks) : findTask(tasks, name)));
  }
};

const matrix: Rule = (table, findings) => {
  for (const [name, definition] of table.entries()) {
    findings.check(definition, () => {
      readMatrix(table, name);
      findings.check(definition.at("scripts"), scripts);
    });
  }
};

function checkProjectFile(path: string, file: string): Diagnostic[] {
  try {
    const content = readTextFile(path);
    if (!content) throw new TpdmError("no-file", `${file}: there is no such file`);
    const findings = validateProject(parseProject(dirname(path), content, file), { scripts, matrix });
    const syntax = parseSyntax(content.text);
    const lines = content.text.split(/\r?\n/);
    const problems = findings.map(({ severity, path: keys, problem, hint, detail }): Diagnostic => {
      const { line, column } = positionOf(syntax, keys);
      const key = formatKeyPath(keys);
      const text = lines[line - 1] ?? "";
      const isShown = !problem.startsWith("is missing") && !/password/i.test(text) && redact(text) === text;
      const shown = isShown ? (detail ?? excerpt(text, column - 1)) : undefined;
      return { severity, file, line, column, key, message: `${key} ${problem}`, hint, excerpt: shown };
    });
    const style = foreignStyle(content.style);
    if (style) {
      const message = `the file ${style}, which Python's own tools reject`;
      problems.push({ severity: "error", file, line: 1, column: 1, message, hint: "save it as plain UTF-8" });
    }
    problems.push(...newerSyntax(content.text, file));
    // A matrix that others extend is read once for each of them.
    const unique = new Map(problems.map((problem) => [problem.message, problem]));
    return [...unique.values()].sort(
      (a, b) => (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0),
    );
  } catch (error) {
    if (!(error instanceof TpdmError) || !error.message.startsWith(file)) throw error;
    const [, line, column, message = ""] =
      /^(?::(\d+))?(?::(\d+))?:? (.*)$/s.exec(error.message.slice(file.length)) ?? [];
    const position = { line: line ? Number(line) : undefined, column: column ? Number(column) : undefined };
    return [{ severity: "error", file, ...position, message, hint: error.hint, excerpt: error.detail }];
  }
}

/** tpdm reads TOML 1.1, but the `tomllib` that pip and the backends use reads only 1.0 before Python 3.15. */
function newerSyntax(text: string, file: string): Diagnostic[] {
  try {
    parseTOML(text, { tomlVersion: "1.0" });
    return [];
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const { lineNumber: line, column } = error;
    const hint = "keep an inline table on one line, with no comma at its end";
    return [
      {
        severity: "error",
        file,
        line,
        column: column + 1,
        message: "this is TOML 1.1, which Python before 3.15 cannot read",
        hint,
      },
    ];
  }
}
