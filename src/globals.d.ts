/** Declares the constants that the build inlines. */

/** tpdm's own version, inlined by the build. */
declare const TPDM_VERSION: string;
/** The address of PyPI's simple API, inlined by the build. */
declare const DEFAULT_INDEX_URL: string;
/** Whether this is the executable that Bun compiled. Only `support/runtime/` reads it. */
declare const IS_EXECUTABLE: boolean;
/** What `bin/tpdm.cjs` hands to the chunks that it loads. The library and the executable have no loader. */
declare const LOADER: { readonly root: string; codeFolders(): string[] } | undefined;

declare module "*?raw" {
  const text: string;
  export default text;
}

declare module "@renovatebot/pep440/lib/version.js" {
  export const VERSION_PATTERN: string;
}
