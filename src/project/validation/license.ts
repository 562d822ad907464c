/** Licence expressions (PEP 639): SPDX's, in any case, with no references to other documents. */

import exceptionIds from "spdx-exceptions/index.json" with { type: "json" };
import parseSpdx from "spdx-expression-parse";
import deprecatedIds from "spdx-license-ids/deprecated.json" with { type: "json" };
import licenseIds from "spdx-license-ids/index.json" with { type: "json" };
import { nearest } from "../../support/words.js";

const IDS: readonly string[] = [...licenseIds, ...deprecatedIds, ...exceptionIds];
const SPELLINGS = new Map([...IDS, "AND", "OR", "WITH"].map((id) => [id.toLowerCase(), id]));
const WORD = /[^\s()+]+/g;

/** Undefined if the expression is valid. */
export function licenseProblem(expression: string): { problem: string; hint: string } | undefined {
  const spell = (word: string): string | undefined =>
    /^licenseref-[a-z0-9.-]+$/i.test(word)
      ? `LicenseRef-${word.slice(11)}`
      : SPELLINGS.get(word.toLowerCase());
  const unknown = expression.match(WORD)?.find((word) => !spell(word));
  if (unknown !== undefined) {
    const whole = expression
      .replace(/\b(the|licen[cs]e|version)\b|,/gi, "")
      .trim()
      .replace(/\s+/g, "-");
    const near = spell(whole) ?? nearest(whole, licenseIds) ?? nearest(unknown, licenseIds);
    return {
      problem: `"${unknown.slice(0, 60)}" is not an SPDX identifier`,
      hint: near ? `did you mean "${near}"?` : 'name a licence of your own like "LicenseRef-Proprietary"',
    };
  }
  try {
    parseSpdx(expression.replace(WORD, (word) => spell(word) ?? word).replace(/\s/g, " "));
    return undefined;
  } catch {
    return { problem: "its parts do not form an expression", hint: 'join licences like "MIT OR Apache-2.0"' };
  }
}
