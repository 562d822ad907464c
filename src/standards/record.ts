/** Reads and writes `RECORD`, the CSV list of a distribution's files. */

export interface RecordRow {
  /** Relative to the directory that holds the `.dist-info`, or absolute. */
  readonly path: string;
  /** `algorithm=digest`, in URL-safe base64 without padding; or empty. */
  readonly hash: string;
  readonly size: number | undefined;
}

const CELL = /(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|[\r\n]+|$)/y;

export function parseRecord(text: string): RecordRow[] {
  const rows: RecordRow[] = [];
  let cells: string[] = [];
  CELL.lastIndex = 0;
  for (let match = CELL.exec(text); match; match = match[3] ? CELL.exec(text) : null) {
    cells.push(match[1]?.replaceAll('""', '"') ?? match[2] ?? "");
    if (match[3] === ",") continue;
    const [path, hash = "", size = ""] = cells;
    if (path) rows.push({ path, hash, size: /^\d+$/.test(size) ? Number(size) : undefined });
    cells = [];
  }
  return rows;
}

export function formatRecordRow({ path, hash, size }: RecordRow): string {
  return `${/[",\r\n]/.test(path) ? `"${path.replaceAll('"', '""')}"` : path},${hash},${size ?? ""}\n`;
}
