/** Decides whether a package's licences meet a policy of allowed and denied ones. */
import type { DeclaredLicense } from "./declared.js";
import { formatLicense, type LicenseExpression, type SingleLicense } from "./expression.js";

export interface LicenseRules {
  /** Undefined allows whatever is not denied. */
  readonly allow: readonly SingleLicense[] | undefined;
  readonly deny: readonly SingleLicense[];
  /** Allowed for this one package, whatever the two lists say. */
  readonly excepted: readonly SingleLicense[];
}

export type LicenseVerdict =
  | { readonly kind: "allowed" | "unknown" }
  /** `licenses` are the parts that stand in the way. */
  | { readonly kind: "refused"; readonly licenses: readonly RefusedLicense[] };

export interface RefusedLicense {
  readonly name: string;
  /** False if it is only missing from the allowed ones. */
  readonly isDenied: boolean;
}

const GNU_VERSIONS: Readonly<Record<string, readonly string[]>> = {
  GPL: ["1.0", "2.0", "3.0"],
  LGPL: ["2.0", "2.1", "3.0"],
  AGPL: ["1.0", "3.0"],
  GFDL: ["1.1", "1.2", "1.3"],
};

/** Where the metadata leaves it open which licences apply, all of them must be acceptable. */
export function judgeLicenses(declared: readonly DeclaredLicense[], rules: LicenseRules): LicenseVerdict {
  const refused = declared.flatMap(({ readings }) => {
    // An exception that names one reading of a vague name records which one it is.
    const isSettled = readings.some(
      (reading) => refusals(reading, { allow: [], deny: [], excepted: rules.excepted }).length === 0,
    );
    return isSettled ? [] : readings.flatMap((reading) => refusals(reading, rules));
  });
  if (refused.length > 0)
    return { kind: "refused", licenses: [...new Map(refused.map((each) => [each.name, each])).values()] };
  const isKnown = declared.length > 0 && declared.every(({ readings }) => readings.length > 0);
  return { kind: isKnown || rules.excepted.length > 0 ? "allowed" : "unknown" };
}

/** Empty if the expression is acceptable. */
function refusals(expression: LicenseExpression, rules: LicenseRules): RefusedLicense[] {
  if (expression.kind !== "license") {
    const parts = expression.parts.map((part) => refusals(part, rules));
    return expression.kind === "or" && parts.some((part) => part.length === 0) ? [] : parts.flat();
  }
  const rulings = versionsOf(expression.id).map((id) => ruling(id, expression.exception, rules));
  if (rulings.includes("allowed")) return [];
  return [{ name: formatLicense(expression), isDenied: rulings.includes("denied") }];
}

/** A rule for the licence with its `WITH` exception comes first. Without one, the rule for the bare licence holds. */
function ruling(
  id: string,
  exception: string | undefined,
  { allow, deny, excepted }: LicenseRules,
): "allowed" | "denied" | "unlisted" {
  const lists = (list: readonly SingleLicense[], wanted: string | undefined): boolean =>
    list.some((rule) => rule.exception === wanted && versionsOf(rule.id).includes(id));
  if (lists(excepted, exception) || lists(excepted, undefined)) return "allowed";
  for (const wanted of [exception, undefined]) {
    if (lists(deny, wanted)) return "denied";
    if (lists(allow ?? [], wanted)) return "allowed";
  }
  return allow ? "unlisted" : "allowed";
}

/** The single licences that an identifier offers, in lower case. "Or later" offers each later version too. */
function versionsOf(id: string): string[] {
  const [, family = "", first = ""] = /^(\w+)-(\d\.\d)-or-later$/.exec(id) ?? [];
  const later = GNU_VERSIONS[family]?.filter((version) => version >= first);
  const ids = later?.map((version) => `${family}-${version}-only`) ?? [id.replace(/\+$/, "")];
  return ids.map((each) => each.toLowerCase());
}
