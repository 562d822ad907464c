/** Draws a spinner on standard error, with a line under it for each download and build that is under way. */
import ora from "ora";
import { formatJobLines, type RunningJob, shorten } from "./job-lines.js";

export interface ProgressState {
  readonly title: string;
  /** What the work is busy with now. */
  readonly detail: string;
  readonly jobs: readonly RunningJob[];
}

export interface ProgressDisplay {
  /** Erases the display, so that a line can be printed. The next frame draws it again. */
  clear(): void;
  stop(): void;
}

const FRAME_MS = 80;

/** `read` is asked for each frame, so events cost nothing to draw, however many of them there are. */
export function startProgress(
  read: () => ProgressState,
  dim: (text: string) => string,
  coloured: boolean,
): ProgressDisplay {
  // A container's terminal may report no width, and ora would then erase an endless number of lines.
  process.stderr.columns ||= 80;
  const spinner = ora({ discardStdin: false, hideCursor: false, color: coloured ? "cyan" : false });
  const update = (): void => {
    // A Jupyter cell passes for a terminal, but can only rewrite its last line.
    const rows = process.env.JPY_PARENT_PID ? 1 : process.stderr.rows || 24;
    const screen = { columns: process.stderr.columns || 80, rows };
    const { title, detail, jobs } = read();
    const heading = shorten(title, screen.columns - 3);
    const note = shorten(detail, Math.min(45, screen.columns - 4 - heading.length));
    spinner.text = [
      note ? `${heading} ${dim(note)}` : heading,
      ...formatJobLines(jobs, screen, Date.now()),
    ].join("\n");
  };
  update();
  const timer = setInterval(update, FRAME_MS).unref();
  spinner.start();
  return {
    clear: () => spinner.clear(),
    stop() {
      clearInterval(timer);
      spinner.stop();
    },
  };
}
