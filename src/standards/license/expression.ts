/** Parses and prints SPDX licence expressions, which PEP 639 allows in any letter case. */
import exceptionIds from "spdx-exceptions/index.json" with { type: "json" };
import parseSpdx from "spdx-expression-parse";
import deprecatedIds from "spdx-license-ids/deprecated.json" with { type: "json" };
import licenseIds from "spdx-license-ids/index.json" with { type: "json" };
import { nearest } from "../../support/words.js";

export interface SingleLicense {
  readonly kind: "license";
  /** An SPDX identifier, perhaps with a `+`, or a `LicenseRef-`. */
  readonly id: string;
  readonly exception?: string | undefined;
}

export type LicenseExpression =
  SingleLicense | { readonly kind: "and" | "or"; readonly parts: readonly LicenseExpression[] };

const IDS: readonly string[] = [...licenseIds, ...deprecatedIds, ...exceptionIds];
const SPELLINGS = new Map([...IDS, "AND", "OR", "WITH"].map((id) => [id.toLowerCase(), id]));
const WORD = /[^\s()+]+/g;
/** The parser is recursive, and a longer text is the licence itself, not its name. */
const MAX_LENGTH = 2000;

function spell(word: string): string | undefined {
  return /^licenseref-[a-z0-9.-]+$/i.test(word)
    ? `LicenseRef-${word.slice(11)}`
    : SPELLINGS.get(word.toLowerCase());
}

export function tryParseLicense(text: string): LicenseExpression | undefined {
  if (text.length > MAX_LENGTH || !text.match(WORD)?.every(spell)) return undefined;
  try {
    return fromTree(parseSpdx(text.replace(WORD, (word) => spell(word) ?? word).replace(/\s/g, " ")));
  } catch {
    return undefined;
  }
}

function fromTree(tree: parseSpdx.Info): LicenseExpression {
  if ("conjunction" in tree) {
    const kind = tree.conjunction;
    const parts = [tree.left, tree.right].map(fromTree);
    return { kind, parts: parts.flatMap((part) => (part.kind === kind ? part.parts : part)) };
  }
  // SPDX has replaced `GPL-3.0` and `GPL-3.0+` with names that say whether later versions apply.
  const gnu = /^((?:[AL]?GPL|GFDL)-\d\.\d)(?:-only|(-or-later))?$/.exec(tree.license);
  const id = gnu
    ? `${gnu[1]}-${tree.plus || gnu[2] ? "or-later" : "only"}`
    : tree.license + (tree.plus ? "+" : "");
  return { kind: "license", id, exception: tree.exception };
}

export function formatLicense(expression: LicenseExpression): string {
  if (expression.kind === "license")
    return expression.exception ? `${expression.id} WITH ${expression.exception}` : expression.id;
  return expression.parts
    .map((part) => (part.kind === "license" ? formatLicense(part) : `(${formatLicense(part)})`))
    .join(` ${expression.kind.toUpperCase()} `);
}

/** Says why a text is not an expression. Undefined if it is one. */
export function licenseProblem(text: string): { problem: string; hint: string } | undefined {
  if (tryParseLicense(text)) return undefined;
  const unknown = text.match(WORD)?.find((word) => !spell(word));
  if (unknown === undefined)
    return { problem: "its parts do not form an expression", hint: 'join licences like "MIT OR Apache-2.0"' };
  const whole = text
    .replace(/\b(the|licen[cs]e|version)\b|,/gi, "")
    .trim()
    .replace(/\s+/g, "-");
  const near = spell(whole) ?? nearest(whole, licenseIds) ?? nearest(unknown, licenseIds);
  return {
    problem: `"${unknown.slice(0, 60)}" is not an SPDX identifier`,
    hint: near ? `did you mean "${near}"?` : 'name a licence of your own like "LicenseRef-Proprietary"',
  };
}
