/** Defines the events that lower layers report while they work. Only the caller decides what is shown. */

export type ProgressEvent =
  | { readonly kind: "warning" | "notice" | "debug"; readonly message: string }
  /** Long work begins, such as "Resolving dependencies". */
  | { readonly kind: "begin"; readonly message: string }
  /** What the work that began is busy with now. */
  | { readonly kind: "progress"; readonly message: string }
  | JobEvent
  /** The work is over. It has a message if it succeeded and there is something to tell. */
  | { readonly kind: "end"; readonly message?: string | undefined };

/** Tells how one of several downloads or builds that run side by side is getting on. */
export interface JobEvent {
  readonly kind: "job";
  /** The same for every event of one job. */
  readonly id: symbol;
  readonly message: string;
  /** For a download, how much of it has arrived. */
  readonly bytes?: { readonly received: number; readonly total: number | undefined } | undefined;
  readonly isOver?: boolean | undefined;
}

export type Reporter = (event: ProgressEvent) => void;

export const silent: Reporter = () => {};

/** Brackets `work` with `begin` and `end` events. */
export async function reportStage<T>(
  reporter: Reporter,
  message: string,
  work: () => Promise<T>,
  summary?: (result: T) => string | undefined,
): Promise<T> {
  reporter({ kind: "begin", message });
  let outcome: string | undefined;
  try {
    const result = await work();
    outcome = summary?.(result);
    return result;
  } finally {
    reporter({ kind: "end", message: outcome });
  }
}

/** Reports `work` as a running job until it settles. */
export async function reportJob<T>(reporter: Reporter, message: string, work: () => Promise<T>): Promise<T> {
  const job = { kind: "job", id: Symbol(), message } as const;
  reporter(job);
  return work().finally(() => reporter({ ...job, isOver: true }));
}

/** Reports a download as a job, from the first byte count that `work` passes to `onProgress`. */
export async function reportDownload<T>(
  reporter: Reporter,
  message: string,
  work: (onProgress: (received: number, total: number | undefined) => void) => Promise<T>,
): Promise<T> {
  const job = { kind: "job", id: Symbol(), message } as const;
  try {
    return await work((received, total) => reporter({ ...job, bytes: { received, total } }));
  } finally {
    reporter({ ...job, isOver: true });
  }
}
