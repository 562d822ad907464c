/** Holds the results of the rows, in the form in which they are saved, and compares them. */
import { median, type Sample } from "./measure.js";
import { ROWS, type Row } from "./rows.js";
import { SLOW_TOOLS, type ToolName } from "./tools.js";
import type { Packages } from "./trial.js";

export interface Cell {
  readonly samples: Sample[];
  /** Why there is no time. */
  problem?: string;
  /** How many packages the tool locked or installed. */
  packages?: number;
  /** The packages in which that differs from uv's result. */
  differing?: readonly string[];
}

export type Cells = Partial<Record<ToolName, Cell>>;

export interface Results {
  /** The processor, memory, system, Node and Python. */
  readonly machine: string;
  readonly versions: Partial<Record<ToolName, string>>;
  /** By the row's name. */
  readonly rows: Readonly<Record<string, Cells>>;
}

export interface RowResult {
  readonly row: Row;
  readonly cells: Cells;
}

/** Resolvers may settle on different versions, and so on a few different packages, and both be right. */
const LEAST_OVERLAP = 0.9;

export function measuredRows({ rows }: Results): RowResult[] {
  return ROWS.flatMap((row) => {
    const cells = rows[row.id];
    return cells ? [{ row, cells }] : [];
  });
}

export function seconds(cell: Cell | undefined): number | undefined {
  return cell && !cell.problem && cell.samples.length > 0 ? median(cell.samples) : undefined;
}

export function peak(cell: Cell | undefined): number {
  return Math.max(0, ...(cell?.samples.map((sample) => sample.peak) ?? []));
}

/** One median over another. */
export function ratio(cell: Cell | undefined, baseline: Cell | undefined): number | undefined {
  const [own, other] = [seconds(cell), seconds(baseline)];
  return own && other && own / other;
}

/**
 * Puts new results over saved ones. A ratio must come from one run, so a row's fast tools are replaced
 * together. Results from another machine are dropped, and so are those of another version of a tool.
 */
export function mergeResults(saved: Results | undefined, fresh: Results): Results {
  if (saved?.machine !== fresh.machine) return fresh;
  const versions = { ...saved.versions, ...fresh.versions };
  const isSlow = (name: string): boolean => SLOW_TOOLS.includes(name as ToolName);
  const rows = ROWS.flatMap(({ id }) => {
    const replacesFast = !Object.keys(fresh.rows[id] ?? {}).every(isSlow);
    const kept = Object.entries(saved.rows[id] ?? {}).filter(
      ([name]) =>
        saved.versions[name as ToolName] === versions[name as ToolName] && (isSlow(name) || !replacesFast),
    );
    const cells: Cells = { ...Object.fromEntries(kept), ...fresh.rows[id] };
    return Object.keys(cells).length > 0 ? [[id, cells] as const] : [];
  });
  return { machine: fresh.machine, versions, rows: Object.fromEntries(rows) };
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
