/** Reads pip's requirements file format, with the files that `-r` and `-c` bring in. */
import { dirname, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseRequirementLine, type RequirementLine } from "../standards/requirement.js";
import { expandHome, type Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { isInside, statIfExists } from "../support/files.js";
import { LIMITS } from "../support/limits.js";
import { readTextFile } from "../support/text.js";
import { logicalLines, type PipOption, splitLine } from "./requirements-syntax.js";

export interface ListedRequirement extends RequirementLine {
  /** `algorithm:hex`, from `--hash`. */
  readonly hashes: readonly string[];
  /** `file:line` */
  readonly place: string;
}

export interface PlacedOption extends PipOption {
  /** `file:line` */
  readonly place: string;
}

export interface RequirementsFile {
  /** A relative path stays as written: pip reads it from the current directory, not from the file's. */
  readonly requirements: readonly ListedRequirement[];
  /** What the files named by `-c` list. */
  readonly constraints: readonly ListedRequirement[];
  /** All but `-r`, `-c`, `-e` and `--hash`, in order. A `--find-links` beside its file is made absolute. */
  readonly options: readonly PlacedOption[];
}

export interface RequirementsFileOptions {
  readonly env: Variables;
  /** Without it, a file at an HTTP address is an error. */
  readonly fetchText?: ((url: string) => Promise<string>) | undefined;
  /** Messages name the files below this directory by their relative paths. */
  readonly cwd?: string | undefined;
  /** Leave `${NAME}` in URLs, for a result that is to be stored: the value may be a secret. */
  readonly keepUrlVariables?: boolean | undefined;
}

const HTTP = /^https?:\/\//i;
const ARCHIVE = /\.(whl|zip|tgz|tbz|txz|tar(\.\w+)?)(\[[^\]]*\])?$/i;

/** `location` is an absolute path or a URL. */
export async function readRequirementsFile(
  location: string,
  options: RequirementsFileOptions,
): Promise<RequirementsFile> {
  const found = {
    requirements: [] as ListedRequirement[],
    constraints: [] as ListedRequirement[],
    options: [] as PlacedOption[],
  };
  const seen = new Set<string>();
  const shown = (file: string): string =>
    options.cwd && !HTTP.test(file) && isInside(options.cwd, file) ? relative(options.cwd, file) : file;

  const visit = async (
    file: string,
    list: "requirements" | "constraints",
    trail: readonly string[],
    from?: string,
  ): Promise<void> => {
    const lead = from ? `${from}: ` : "";
    if (trail.includes(file) || trail.length > LIMITS.includeDepth) {
      const route = [...trail.slice(-5), file].map(shown).join(" -> ");
      throw new TpdmError("invalid-requirements-file", `${lead}the files include each other: ${route}`);
    }
    if (seen.has(`${list} ${file}`)) return;
    seen.add(`${list} ${file}`);
    const text = HTTP.test(file) ? await options.fetchText?.(file) : readTextFile(file)?.text;
    if (text === undefined) {
      const reason = HTTP.test(file) ? "only a local file can be used here" : "there is no such file";
      throw new TpdmError("no-requirements-file", `${lead}cannot read ${shown(file)}: ${reason}`);
    }
    for (const line of logicalLines(text)) {
      const place = `${shown(file)}:${line.number}`;
      const { requirement, given } = at(place, () => readLine(line.text, options));
      if (requirement) found[list].push({ ...requirement, place });
      for (const { name, value } of given) {
        if (name === "--requirement" || name === "--constraint") {
          const next = at(place, () => locate(expandSet(value, options.env), file, options.env));
          await visit(next, name === "--constraint" ? "constraints" : list, [...trail, file], place);
          continue;
        }
        const isKept = options.keepUrlVariables && name !== "--trusted-host";
        const expanded = isKept ? value : expandSet(value, options.env);
        found.options.push({
          name,
          value: name === "--find-links" ? beside(expanded, file) : expanded,
          place,
        });
      }
    }
  };
  await visit(/^file:/i.test(location) ? pathOfUrl(location) : location, "requirements", []);
  return found;
}

function readLine(
  line: string,
  { env, keepUrlVariables }: RequirementsFileOptions,
): { requirement?: Omit<ListedRequirement, "place">; given: PipOption[] } {
  const { subject, options } = splitLine(keepUrlVariables ? line : expandSet(line, env));
  const valuesOf = (wanted: string): string[] =>
    options.filter(({ name }) => name === wanted).map(({ value }) => value);
  const given = options.filter(({ name }) => name !== "--hash" && name !== "--editable");
  const [editable] = valuesOf("--editable");
  const hashes = valuesOf("--hash").map(readHash);
  const text = editable ?? subject;
  if (!text) {
    if (hashes.length === 0) return { given };
    throw new TpdmError("invalid-requirements-file", "--hash belongs to no requirement", {
      hint: "end the line before it with a backslash",
    });
  }
  const parse = (written: string): RequirementLine =>
    parseRequirementLine(editable ? `-e ${markPath(written, true)}` : markPath(written, false), true);
  const expanded = parse(expandSet(text, env));
  const requirement =
    keepUrlVariables && expanded.link && expanded.link.kind !== "path" ? parse(text) : expanded;
  return { requirement: { ...requirement, hashes }, given };
}

/** pip takes `libs/a` and `a-1.0.zip` for paths, though they start like names. */
function markPath(written: string, isEditable: boolean): string {
  const text = written.replace(/^(["'])(.*?)\1/, "$2");
  const head = (text.split(";")[0] ?? "").trim();
  if (!/^\w/.test(head) || /^[\w.-]+\s*(\[[^\]]*\])?\s*@|^[\w+.-]+:|^(git|hg|svn|bzr)\+/.test(head))
    return text;
  if (/[<>=]/.test(head.split("#")[0] ?? "")) return text;
  return isEditable || /[/\\]/.test(head) || ARCHIVE.test(head) ? `./${text}` : text;
}

function readHash(value: string): string {
  if (/^sha(256|384|512):[0-9a-f]+$/i.test(value)) return value.toLowerCase();
  throw new TpdmError("invalid-requirements-file", `"${value}" is not a hash`, {
    hint: "write sha256:, sha384: or sha512: and then the digest in hexadecimal",
  });
}

/** As in pip, the name is in capitals, and a variable that is unset or empty stays as written. */
function expandSet(text: string, env: Variables): string {
  return text.replace(/\$\{(?!PROJECT_ROOT\})([A-Z0-9_]+)\}/g, (whole, name: string) => env[name] || whole);
}

function locate(reference: string, parent: string, env: Variables): string {
  if (HTTP.test(reference)) return reference;
  if (!HTTP.test(parent)) {
    return /^file:/i.test(reference)
      ? pathOfUrl(reference)
      : resolve(dirname(parent), expandHome(reference, env));
  }
  const url = URL.canParse(reference, parent) ? new URL(reference, parent).href : "";
  if (HTTP.test(url)) return url;
  throw new TpdmError("invalid-requirements-file", `a remote file cannot include ${reference}`);
}

function pathOfUrl(url: string): string {
  try {
    return fileURLToPath(url);
  } catch (cause) {
    throw new TpdmError("invalid-requirements-file", `${url} does not name a local file`, { cause });
  }
}

function beside(reference: string, file: string): string {
  if (HTTP.test(file)) return reference;
  const path = resolve(dirname(file), reference);
  return statIfExists(path) ? path : reference;
}

function at<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof TpdmError)) throw error;
    throw new TpdmError(error.code, `${place}: ${error.message}`, { hint: error.hint, detail: error.detail });
  }
}
