/** Writes everything that reaches the screen. Results go to standard output, and all else to standard error. */
import { fstatSync, statSync, writeSync } from "node:fs";
import { IS_WINDOWS, isEnabled, type Variables } from "../../support/environment.js";
import { errorCode } from "../../support/errors.js";
import type { JobEvent, ProgressEvent } from "../../support/events.js";
import { redact } from "../../support/redact.js";
import type { RunningJob } from "./job-lines.js";
import type { ProgressDisplay } from "./progress.js";

export type Style = Readonly<
  Record<"bold" | "dim" | "red" | "green" | "yellow" | "cyan", (text: string) => string>
>;

const same = (text: string): string => text;
const PLAIN: Style = { bold: same, dim: same, red: same, green: same, yellow: same, cyan: same };

/** Work that ends sooner shows no progress, and so never loads the spinner. */
const PATIENCE_MS = 250;

export class Terminal {
  private display: ProgressDisplay | undefined;
  private detail = "";
  private readonly jobs = new Map<symbol, RunningJob>();
  private timer: NodeJS.Timeout | undefined;
  private isAsking = false;
  private readonly stages: string[] = [];
  private readonly warned = new Set<string>();

  private constructor(
    /** -1 is quiet, 0 is normal, and each `-v` adds one. */
    readonly verbosity: number,
    /** Colours for standard output. */
    readonly style: Style,
    /** Colours for standard error. */
    readonly statusStyle: Style,
    private readonly animated: boolean,
  ) {}

  static async open(env: Variables, verbosity: number): Promise<Terminal> {
    const isCapable = (descriptor: 1 | 2): boolean =>
      env.TERM !== "dumb" && (IS_WINDOWS ? isTerminal : mayBeTerminal)(descriptor);
    const styleOf = async (descriptor: 1 | 2): Promise<Style> => {
      if (env.NO_COLOR || !(isEnabled(env.FORCE_COLOR) || isCapable(descriptor))) return PLAIN;
      return new (await import("chalk")).Chalk({ level: 1 });
    };
    return new Terminal(verbosity, await styleOf(1), await styleOf(2), isCapable(2) && !env.CI);
  }

  /** The width to fit results into; unlimited where they go to a file or a pipe. */
  get columns(): number {
    return (isTerminal(1) && process.stdout.columns) || Infinity;
  }

  /** A line of the result. */
  print(text: string): void {
    this.write(1, `${text}\n`);
  }

  /** A line about what was done, which `-q` hides. */
  status(text: string): void {
    if (this.verbosity >= 0) this.write(2, `${text}\n`);
  }

  write(descriptor: 1 | 2, text: string): void {
    this.display?.clear();
    writeFully(descriptor, text);
  }

  readonly report = (event: ProgressEvent): void => {
    if (event.kind === "job") {
      if (this.animated) this.trackJob(event);
      return;
    }
    if (event.kind === "progress") this.detail = event.message;
    if (event.kind === "progress" && this.verbosity < 2) return;
    const { bold, dim, yellow } = this.statusStyle;
    const message = redact(event.message ?? "");
    switch (event.kind) {
      case "warning":
        if (!this.warned.has(message)) this.status(`${bold(yellow("warning:"))} ${message}`);
        this.warned.add(message);
        break;
      case "notice":
        this.status(message);
        break;
      case "debug":
        if (this.verbosity > 0) this.status(dim(message));
        break;
      case "begin":
        this.stages.push(message);
        this.showProgressSoon();
        break;
      case "progress":
        this.status(dim(message));
        break;
      case "end":
        this.stages.pop();
        if (this.stages.length === 0) {
          this.detail = "";
          this.hideProgress();
        }
        if (message) this.status(message);
    }
  };

  /** Keeps the spinner off the screen while a question is on it. */
  async whileAsking<T>(ask: () => Promise<T>): Promise<T> {
    this.hideProgress();
    this.isAsking = true;
    try {
      return await ask();
    } finally {
      this.isAsking = false;
      if (this.stages.length > 0) this.showProgressSoon();
    }
  }

  hideProgress(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.display?.stop();
    this.display = undefined;
  }

  /** A build can start outside any stage, and is then shown by itself. A download cannot, since it may be speculative. */
  private trackJob(event: JobEvent): void {
    const known = this.jobs.get(event.id);
    if (event.isOver) this.jobs.delete(event.id);
    else this.jobs.set(event.id, { ...event, startedAt: known?.startedAt ?? Date.now() });
    if (this.stages.length > 0) return;
    if (event.isOver && [...this.jobs.values()].every(({ bytes }) => bytes)) this.hideProgress();
    else if (!known && !event.bytes) this.showProgressSoon();
  }

  private showProgressSoon(): void {
    if (this.verbosity < 0 || this.isAsking) return;
    this.timer ??= setTimeout(() => void this.showProgress(), PATIENCE_MS).unref();
  }

  private async showProgress(): Promise<void> {
    if (!this.animated) return this.status(`${this.stages[0]}...`);
    const { timer } = this;
    const { startProgress } = await import("./progress.js");
    // The work may have ended while that module loaded.
    if (this.timer !== timer) return;
    const read = () => ({
      title: this.stages[0] ?? "Working",
      detail: this.detail,
      jobs: [...this.jobs.values()],
    });
    this.display = startProgress(read, this.statusStyle.dim, this.statusStyle !== PLAIN);
  }
}

/** Touching `process.stdout` loads Node's streams, which takes a tenth of a short command's time. */
export function isTerminal(descriptor: 0 | 1 | 2): boolean {
  if (!mayBeTerminal(descriptor)) return false;
  return (
    (descriptor === 0 ? process.stdin : descriptor === 1 ? process.stdout : process.stderr).isTTY === true
  );
}

/** This is exact for a file, a pipe or the null device. It takes any other device for a terminal. */
function mayBeTerminal(descriptor: 0 | 1 | 2): boolean {
  if (IS_WINDOWS) return true;
  try {
    const stats = fstatSync(descriptor);
    return stats.isCharacterDevice() && stats.rdev !== statSync("/dev/null").rdev;
  } catch {
    return false;
  }
}

function writeFully(descriptor: 1 | 2, text: string): void {
  // Only the stream converts text for a Windows console.
  if (IS_WINDOWS && isTerminal(descriptor)) {
    (descriptor === 1 ? process.stdout : process.stderr).write(text);
    return;
  }
  const bytes = Buffer.from(text);
  for (let offset = 0; offset < bytes.length; ) {
    try {
      offset += writeSync(descriptor, bytes, offset);
    } catch (error) {
      // A reader such as `head` has seen enough.
      if (errorCode(error) === "EPIPE") return;
      if (errorCode(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}
