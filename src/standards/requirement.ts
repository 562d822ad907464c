/**
 * Parses and prints requirements (PEP 508), and the looser lines that PDM and pip also take: `-e`, bare URLs and
 * paths.
 */
import { excerpt, TpdmError } from "../support/errors.js";
import { redact } from "../support/redact.js";
import { parseWheelName } from "./file-name.js";
import { type Link, linkUrl, parseLink, splitFragment, urlFileName } from "./link.js";
import { type MarkerExpression, parseMarker } from "./marker/expression.js";
import { formatMarkerAsPdm } from "./marker/pdm-format.js";
import { isValidName, normalizeName, type PackageName, withExtras } from "./name.js";
import {
  ANY_VERSION,
  diagnoseSpecifier,
  formatSpecifier,
  parseLenientSpecifier,
  type Specifier,
  tryParseSpecifier,
} from "./specifier.js";

/** A requirement that may lack a name, which then has to be read from what its link points to. */
export interface RequirementLine {
  readonly name: PackageName | undefined;
  /** The name as its author spelt it. */
  readonly spelling: string | undefined;
  /** Sorted, and spelt as written. */
  readonly extras: readonly string[];
  readonly specifier: Specifier;
  readonly marker: MarkerExpression | undefined;
  readonly link: Link | undefined;
  readonly editable: boolean;
}

export interface Requirement extends RequirementLine {
  readonly name: PackageName;
  readonly spelling: string;
}

const HEAD = /^\s*([a-z0-9](?:[\w.-]*[a-z0-9])?)\s*(?:\[([^\]]*)\]\s*)?/i;
const BARE_LINK =
  /^(\.|\/|~[/\\]|[a-z]:[/\\]|\{root:uri\}|\$\{|file:|(git|hg|svn|bzr)\+|[a-z][\w+.-]*:\/\/)/i;

/** With `lenient`, fixes the common mistakes in the version specifiers of published metadata. */
export function parseRequirement(text: string, lenient = false): Requirement {
  const head = HEAD.exec(text);
  if (!head) throw invalid(text, "expected a package name", 0);
  const spelling = head[1] as string;
  const rest = text.slice(head[0].length);
  let specifier = ANY_VERSION;
  let link: Link | undefined;
  let markerText: string | undefined;

  if (rest.startsWith("@")) {
    // A URL may hold a semicolon, so one that starts a marker has a space beside it.
    const end = /\s;|;\s/.exec(rest);
    const url = rest.slice(1, end?.index).trim();
    if (url === "") throw invalid(text, 'expected a URL after "@"', text.length);
    link = parseLink(url);
    const space = link.kind === "path" ? -1 : url.search(/\s/);
    if (space >= 0) {
      const hint = 'write a space as %20, and put ";" before a marker';
      throw invalid(text, "the URL holds a space", text.indexOf(url) + space, 1, hint);
    }
    markerText = end ? rest.slice(end.index + 2) : undefined;
  } else {
    const end = rest.indexOf(";");
    const versions = (end < 0 ? rest : rest.slice(0, end)).trim().replace(/^\((.*)\)$/s, "$1");
    const parsed = lenient ? parseLenientSpecifier(versions) : tryParseSpecifier(versions);
    if (!parsed) {
      const { clause, hint } = diagnoseSpecifier(versions);
      const column = text.indexOf(clause, head[0].length);
      throw invalid(
        text,
        `${redact(clause).slice(0, 200)} is not a version constraint`,
        column,
        clause.length,
        hint,
      );
    }
    specifier = parsed;
    markerText = end < 0 ? undefined : rest.slice(end + 1);
  }
  return {
    name: normalizeName(spelling),
    spelling,
    extras: parseExtras(head[2], text),
    specifier,
    marker:
      markerText === undefined || (lenient && !markerText.trim())
        ? undefined
        : parseMarker(markerText.trim()),
    link,
    editable: false,
  };
}

export function parseRequirementLine(line: string, lenient = false): RequirementLine {
  const whole = line.trim();
  const text = whole[0] === "-" ? whole.replace(/^(-e|--editable)[\s=]\s*/, "") : whole;
  const editable = text !== whole;
  const requirement = BARE_LINK.test(text) ? parseBareLink(text) : parseRequirement(text, lenient);
  if (!editable) return requirement;
  if (!requirement.link || requirement.link.kind === "url") {
    throw invalid(line, "only a directory or a repository can be editable", 0, 2);
  }
  return { ...requirement, editable };
}

function parseBareLink(text: string): RequirementLine {
  const end = text.indexOf(";");
  const [, target = "", trailing] =
    /^(.*?)(?:\[([^[\]]*)\])?$/s.exec((end < 0 ? text : text.slice(0, end)).trim()) ?? [];
  const egg = HEAD.exec(splitFragment(target).fields.get("egg") ?? "");
  const spelling = egg?.[1] ?? parseWheelName(urlFileName(target))?.name;
  return {
    name: spelling === undefined ? undefined : normalizeName(spelling),
    spelling,
    extras: parseExtras(trailing ?? egg?.[2], text),
    specifier: ANY_VERSION,
    marker: end < 0 ? undefined : parseMarker(text.slice(end + 1).trim()),
    link: parseLink(target),
    editable: false,
  };
}

function parseExtras(list: string | undefined, text: string): string[] {
  if (!list?.trim()) return [];
  const extras = list.split(",").map((extra) => extra.trim());
  const bad = extras.find((extra) => !isValidName(extra));
  if (bad !== undefined)
    throw invalid(text, `"${bad}" is not the name of an extra`, text.indexOf("[") + 1, list.length);
  return [...new Set(extras)].sort();
}

function invalid(text: string, problem: string, column: number, width = 1, hint?: string): TpdmError {
  // Credentials are hidden first, since a URL that has been cut short no longer shows where they end.
  const shown = redact(text);
  const shownColumn = redact(text.slice(0, Math.max(0, column))).length;
  return new TpdmError("invalid-requirement", `invalid requirement "${shown.slice(0, 200)}": ${problem}`, {
    detail: excerpt(shown, shownColumn, width),
    hint,
  });
}

/** A plain requirement on a package, for `{ ...requirementOn(name), specifier }`. */
export function requirementOn(spelling: string): Requirement {
  return {
    name: normalizeName(spelling),
    spelling,
    extras: [],
    specifier: ANY_VERSION,
    marker: undefined,
    link: undefined,
    editable: false,
  };
}

export function hasName(line: RequirementLine): line is Requirement {
  return line.name !== undefined;
}

/** The line as PDM writes it in locks and projects. `rootUrl` stands for the project's directory. */
export function formatRequirement(line: RequirementLine, rootUrl?: string): string {
  const name = line.spelling && withExtras(line.spelling.replace(/[-_.]+/g, "-"), line.extras);
  const marker = line.marker && `; ${formatMarkerAsPdm(line.marker)}`;
  const { link } = line;
  if (!link) return `${name}${formatSpecifier(line.specifier)}${marker ?? ""}`;

  const fields = [
    line.editable && name && `egg=${name}`,
    link.kind === "url" && link.hash?.replace(":", "="),
    link.subdirectory && `subdirectory=${encodeURI(link.subdirectory)}`,
  ].filter(Boolean);
  let target = linkUrl(link, rootUrl) + (fields.length > 0 ? `#${fields.join("&")}` : "");
  if (!name) target = withExtras(target, line.extras);
  const head = line.editable ? "-e " : name ? `${name} @ ` : "";
  return `${head}${target}${marker ? ` ${marker}` : ""}`;
}
