/** What lower layers tell their caller while they work. Only the caller decides what is shown. */
export type ProgressEvent =
  | { readonly kind: "warning" | "notice" | "debug"; readonly message: string }
  /** Long work begins, such as "Resolving dependencies". */
  | { readonly kind: "begin"; readonly message: string }
  /** What the work that began is busy with now. */
  | { readonly kind: "progress"; readonly message: string }
  /** The work is over. It has a message if it succeeded and there is something to tell. */
  | { readonly kind: "end"; readonly message?: string | undefined };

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
