/** Parses and prints environment markers (PEP 508), and evaluates them as `packaging` does. */
import { excerpt, TpdmError } from "../../support/errors.js";
import { LIMITS } from "../../support/limits.js";
import { didYouMean } from "../../support/words.js";
import { normalizeName } from "../name.js";
import { admits, type Operator, type Specifier, tryParseSpecifier } from "../specifier.js";
import { tryParseVersion } from "../version.js";

const ENVIRONMENT_VARIABLES = [
  "python_version",
  "python_full_version",
  "os_name",
  "sys_platform",
  "platform_system",
  "platform_machine",
  "platform_python_implementation",
  "implementation_name",
  "implementation_version",
  "platform_release",
  "platform_version",
] as const;
const SET_VARIABLES = ["extra", "extras", "dependency_groups"] as const;
const VARIABLES: readonly string[] = [...ENVIRONMENT_VARIABLES, ...SET_VARIABLES];

export type EnvironmentVariable = (typeof ENVIRONMENT_VARIABLES)[number];
export type SetVariable = (typeof SET_VARIABLES)[number];
export type MarkerEnvironment = Readonly<Record<EnvironmentVariable, string>>;
/** The extras and groups in force, by their normal names. */
export type Selection = Readonly<Partial<Record<SetVariable, readonly string[]>>>;

export interface Comparison {
  readonly kind: "comparison";
  readonly variable: EnvironmentVariable | SetVariable;
  readonly operator: Operator | "in" | "not in";
  readonly value: string;
  /** The literal stands on the left. */
  readonly reversed: boolean;
}

export type MarkerExpression =
  Comparison | { readonly kind: "and" | "or"; readonly operands: readonly MarkerExpression[] };

const LONGEST_LITERAL = 1000;
const TOKEN = /\s*("[^"]*"|'[^']*'|[()]|===|[=!<>~]=|[<>]|not\s+in\b|[\w.]+|\S|$)/y;

export function parseMarker(text: string): MarkerExpression {
  let token = "";
  let end = 0;
  let comparisons = 0;
  const advance = (): string => {
    const taken = token;
    TOKEN.lastIndex = end;
    token = TOKEN.exec(text)?.[1] ?? "";
    end = TOKEN.lastIndex;
    return taken;
  };
  const fail = (problem: string, hint?: string): never => {
    const detail = excerpt(text, Math.max(0, end - token.length), token.length);
    throw new TpdmError("invalid-marker", `invalid marker "${text.slice(0, 200)}": ${problem}`, {
      detail,
      hint,
    });
  };
  const isLiteral = (): boolean => token.length > 1 && (token[0] === '"' || token[0] === "'");
  const literal = (): string => {
    if (!isLiteral()) fail("expected a quoted string");
    if (token.length > LONGEST_LITERAL) fail(`it has a string of over ${LONGEST_LITERAL} characters`);
    return advance().slice(1, -1);
  };
  const variable = (): Comparison["variable"] => {
    const name = token.replace(".", "_").replace(/^python_implementation$/, "platform_$&");
    if (!VARIABLES.includes(name))
      fail("expected the name of a marker variable", didYouMean(token, VARIABLES));
    advance();
    return name as Comparison["variable"];
  };
  const operator = (): Comparison["operator"] => {
    if (!/^(===|[=!<>~]=|[<>]|in|not\s+in)$/.test(token)) fail("expected a comparison such as == or >=");
    return advance().replace(/\s+/, " ") as Comparison["operator"];
  };
  const atom = (depth: number): MarkerExpression => {
    if (token === "(") {
      if (depth >= LIMITS.markerDepth) fail(`it nests deeper than ${LIMITS.markerDepth} levels`);
      advance();
      const inner = chain("or", depth + 1);
      if ((token as string) !== ")") fail("expected a closing parenthesis");
      advance();
      return inner;
    }
    if (++comparisons > LIMITS.markerComparisons) fail(`it has over ${LIMITS.markerComparisons} comparisons`);
    return isLiteral()
      ? { kind: "comparison", value: literal(), operator: operator(), variable: variable(), reversed: true }
      : { kind: "comparison", variable: variable(), operator: operator(), value: literal(), reversed: false };
  };
  const chain = (kind: "and" | "or", depth: number): MarkerExpression => {
    const operands: MarkerExpression[] = [];
    do operands.push(kind === "or" ? chain("and", depth) : atom(depth));
    while (token === kind && advance());
    return nest(kind, operands);
  };
  advance();
  const expression = chain("or", 0);
  return token === "" ? expression : fail('expected "and", "or" or the end');
}

/** Keeps the author's brackets, which decide the order in which PDM prints a marker's terms. */
function nest(kind: "and" | "or", operands: readonly MarkerExpression[]): MarkerExpression {
  return operands.length === 1 ? (operands[0] as MarkerExpression) : { kind, operands };
}

/** Joins one or more expressions, flattening those that are joined the same way. */
export function joinMarkers(kind: "and" | "or", operands: readonly MarkerExpression[]): MarkerExpression {
  if (operands.length === 1) return operands[0] as MarkerExpression;
  return {
    kind,
    operands: operands.flatMap((operand) => (operand.kind === kind ? operand.operands : [operand])),
  };
}

export function formatMarker(marker: MarkerExpression): string {
  if (marker.kind !== "comparison") {
    const needsBrackets = (operand: MarkerExpression): boolean =>
      marker.kind === "and" && operand.kind === "or";
    return marker.operands
      .map((operand) => (needsBrackets(operand) ? `(${formatMarker(operand)})` : formatMarker(operand)))
      .join(` ${marker.kind} `);
  }
  const value = marker.value.includes('"') ? `'${marker.value}'` : `"${marker.value}"`;
  const [left, right] = marker.reversed ? [value, marker.variable] : [marker.variable, value];
  return `${left} ${marker.operator} ${right}`;
}

export function isSetVariable(variable: string): variable is SetVariable {
  return variable === "extra" || variable === "extras" || variable === "dependency_groups";
}

export function mentions(marker: MarkerExpression, variable: Comparison["variable"]): boolean {
  return marker.kind === "comparison"
    ? marker.variable === variable
    : marker.operands.some((operand) => mentions(operand, variable));
}

export function evaluateMarker(
  marker: MarkerExpression | undefined,
  environment: MarkerEnvironment,
  selection: Selection = {},
): boolean {
  return (
    !marker ||
    reduceMarker(marker, environment, { extra: [], extras: [], dependency_groups: [], ...selection }) === true
  );
}

/** Settles the comparisons whose variable is known, and returns what is left of the marker. */
export function reduceMarker(
  marker: MarkerExpression,
  known: Partial<MarkerEnvironment>,
  selection: Selection = {},
): MarkerExpression | boolean {
  if (marker.kind === "comparison") {
    if (isSetVariable(marker.variable)) {
      const members = selection[marker.variable];
      return members ? testMembership(marker, members) : marker;
    }
    const actual = known[marker.variable];
    return actual === undefined ? marker : compare(marker, actual);
  }
  const decisive = marker.kind === "or";
  const open: MarkerExpression[] = [];
  for (const operand of marker.operands) {
    const reduced = reduceMarker(operand, known, selection);
    if (reduced === decisive) return decisive;
    if (typeof reduced !== "boolean") open.push(reduced);
  }
  return open.length === 0 ? !decisive : nest(marker.kind, open);
}

function testMembership(comparison: Comparison, members: readonly string[]): boolean {
  const value = normalizeName(comparison.value);
  if (comparison.variable !== "extra") return members.includes(value) === (comparison.operator === "in");
  const extras = members.length > 0 ? members : [""];
  const test = (extra: string): boolean => compare({ ...comparison, value }, extra);
  return comparison.operator === "!=" || comparison.operator === "not in"
    ? extras.every(test)
    : extras.some(test);
}

export function comparesVersions(variable: string): boolean {
  return /^(python_version|python_full_version|implementation_version|platform_release)$/.test(variable);
}

/** The specifier that a comparison against `literal` stands for, if it is a valid one. */
export function asSpecifier(operator: Comparison["operator"], literal: string): Specifier | undefined {
  return literal.includes(",") ? undefined : tryParseSpecifier(operator + literal);
}

/** The comparison's result where its variable has the value `actual`. */
export function compare({ variable, operator, value, reversed }: Comparison, actual: string): boolean {
  // A Python built from an untagged commit reports "3.13.0+", which is no version.
  const own = variable === "python_full_version" && actual.endsWith("+") ? `${actual}local` : actual;
  const [left, right] = reversed ? [value, own] : [own, value];
  if (operator === "in" || operator === "not in") return right.includes(left) === (operator === "in");
  if (operator === "===") return left.toLowerCase() === right.trim().toLowerCase();
  const specifier = comparesVersions(variable) ? asSpecifier(operator, right) : undefined;
  if (specifier) {
    const version = tryParseVersion(left);
    return version !== undefined && admits(specifier, version);
  }
  // Text has no order, so only the equality in a comparison can hold.
  return operator === "!=" ? left !== right : operator !== "~=" && operator.endsWith("=") && left === right;
}
