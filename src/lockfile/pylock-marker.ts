/** Converts between the marker of a `pylock.toml` entry and the groups and environments that it stands for. */

import { DEFAULT_GROUP, sortGroups } from "../project/groups.js";
import { markerFromText, toMarker } from "../standards/marker/convert.js";
import { anyOf } from "../standards/marker/diagram.js";
import type { Comparison, MarkerExpression } from "../standards/marker/expression.js";
import {
  formatMarker,
  isSetVariable,
  joinMarkers,
  parseMarker,
  reduceMarker,
} from "../standards/marker/expression.js";
import { formatMarkerAsPdm } from "../standards/marker/pdm-format.js";
import { describeMarker } from "../standards/marker/simplify.js";
import type { TomlReader } from "../support/toml-reader.js";
import type { ForeignGroups, LockedPackage } from "./lock.js";
import { groupTest, markerSelection } from "./select.js";

export type Membership = Pick<LockedPackage, "groups" | "marker" | "selector">;

const ANY_PYTHON = 'python_version >= "0"';

/** Takes a marker apart into the groups for which it can hold, and the environments where it then does. */
export function readSelector(
  field: TomlReader,
  lockGroups: readonly string[],
  foreign: ForeignGroups | undefined,
): Membership {
  const everyGroup = lockGroups.length > 0 ? lockGroups : undefined;
  if (!field.exists) return { groups: foreign ? undefined : everyGroup, marker: undefined };
  const expression = field.parsed("a valid marker", parseMarker);
  const cases = (everyGroup ?? [DEFAULT_GROUP])
    .map((group) => ({
      group,
      rest: reduceMarker(expression, {}, markerSelection([group], foreign)),
    }))
    .filter(({ rest }) => rest !== false);
  const first = cases[0]?.rest;
  const marker = anyOf(cases.map(({ rest }) => toMarker(rest)));
  return {
    groups: everyGroup && cases.map(({ group }) => group),
    marker:
      typeof first === "object" && toMarker(first) === marker ? formatMarker(first) : describeMarker(marker),
    selector: field.string(),
  };
}

/** Where groups conflict, an entry may need several groups at once, so trying one group at a time would miss it. */
export function readSideSelector(field: TomlReader, lockGroups: readonly string[]): Membership {
  const alone = readSelector(field, lockGroups, undefined);
  if (!field.exists) return alone;
  const named: string[] = [];
  const anywhere = mapGroupTests(parseMarker(field.requiredString()), ({ operator, value }) => {
    if (operator === "in") named.push(value);
    return parseMarker(ANY_PYTHON);
  });
  return {
    groups: alone.groups?.length ? alone.groups : sortGroups(named),
    marker:
      toMarker(anywhere) === markerFromText(alone.marker) ? alone.marker : describeMarker(toMarker(anywhere)),
    selector: alone.selector?.replaceAll(` and ${ANY_PYTHON}`, ""),
  };
}

/** `extras` are the groups that are extras. Without them, the marker tests no group. */
export function formatSelector(
  entry: LockedPackage,
  extras: readonly string[] | undefined,
): string | undefined {
  const variableOf = (group: string) => (extras?.includes(group) ? "extras" : "dependency_groups");
  if (extras && entry.selector) {
    const selector = withEnvironmentInEachBranch(parseMarker(entry.selector));
    return formatMarker(mapGroupTests(selector, (test) => ({ ...test, variable: variableOf(test.value) })));
  }
  const tests = (extras ? (entry.groups ?? []) : []).map((group) => groupTest(group, variableOf(group)));
  const parts: MarkerExpression[] = [];
  if (entry.marker) parts.push(parseMarker(entry.marker));
  if (tests.length > 0) parts.push(joinMarkers("or", tests));
  return parts.length > 0 ? formatMarkerAsPdm(joinMarkers("and", parts)) : undefined;
}

/**
 * PDM finds where an entry applies by deleting the tests of groups, and an alternative that is left empty then counts
 * as false. A test that always holds keeps such an alternative.
 */
function withEnvironmentInEachBranch(marker: MarkerExpression): MarkerExpression {
  const testsEnvironment = (each: MarkerExpression): boolean =>
    each.kind === "comparison" ? !isSetVariable(each.variable) : each.operands.some(testsEnvironment);
  if (marker.kind === "comparison" || !testsEnvironment(marker)) return marker;
  const operands = marker.operands.map((operand) =>
    marker.kind === "or" && !testsEnvironment(operand)
      ? joinMarkers("and", [operand, parseMarker(ANY_PYTHON)])
      : withEnvironmentInEachBranch(operand),
  );
  return { ...marker, operands };
}

function mapGroupTests(
  marker: MarkerExpression,
  map: (test: Comparison) => MarkerExpression,
): MarkerExpression {
  if (marker.kind === "comparison") return isSetVariable(marker.variable) ? map(marker) : marker;
  return { ...marker, operands: marker.operands.map((operand) => mapGroupTests(operand, map)) };
}
