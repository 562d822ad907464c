/** Converts between a marker as written and the set of environments that it stands for. */
import { memoize } from "../../support/async.js";
import {
  between,
  complement,
  intervals,
  NOTHING,
  only,
  type RangeSet,
  unite,
} from "../../support/range-set.js";
import { normalizeName } from "../name.js";
import { parseSpecifier } from "../specifier.js";
import { tryParseVersion, withoutLocal } from "../version.js";
import { ALWAYS, allOf, anyOf, type Marker, NEVER, not, where, withinBudget } from "./diagram.js";
import {
  asSpecifier,
  type Comparison,
  compare,
  comparesVersions,
  formatMarker,
  isSetVariable,
  type MarkerExpression,
  parseMarker,
} from "./expression.js";
import { formatPython, PYTHON_VARIABLE, pythonAt, pythonPoint, pythonsIn } from "./python-range.js";

// A diagram's variable is the Python version, a text variable, or a comparison that the algebra cannot
// look into and treats as a free yes-or-no question. The first character keeps them in that order.
const TEXT = "1";
const QUESTION = "2";
const YES = between("yes");

const MIRRORED: Partial<Record<Comparison["operator"], Comparison["operator"]>> = {
  "<": ">",
  "<=": ">=",
  ">": "<",
  ">=": "<=",
  "==": "==",
  "!=": "!=",
};
const OPPOSITE: Partial<Record<Comparison["operator"], Comparison["operator"]>> = {
  "<": ">=",
  "<=": ">",
  ">": "<=",
  ">=": "<",
  "==": "!=",
  "!=": "==",
  in: "not in",
  "not in": "in",
};

const converted = new WeakMap<MarkerExpression, Marker>();

/** An absent marker holds everywhere. */
export function toMarker(expression: MarkerExpression | boolean | undefined): Marker {
  if (typeof expression !== "object") return expression === false ? NEVER : ALWAYS;
  let marker = converted.get(expression);
  if (!marker) {
    marker =
      expression.kind === "comparison"
        ? fromComparison(expression)
        : withinBudget(
            () => (expression.kind === "and" ? allOf : anyOf)(expression.operands.map(toMarker)),
            () => `the marker "${formatMarker(expression).slice(0, 200)}"`,
          );
    converted.set(expression, marker);
  }
  return marker;
}

export function markerFromText(text: string | undefined): Marker {
  return text ? convertText(text) : ALWAYS;
}

const convertText = memoize((text: string) => toMarker(parseMarker(text)));

function fromComparison(comparison: Comparison): Marker {
  const { variable, operator, value } = comparison;
  if (variable === "python_version" || variable === "python_full_version") {
    const pythons = pythonsMatching(comparison);
    if (pythons) return where(PYTHON_VARIABLE, pythons);
  } else if (!comparesVersions(variable) && !isSetVariable(variable) && MIRRORED[operator]) {
    if (operator === "<" || operator === ">") return NEVER;
    const equal = where(TEXT + variable, only(value));
    return operator === "!=" ? not(equal) : equal;
  }
  const asked = isSetVariable(variable) ? { ...comparison, value: normalizeName(value) } : comparison;
  const opposite = ["<", "<=", "!=", "not in"].includes(operator) && OPPOSITE[operator];
  const question = where(QUESTION + formatMarker(opposite ? { ...asked, operator: opposite } : asked), YES);
  return opposite ? not(question) : question;
}

function pythonsMatching(comparison: Comparison): RangeSet | undefined {
  const { variable, operator, value, reversed } = comparison;
  const parts = variable === "python_version" ? 2 : 3;
  if (operator === "in" || operator === "not in") {
    if (reversed) return undefined;
    const listed = pythonsNamedIn(value, parts);
    return operator === "in" ? listed : complement(listed);
  }
  if (operator === "===") {
    const literal = tryParseVersion(value);
    const isSpeltAlike = literal?.release.length === parts && literal.text === value.trim();
    return isSpeltAlike ? pythonsIn(only(literal.key), parts) : NOTHING;
  }
  if (reversed) {
    const literal = tryParseVersion(value);
    if (!literal) return NOTHING;
    if (operator === "~=") {
      // The Python is the specifier here, so it shares all but its last number with the literal.
      const prefix = [...literal.release, "0"].slice(0, parts - 1).join(".");
      const reach = parseSpecifier(`==${literal.epoch}!${prefix}.*,<=${withoutLocal(literal).text}`);
      return pythonsIn(reach.range, parts);
    }
    if (literal.text !== literal.release.join(".")) return undefined;
  }
  const specifier = asSpecifier((reversed && MIRRORED[operator]) || operator, value);
  if (specifier) return pythonsIn(specifier.range, parts);
  return compare(comparison, "0.0") ? between("") : NOTHING;
}

/** `in` tests for a substring, so "3.10" names 3.1 too. */
function pythonsNamedIn(text: string, parts: number): RangeSet {
  const listed: RangeSet[] = [];
  for (let start = 0; start < text.length; start++) {
    for (let end = start + 3; end <= Math.min(text.length, start + 9); end++) {
      const piece = text.slice(start, end);
      const numbers = piece.split(".").map(Number);
      if (numbers.length !== parts || !/^[\d.]+$/.test(piece) || numbers.join(".") !== piece) continue;
      const next = [...numbers.slice(0, -1), (numbers.at(-1) ?? 0) + 1];
      listed.push(between(pythonPoint(numbers), pythonPoint(next)));
    }
  }
  return listed.reduce(unite, NOTHING);
}

/** "`variable` has a value in `values`" as alternatives, each a list of comparisons that all hold. */
export function describeValues(variable: string, values: RangeSet): Comparison[][] {
  if (variable === PYTHON_VARIABLE) return describePythons(values);
  if (variable.startsWith(QUESTION)) {
    const question = parseMarker(variable.slice(1)) as Comparison;
    return values[0] === "" ? denials(question) : [[question]];
  }
  const name = variable.slice(1) as Comparison["variable"];
  // The empty string is the least value, so a set that starts there may be just that one value.
  const isCofinite = values.length % 2 === 1;
  const named = intervals(isCofinite ? complement(values) : values).map(([value]) => value);
  return isCofinite
    ? [named.map((value) => comparisonOf(name, "!=", value))]
    : named.map((value) => [comparisonOf(name, "==", value)]);
}

function denials(question: Comparison): Comparison[][] {
  const operator = OPPOSITE[question.operator];
  if (operator) return [[{ ...question, operator }]];
  if (question.operator === "===") return [[{ ...question, operator: "!=" }]];
  const prefix = `${question.value.split(".").slice(0, -1).join(".")}.*`;
  return [[{ ...question, operator: "<" }], [{ ...question, operator: "!=", value: prefix }]];
}

function describePythons(pythons: RangeSet): Comparison[][] {
  const bound = (operator: ">=" | "<", point: string): Comparison =>
    comparisonOf(
      pythonAt(point)[2] === 0 ? "python_version" : "python_full_version",
      operator,
      formatPython(point),
    );
  return intervals(pythons).map(([low, high]) => {
    const [major, minor, micro] = pythonAt(low);
    if (low !== "" && micro === 0 && high === pythonPoint([major, minor + 1])) {
      return [comparisonOf("python_version", "==", formatPython(low))];
    }
    return [...(high === undefined ? [] : [bound("<", high)]), ...(low === "" ? [] : [bound(">=", low)])];
  });
}

function comparisonOf(
  variable: Comparison["variable"],
  operator: Comparison["operator"],
  value: string,
): Comparison {
  return { kind: "comparison", variable, operator, value, reversed: false };
}
