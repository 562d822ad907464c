/** Everything that reaches the screen. Results go to standard output, and all else to standard error. */
import { fstatSync, statSync, writeSync } from "node:fs";
import type { Ora } from "ora";
import { IS_WINDOWS, isEnabled, type Variables } from "../../support/environment.js";
import { errorCode } from "../../support/errors.js";
import type { ProgressEvent } from "../../support/events.js";
import { redact } from "../../support/redact.js";

export type Style = Readonly<
  Record<"bold" | "dim" | "red" | "green" | "yellow" | "cyan", (text: string) => string>
>;

const same = (text: string): string => text;
const PLAIN: Style = { bold: same, dim: same, red: same, green: same, yellow: same, cyan: same };

/** Work that ends sooner shows no progress, and so never loads the spinner. */
const PATIENCE_MS = 250;

export class Terminal {
  private spinner: Ora | undefined;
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
    this.spinner?.clear();
    writeFully(descriptor, text);
  }

  readonly report = (event: ProgressEvent): void => {
    if (event.kind === "progress" && !this.spinner && this.verbosity < 2) return;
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
        if (this.stages.push(message) === 1 && this.verbosity >= 0) {
          this.timer = setTimeout(() => void this.showProgress(message), PATIENCE_MS).unref();
        }
        break;
      case "progress":
        if (this.spinner) this.spinner.suffixText = dim(message.slice(0, 45));
        if (this.verbosity > 1) this.status(dim(message));
        break;
      case "end":
        this.stages.pop();
        if (this.stages.length === 0) this.hideProgress();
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
      if (this.stages[0] && this.verbosity >= 0) void this.showProgress(this.stages[0]);
    }
  }

  hideProgress(): void {
    clearTimeout(this.timer);
    this.spinner?.stop();
    this.spinner = undefined;
  }

  private async showProgress(text: string): Promise<void> {
    if (!this.animated) return this.status(`${text}...`);
    const { default: ora } = await import("ora");
    if (this.stages[0] === text && !this.isAsking)
      this.spinner ??= ora({
        text,
        discardStdin: false,
        hideCursor: false,
        color: this.statusStyle === PLAIN ? false : "cyan",
      }).start();
  }
}

/** Touching `process.stdout` loads Node's streams, which takes a tenth of a short command's time. */
export function isTerminal(descriptor: 0 | 1 | 2): boolean {
  if (!mayBeTerminal(descriptor)) return false;
  return (
    (descriptor === 0 ? process.stdin : descriptor === 1 ? process.stdout : process.stderr).isTTY === true
  );
}

/** Never wrong about a file, a pipe or the null device. Another device passes for a terminal. */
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
