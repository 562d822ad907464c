/** Reads what a command line says about a tool: `ruff`, `ruff@0.6.9`, a requirement, a path or a URL. */
import { resolve } from "node:path";
import { isValidName } from "../../standards/name.js";
import { parseRequirementLine, type RequirementLine } from "../../standards/requirement.js";
import { expandHome, type Variables } from "../../support/environment.js";
import { toPosix } from "../../support/files.js";

export interface ToolRequest {
  /** The package that provides the commands. */
  readonly main: RequirementLine;
  /** Further packages for its environment, such as plugins. */
  readonly additions: readonly RequirementLine[];
  /** The user wrote `@latest`, so no recorded or installed version will do. */
  readonly wantsLatest: boolean;
  /** A version or the path of a Python. */
  readonly python: string | undefined;
}

export interface ToolWords {
  readonly with?: readonly string[] | undefined;
  readonly python?: string | undefined;
  readonly editable?: boolean | undefined;
}

interface Place {
  readonly cwd: string;
  readonly env: Variables;
}

const AT_VERSION = /^([\w.-]+(?:\[[^\]]*\])?)@(latest|v?\d[\w.!+*-]*)$/;

export function parseToolRequest(text: string, words: ToolWords, place: Place): ToolRequest {
  return {
    main: parseLine(words.editable ? `-e ${/^\w[^:@]*$/.test(text) ? "./" : ""}${text}` : text, place),
    additions: (words.with ?? []).flatMap(splitNames).map((line) => parseLine(line, place)),
    wantsLatest: AT_VERSION.exec(text)?.[2] === "latest",
    python: words.python,
  };
}

/** `--with a,b` names two packages, but the comma of `a>=1,<2` belongs to one requirement. */
function splitNames(text: string): string[] {
  const parts = text.split(",").map((part) => part.trim());
  return parts.every(isValidName) ? parts : [text];
}

/** A path becomes absolute, since a tool is upgraded and run from other directories. */
function parseLine(text: string, { cwd, env }: Place): RequirementLine {
  const [, name, version] = AT_VERSION.exec(text) ?? [];
  const isLocalFile = /^[\w.-][^@:]*(\/|\.(whl|zip|tar\.gz)$)/.test(text) && !/^(\.|-e )/.test(text);
  const line = parseRequirementLine(
    name ? `${name}${version === "latest" ? "" : `==${version}`}` : isLocalFile ? `./${text}` : text,
  );
  if (line.link?.kind !== "path") return line;
  return { ...line, link: { ...line.link, path: toPosix(resolve(cwd, expandHome(line.link.path, env))) } };
}

/** Whether the request leaves the version open, so that a recorded or installed tool can answer it. */
export function isBareName({ main, wantsLatest }: ToolRequest): boolean {
  return !wantsLatest && !main.link && main.specifier.clauses.length === 0 && main.extras.length === 0;
}
