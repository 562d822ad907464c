/** The results of a row, and the verdicts that follow from them. */
import { median, type Sample } from "./measure.js";
import type { Row } from "./rows.js";
import type { ToolName } from "./tools.js";
import type { Packages } from "./trial.js";

export interface Cell {
  readonly samples: Sample[];
  /** Why there is no time. */
  problem?: string;
  /** In the last run against the recording. */
  requests?: number;
  packages?: Packages;
}

export interface RowResult {
  readonly row: Row;
  readonly cells: Partial<Record<ToolName | "node", Cell>>;
}

/** Resolvers may settle on different versions, and so on a few different packages, and both be right. */
const LEAST_OVERLAP = 0.9;

export function seconds(cell: Cell | undefined): number | undefined {
  return cell && !cell.problem && cell.samples.length > 0 ? median(cell.samples) : undefined;
}

/** tpdm's median over the baseline's. */
export function ratio({ row, cells }: RowResult): number | undefined {
  const [own, baseline] = [seconds(cells.tpdm), seconds(cells[row.target.baseline])];
  return own && baseline && own / baseline;
}

export interface Agreement {
  readonly isSameJob: boolean;
  /** Packages that only one side has, or of which the two have no version in common. */
  readonly differing: readonly string[];
}

export function compareOutcomes(a: Packages, b: Packages): Agreement {
  const names = [...new Set([...a.keys(), ...b.keys()])].sort();
  const common = names.filter((name) => a.has(name) && b.has(name));
  return {
    isSameJob: common.length > 0 && common.length >= names.length * LEAST_OVERLAP,
    differing: names.filter((name) => !a.get(name)?.some((version) => b.get(name)?.includes(version))),
  };
}
