/**
 * Passes tpdm's signals on to the running program, so that the program receives each of them once.
 *
 * The program stays in tpdm's process group, where it owns the terminal. A shell dies of SIGTERM or SIGHUP
 * without telling its own children, so whatever the program leaves behind after those is ended too.
 */
import { IS_WINDOWS } from "../support/environment.js";
import type { SignalWitness } from "./signal-witness.js";

export interface SignalRelay {
  /** Names the process that signals go to, or none once it has ended. */
  setTarget(pid: number | undefined): void;
  /** Ends the program and its descendants. */
  end(signal: NodeJS.Signals): void;
  /** Resolves when all that was told to end has ended, with the signals that tpdm received. */
  finish(): Promise<ReadonlySet<NodeJS.Signals>>;
}

const ENDING: readonly NodeJS.Signals[] = ["SIGTERM", "SIGHUP"];
const RELAYED: readonly NodeJS.Signals[] = IS_WINDOWS
  ? [...ENDING, "SIGINT", "SIGBREAK"]
  : [...ENDING, "SIGINT", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGABRT", "SIGWINCH"];

/** The witness process starts only after this delay, so a short program does not pay for it. */
const WITNESS_DELAY_MS = 5;

/** `ignored` holds the signals that the caller ignores. Without it, no signal is handled. */
export function openRelay(ignored: readonly string[] | undefined): SignalRelay {
  const signals = ignored ? RELAYED : [];
  const received = new Set<NodeJS.Signals>();
  const pending: Promise<void>[] = [];
  let target: number | undefined;
  let timer: NodeJS.Timeout | undefined;
  let witness: Promise<SignalWitness> | undefined;

  const endTarget = async (signal: NodeJS.Signals): Promise<void> => {
    const { endTree } = await import("./process-tree.js");
    if (target) await endTree(target, signal);
  };
  const relay = async (signal: NodeJS.Signals): Promise<void> => {
    // An ignored signal is still passed on, since the program may set a handler for it. It ends nothing.
    const isIgnored = ignored?.includes(signal);
    if (!isIgnored) received.add(signal);
    const isEnding = ENDING.includes(signal) && !isIgnored;
    // A Windows console sends Ctrl-C and Ctrl-Break to all its processes.
    if (IS_WINDOWS) return isEnding ? endTarget(signal) : undefined;
    if (!target || (await (await witness)?.hasReached(signal, target))) return;
    if (isEnding) return endTarget(signal);
    const { sendSignal } = await import("./process-tree.js");
    if (target) sendSignal(target, signal);
  };
  const handler = (signal: NodeJS.Signals): void => void pending.push(relay(signal));
  for (const signal of signals) process.on(signal, handler);

  return {
    setTarget(pid) {
      target = pid;
      clearTimeout(timer);
      if (!pid || IS_WINDOWS || signals.length === 0) return;
      timer = setTimeout(() => {
        witness = import("./signal-witness.js").then(({ startWitness }) => startWitness(signals));
      }, WITNESS_DELAY_MS);
    },
    end(signal) {
      received.add(signal);
      pending.push(endTarget(signal));
    },
    async finish() {
      for (const work of pending) await work;
      (await witness)?.close();
      for (const signal of signals) process.off(signal, handler);
      return received;
    },
  };
}
