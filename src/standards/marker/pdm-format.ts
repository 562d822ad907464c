/**
 * Prints markers with the same text as PDM. PDM rewrites every marker whenever it locks, so any other text for the
 * same meaning would change back and forth in a team that uses both tools.
 *
 * Its text depends on the order in which markers are joined: "and" gives alternatives, "or" gives the shortest of
 * three forms, and terms merge only with their like. This follows those rules for the sake of the text alone. They
 * are not always sound, so a result counts only once the diagrams confirm it.
 */

import { remember } from "../../support/async.js";
import { TpdmError } from "../../support/errors.js";
import { markerFromText, toMarker } from "./convert.js";
import { type Comparison, formatMarker, type MarkerExpression } from "./expression.js";
import { type Joint, mergeTerms, type Term } from "./pdm-terms.js";

interface Junction {
  readonly kind: Joint;
  readonly parts: readonly Wording[];
}

export type Wording = boolean | Term | Junction;

/** Normal forms grow exponentially. Real markers take a few hundred steps. */
const MAX_STEPS = 100_000;

class TooLong extends Error {}

/** Joins markers as PDM does, within one allowance of work. */
export class Wordsmith {
  private steps = MAX_STEPS;
  private readonly forms = new Map<string, Wording>();

  read(marker: MarkerExpression | undefined): Wording {
    if (!marker || marker.kind === "comparison") return marker ?? true;
    const parts = marker.operands.map((operand) => this.read(operand));
    return marker.kind === "or" ? this.tidy("or", parts) : parts.reduce((a, b) => this.join("and", a, b));
  }

  join(joint: Joint, a: Wording, b: Wording): Wording {
    if (typeof a === "boolean") return a === (joint === "and") ? b : a;
    if (b === (joint === "or")) return b;
    // A constant changes no meaning, but still makes PDM reconsider a compound marker's form.
    if (typeof b === "boolean" && !isJunction(a)) return a;
    if (this.steps-- < 0) throw new TooLong();
    // The more compound side goes first.
    const [first, second] = rank(b) > rank(a) ? [b, a] : [a, b];
    const plain = junction(joint, [first, second]);
    if (isTerm(first) && isTerm(second)) {
      if (key(first) === key(second)) return first;
      return mergeTerms(joint, first, second) ?? plain;
    }
    if (joint === "and") return this.normalForm("or", plain);
    const conjunction = this.normalForm("and", plain);
    if (!isJunction(conjunction, "and")) return conjunction;
    const alternatives = this.normalForm("or", conjunction);
    if (!isJunction(alternatives, "or")) return alternatives;
    return [conjunction, plain].reduce((best, form) => (isShorter(form, best) ? form : best), alternatives);
  }

  /** Drops every test of the variables. */
  without(wording: Wording, variables: readonly Comparison["variable"][]): Wording {
    if (typeof wording === "boolean") return wording;
    if (!isJunction(wording)) return variables.includes(wording.variable) || wording;
    const rest = wording.parts
      .filter((part) => isJunction(part) || this.without(part, variables) !== true)
      .map((part) => this.without(part, variables));
    return rest.length === 0 || this.tidy(wording.kind, rest);
  }

  private normalForm(outer: Joint, wording: Wording): Wording {
    if (!isJunction(wording)) return wording;
    return remember(this.forms, `${outer} ${key(wording)}`, () => this.distribute(outer, wording));
  }

  private distribute(outer: Joint, wording: Junction): Wording {
    const parts = wording.parts.map((part) => this.normalForm(outer, part));
    if (wording.kind === outer) return this.tidy(outer, parts);
    let choices: Wording[][] = [[]];
    for (const part of parts) {
      const options = isJunction(part, outer) ? part.parts : [part];
      this.steps -= choices.length * options.length;
      if (this.steps < 0) throw new TooLong();
      choices = choices.flatMap((chosen) => options.map((option) => [...chosen, option]));
    }
    return this.tidy(
      outer,
      choices.map((chosen) => this.tidy(wording.kind, chosen)),
    );
  }

  /** Folds each part into the first earlier one that takes it, until nothing changes. */
  private tidy(joint: Joint, parts: readonly Wording[]): Wording {
    const decisive = joint === "or";
    let kept = junction(joint, parts).parts;
    for (let before = ""; before !== key({ kind: joint, parts: kept }); ) {
      before = key({ kind: joint, parts: kept });
      kept = kept.reduce<readonly Wording[]>((earlier, part) => this.fold(joint, earlier, part), []);
      if (kept.includes(decisive)) return decisive;
    }
    return kept.length > 1 ? { kind: joint, parts: kept } : (kept[0] ?? !decisive);
  }

  private fold(joint: Joint, earlier: readonly Wording[], part: Wording): readonly Wording[] {
    if (this.steps-- < 0) throw new TooLong();
    if (part === (joint === "and") || includes(earlier, part)) return earlier;
    for (const [i, other] of earlier.entries()) {
      const merged = isJunction(other) ? this.absorb(joint, other, part) : this.join(joint, other, part);
      if (merged === undefined || (!isJunction(other) && isJunction(merged))) continue;
      return junction(joint, earlier.with(i, merged)).parts;
    }
    return [...earlier, part];
  }

  /** `a and b` takes in `a`, `a and b and c`, and an `a and c` whose `c` merges with `b`; and so for "or". */
  private absorb(joint: Joint, own: Junction, other: Wording): Wording | undefined {
    if (own.kind === joint) return undefined;
    if (includes(own.parts, other)) return other;
    if (!isJunction(other, own.kind)) return undefined;
    const shared = own.parts.filter((part) => includes(other.parts, part));
    if (shared.length === own.parts.length) return own;
    if (shared.length === other.parts.length) return other;
    if (shared.length === 0) return undefined;
    const rest = ({ kind, parts }: Junction): Junction => ({
      kind,
      parts: parts.filter((part) => !includes(shared, part)),
    });
    const merged = this.join(joint, rest(own), rest(other));
    if (isJunction(merged) || merged === (joint === "and")) return undefined;
    return this.join(own.kind, merged, { kind: own.kind, parts: shared });
  }
}

/** What `work` gives, or undefined if the markers are too tangled to be put in PDM's way. */
export function withWordsmith<T>(work: (smith: Wordsmith) => T): T | undefined {
  try {
    return work(new Wordsmith());
  } catch (error) {
    // The parser and the diagrams have limits of their own.
    if (error instanceof TooLong || error instanceof TpdmError) return undefined;
    throw error;
  }
}

/** Empty for a marker that always holds. */
export function formatWording(wording: Wording): string {
  if (typeof wording === "boolean") return wording ? "" : 'python_version < "0"';
  if (wording.kind === "comparison") return formatMarker(wording);
  if (wording.kind === "run") {
    const { variable, operator, values } = wording;
    return values
      .map((value) => formatMarker({ kind: "comparison", variable, operator, value, reversed: false }))
      .join(operator === "==" ? " or " : " and ");
  }
  const isBare = (part: Wording): boolean =>
    wording.kind === "or" || rank(part) === 0 || isJunction(part, "and");
  return wording.parts
    .map((part) => (isBare(part) ? formatWording(part) : `(${formatWording(part)})`))
    .join(` ${wording.kind} `);
}

/** A marker as PDM prints it after reading it, unless that would change its meaning or leave nothing. */
export function formatMarkerAsPdm(marker: MarkerExpression): string {
  if (marker.kind === "comparison") return formatMarker(marker);
  const written = formatMarker(marker);
  const wording = withWordsmith((smith) => smith.read(marker));
  const text = typeof wording === "object" ? formatWording(wording) : written;
  return text === written || meansTheSame(text, marker) ? text : written;
}

function meansTheSame(text: string, marker: MarkerExpression): boolean {
  return withWordsmith(() => markerFromText(text) === toMarker(marker)) ?? false;
}

function isJunction(wording: Wording): wording is Junction;
function isJunction<K extends Joint>(wording: Wording, kind: K): wording is Junction & { kind: K };
function isJunction(wording: Wording, kind?: Joint): boolean {
  return typeof wording === "object" && "parts" in wording && (!kind || wording.kind === kind);
}

function isTerm(wording: Wording): wording is Term {
  return typeof wording === "object" && !isJunction(wording);
}

function rank(wording: Wording): number {
  return isJunction(wording) ? 2 : Number(typeof wording === "object" && wording.kind === "run");
}

function junction(kind: Joint, parts: readonly Wording[]): Junction {
  const flat = parts.flatMap((part) => (isJunction(part, kind) ? junction(kind, part.parts).parts : [part]));
  const seen = new Set<string>();
  return { kind, parts: flat.filter((part) => !seen.has(key(part)) && seen.add(key(part))) };
}

function includes(parts: readonly Wording[], part: Wording): boolean {
  return parts.some((other) => key(other) === key(part));
}

const keys = new WeakMap<Term | Junction, string>();

/** Equal for wordings that PDM takes to be the same. */
function key(wording: Wording): string {
  if (typeof wording === "boolean") return String(wording);
  let found = keys.get(wording);
  if (found === undefined) {
    found = isJunction(wording)
      ? `${wording.kind}(${wording.parts.map(key).join()})`
      : formatWording(wording.kind === "run" ? { ...wording, values: wording.values.toSorted() } : wording);
    keys.set(wording, found);
  }
  return found;
}

/** Fewer comparisons, and then fewer terms. */
function isShorter(a: Wording, b: Wording): boolean {
  const terms = (wording: Wording): Wording[] =>
    isJunction(wording) ? wording.parts.flatMap(terms) : [wording];
  const comparisons = (wording: Wording): number =>
    terms(wording).reduce<number>(
      (sum, term) => sum + (typeof term === "object" && term.kind === "run" ? term.values.length : 1),
      0,
    );
  return (comparisons(a) - comparisons(b) || terms(a).length - terms(b).length) < 0;
}
