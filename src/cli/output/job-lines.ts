/** Formats the lines under the spinner: a bar for each large download, and a running line for each build. */
import stringWidth from "string-width";
import type { JobEvent } from "../../support/events.js";
import { redact } from "../../support/redact.js";
import { byteSize } from "../../support/words.js";
import { printable } from "./table.js";

export interface RunningJob extends JobEvent {
  readonly startedAt: number;
}

export interface Screen {
  readonly columns: number;
  readonly rows: number;
}

/** A download gets a bar if it is this large, or once it has taken this long. */
const LARGE_BYTES = 1_000_000;
const SLOW_MS = 2000;
const MAX_LINES = 8;
const NARROWEST_NAME = 12;

/** No line reaches the last column and the lines fit the screen, since what wraps or scrolls cannot be erased. */
export function formatJobLines(
  jobs: readonly RunningJob[],
  { columns, rows }: Screen,
  now: number,
): string[] {
  const worthShowing = jobs.filter(
    ({ bytes, startedAt }) =>
      !bytes || (bytes.total ?? bytes.received) >= LARGE_BYTES || now - startedAt >= SLOW_MS,
  );
  const room = Math.max(0, Math.min(MAX_LINES, rows - 3));
  const shown = worthShowing.slice(0, room);
  const width = columns - 3;
  const nameWidth = Math.max(
    0,
    ...shown.flatMap(({ bytes, message }) => (bytes ? stringWidth(message) : [])),
  );
  const lines = shown.map((job) =>
    job.bytes ? downloadLine(job, job.bytes, nameWidth, width, now) : buildLine(job, width, now),
  );
  if (worthShowing.length > room && room > 0) lines.push(`and ${worthShowing.length - room} more`);
  return lines.map((line) => `  ${shorten(line, width)}`);
}

/** A narrow screen loses the speed first, and then the bar. */
function downloadLine(
  { message, startedAt }: RunningJob,
  { received, total }: NonNullable<JobEvent["bytes"]>,
  nameWidth: number,
  width: number,
  now: number,
): string {
  const speed = `${byteSize(Math.round((received * 1000) / Math.max(now - startedAt, 100)))}/s`.padStart(10);
  const amount = (total ? `${byteSize(received)}/${byteSize(total)}` : byteSize(received)).padStart(17);
  const figures = width >= 55 ? `${amount} ${speed}` : amount;
  const free = width - figures.length - 1;
  const barWidth = Math.min(30, Math.max(10, free - nameWidth - 1));
  const hasBar = free - barWidth - 1 >= NARROWEST_NAME;
  const room = Math.min(nameWidth, hasBar ? free - barWidth - 1 : free);
  const name = shorten(message, room);
  const filled = total ? Math.floor(barWidth * Math.min(1, received / total)) : 0;
  const bar = total ? "█".repeat(filled) + "░".repeat(barWidth - filled) : " ".repeat(barWidth);
  return [name + " ".repeat(Math.max(0, room - stringWidth(name))), ...(hasBar ? [bar] : []), figures].join(
    " ",
  );
}

function buildLine({ message, startedAt }: RunningJob, width: number, now: number): string {
  const seconds = Math.floor((now - startedAt) / 1000);
  const time = seconds < 60 ? `${seconds}s` : `${Math.floor(seconds / 60)}m ${seconds % 60}s`;
  return `${shorten(message, width - time.length - 1)} ${time}`;
}

export function shorten(text: string, width: number): string {
  const safe = printable(redact(text));
  if (stringWidth(safe) <= width) return safe;
  const kept = [...safe].slice(0, Math.max(0, width));
  while (kept.length > 0 && stringWidth(kept.join("")) >= width) kept.pop();
  return width > 0 ? `${kept.join("")}…` : "";
}
