/** Version specifiers (PEP 440), each with the exact set of version keys that it admits. */
import { memoize } from "../support/async.js";
import { excerpt, TpdmError } from "../support/errors.js";
import {
  between,
  complement,
  contains,
  EVERYTHING,
  intersect,
  isSubset,
  NOTHING,
  only,
  type RangeSet,
} from "../support/range-set.js";
import {
  firstKeyOf,
  increment,
  isPrerelease,
  keyAfterLocals,
  keyAfterPosts,
  makeVersion,
  tryParseVersion,
  type Version,
} from "./version.js";

export type Operator = "==" | "!=" | "<" | "<=" | ">" | ">=" | "~=" | "===";

export interface Clause {
  readonly operator: Operator;
  /** As written, with its `.*` if it has one. */
  readonly version: string;
}

export interface Specifier {
  readonly clauses: readonly Clause[];
  readonly range: RangeSet;
}

export const ANY_VERSION: Specifier = { clauses: [], range: EVERYTHING };

/** Mending and intersecting clauses take quadratic time. Real specifiers are a tenth as long at most. */
const LONGEST = 4000;
const CLAUSE = /^(===|==|!=|<=|>=|~=|<|>)\s*([^\s;)]+)$/;
const SLIPS: Readonly<Record<string, string>> = {
  "=>": ">=",
  "=<": "<=",
  "=": "==",
  "<>": "!=",
  "~": "~=",
  "^": "~=",
  "": "==",
};

export function tryParseSpecifier(text: string): Specifier | undefined {
  if (text.length > LONGEST) return undefined;
  if (text === "") return ANY_VERSION;
  const clauses: Clause[] = [];
  let range = EVERYTHING;
  for (const part of text.split(",")) {
    const trimmed = part.trim();
    if (trimmed === "") continue;
    const read = readClause(trimmed);
    if (!read) return undefined;
    // Callers tell equal clauses apart by identity, so each is a new object.
    clauses.push({ operator: read.operator, version: read.version });
    range = intersect(range, read.admitted);
  }
  return clauses.length === 0 ? ANY_VERSION : { clauses, range };
}

/** The same few bounds recur throughout a resolution, in requirements, markers and `Requires-Python`. */
const readClause = memoize((text: string): (Clause & { admitted: RangeSet }) | false => {
  const match = CLAUSE.exec(text);
  if (!match) return false;
  const clause: Clause = { operator: match[1] as Operator, version: match[2] as string };
  const admitted = clauseRange(clause);
  return admitted ? { ...clause, admitted } : false;
});

export function parseSpecifier(text: string): Specifier {
  const specifier = tryParseSpecifier(text);
  if (specifier) return specifier;
  const { clause, hint } = diagnoseSpecifier(text);
  throw new TpdmError("invalid-specifier", `"${text.slice(0, 200)}" is not a valid version specifier`, {
    detail: excerpt(text, text.indexOf(clause), clause.length),
    hint,
  });
}

/** The first bad clause of an invalid specifier, and what its author may have meant. */
export function diagnoseSpecifier(text: string): { clause: string; hint: string | undefined } {
  if (text.length > LONGEST) return { clause: text, hint: `keep it under ${LONGEST} characters` };
  const clause = (text.split(",").find((part) => !tryParseSpecifier(part)) ?? text).trim();
  const [, operator = "", rest = ""] = /^([<>=!~^]*)\s*(.*)$/s.exec(clause) ?? [];
  const meant = SLIPS[operator];
  const repaired = meant && tryParseSpecifier(meant + rest) ? meant + rest : repair(clause);
  return {
    clause,
    hint: repaired && tryParseSpecifier(repaired) ? `did you mean "${repaired}"?` : undefined,
  };
}

/** Reads a specifier from published metadata, mending the slips that are common there. */
export function parseLenientSpecifier(text: string): Specifier | undefined {
  return tryParseSpecifier(text) ?? tryParseSpecifier(repair(text));
}

/** Reads a published `Requires-Python`. One that is beyond repair constrains nothing. */
export function parseRequiresPython(text: string): Specifier {
  const major = /^\s*(\d)\s*$/.exec(text)?.[1];
  return parseLenientSpecifier(major ? `>=${major},<${increment(major)}` : text) ?? ANY_VERSION;
}

function repair(text: string): string {
  if (text.length > LONGEST) return text;
  return text
    .replace(/['"]/g, "")
    .replace(/>=?\s*dev\b/g, ">=0")
    .replace(/([\w*])\s{0,8}(?=[<>]|[!=~]=)/g, "$1,")
    .replace(/!=~\s*([\d.]+)/g, "!=$1.*")
    .replace(/(\d)\*/g, "$1.*")
    .replace(/(\.\*){2,}/g, ".*")
    .replace(/\.(?=\s*(,|$))/g, "")
    .replace(/([<>]=?|~=)\s*([\d.!]+)\.\*/g, (_, operator: string, release: string) =>
      operator === "~=" ? `~=${release}.0` : `${operator[0] === ">" ? ">=" : "<"}${release}.0`,
    )
    .replace(/((?:[<>]=?|~=)\s*[^\s,+<>]+)\+[\w.-]+/g, "$1");
}

/** Clauses sorted as text, which is how `packaging` and so PDM print them. */
export function formatSpecifier({ clauses }: Specifier): string {
  const texts = clauses.map(({ operator, version }) => operator + version);
  return texts.length < 2 ? (texts[0] ?? "") : [...new Set(texts)].sort().join(",");
}

/** What all of the specifiers admit, without the clauses that another one implies. */
export function intersectSpecifiers(specifiers: readonly Specifier[]): Specifier {
  const implies = (a: Clause, b: Clause): boolean =>
    isSubset(clauseRange(a) ?? EVERYTHING, clauseRange(b) ?? NOTHING);
  let kept: Clause[] = [];
  for (const clause of specifiers.flatMap(({ clauses }) => clauses)) {
    if (!kept.some((other) => implies(other, clause)))
      kept = [...kept.filter((other) => !implies(clause, other)), clause];
  }
  return parseSpecifier(kept.map(({ operator, version }) => operator + version).join(","));
}

/** Pre-releases count like any other version; whether to offer them is the resolver's policy. */
export function admits(specifier: Specifier, version: Version): boolean {
  return (
    contains(specifier.range, version.key) &&
    specifier.clauses.every(
      (clause) => clause.operator !== "===" || clause.version.toLowerCase() === version.text,
    )
  );
}

/** Whether the specifier asks for one version, with `==` or `===`. */
export function isPin(specifier: Specifier): boolean {
  return specifier.clauses.some(
    ({ operator, version }) => operator.startsWith("==") && !version.endsWith("*"),
  );
}

export function namesPrerelease({ operator, version }: Clause): boolean {
  const parsed = operator !== "!=" && /[a-z]/i.test(version) ? tryParseVersion(version) : undefined;
  return parsed !== undefined && isPrerelease(parsed);
}

/** Undefined if the clause is not valid. */
export function clauseRange({ operator, version: text }: Clause): RangeSet | undefined {
  const wildcard = text.endsWith(".*");
  const version = tryParseVersion(wildcard && operator !== "===" ? text.slice(0, -2) : text);
  if (operator === "===") return version ? only(version.key) : NOTHING;
  if (!version) return undefined;

  if (operator === "==" || operator === "!=") {
    let equal: RangeSet;
    if (wildcard) {
      if (isPrerelease(version) || version.post !== undefined || version.local !== undefined)
        return undefined;
      equal = between(
        firstKeyOf(version.epoch, version.release),
        afterPrefix(version.epoch, version.release),
      );
    } else {
      equal = version.local === undefined ? between(version.key, keyAfterLocals(version)) : only(version.key);
    }
    return operator === "==" ? equal : complement(equal);
  }
  if (wildcard || version.local !== undefined) return undefined;
  switch (operator) {
    case ">=":
      return between(version.key);
    case "<=":
      return between("", keyAfterLocals(version));
    case "<":
      return between("", isPrerelease(version) ? version.key : firstDevelopmentKey(version));
    case ">":
      return between(
        version.dev === undefined && version.post === undefined
          ? keyAfterPosts(version)
          : keyAfterLocals(version),
      );
    case "~=":
      if (version.release.length < 2) return undefined;
      return between(version.key, afterPrefix(version.epoch, version.release.slice(0, -1)));
  }
}

function firstDevelopmentKey({ epoch, release, post }: Version): string {
  return post === undefined
    ? firstKeyOf(epoch, release)
    : makeVersion({ epoch, release, post, dev: "0" }).key;
}

function afterPrefix(epoch: string, prefix: readonly string[]): string {
  return firstKeyOf(epoch, [...prefix.slice(0, -1), increment(prefix.at(-1) ?? "0")]);
}
