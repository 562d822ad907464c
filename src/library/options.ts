/**
 * Defines the options that the library's calls share. Public types are written out, so that no internal type becomes
 * API.
 */

export type ProgressEvent =
  | { readonly kind: "warning" | "notice" | "debug"; readonly message: string }
  /** Long work begins, and then says what it is busy with. */
  | { readonly kind: "begin" | "progress"; readonly message: string }
  /** That work is over. It has a message if it succeeded and there is something to tell. */
  | { readonly kind: "end"; readonly message?: string | undefined };

export interface Options {
  /** Where relative paths start. By default the process's. */
  readonly cwd?: string | undefined;
  /** All the variables that tpdm and the programs it starts see. By default the process's. */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined;
  /** If it throws, the call is cancelled with that error. */
  readonly onProgress?: ((event: ProgressEvent) => void) | undefined;
  /** Cancels the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** Uses only what is in the cache. */
  readonly offline?: boolean | undefined;
}

export interface ProjectOptions extends Options {
  /** The project's directory, instead of the nearest one at or above `cwd`. */
  readonly project?: string | undefined;
  /** Instead of the project's `pdm.lock` or `pylock.toml`. */
  readonly lockfile?: string | undefined;
}

/** With none of these, the groups of the lockfile; without a lockfile, `default` and the development groups. */
export interface GroupOptions {
  /** As `-G`: names, or `:all` for every extra. */
  readonly groups?: readonly string[] | undefined;
  readonly without?: readonly string[] | undefined;
  /** False leaves out the development groups, as `--prod` does. */
  readonly dev?: boolean | undefined;
  readonly noDefault?: boolean | undefined;
}
