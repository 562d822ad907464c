import { remember } from "../../support/tasks.js";
import { comparesVersions, formatMarker, type MarkerExpression } from "./expression.js";

/** A marker as PDM prints it, which gathers a variable's `!=` tests under "and", and its `==` tests under "or". */
export function formatMarkerAsPdm(marker: MarkerExpression): string {
  if (marker.kind === "comparison") return formatMarker(marker);
  const gathered = marker.kind === "and" ? "!=" : "==";
  const runs = new Map<string | MarkerExpression, string[]>();
  for (const operand of marker.operands) {
    const isGathered =
      operand.kind === "comparison" && operand.operator === gathered && !comparesVersions(operand.variable);
    const text = formatMarkerAsPdm(operand);
    remember(runs, isGathered ? operand.variable : operand, () => []).push(
      operand.kind === "or" ? `(${text})` : text,
    );
  }
  const joint = ` ${marker.kind} `;
  const isBracketed = (run: readonly string[]): boolean =>
    marker.kind === "and" && run.length > 1 && runs.size > 1;
  return [...runs.values()]
    .map((run) => (isBracketed(run) ? `(${run.join(joint)})` : run.join(joint)))
    .join(joint);
}
