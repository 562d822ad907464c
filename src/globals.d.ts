/** tpdm's own version, inlined by the build. */
declare const TPDM_VERSION: string;
/** The address of PyPI's simple API, inlined by the build. */
declare const DEFAULT_INDEX_URL: string;
/** tpdm's own folder. Only the bundled CLI has it. */
declare const PACKAGE_ROOT: string | undefined;

declare module "*?raw" {
  const text: string;
  export default text;
}

declare module "@renovatebot/pep440/lib/version.js" {
  export const VERSION_PATTERN: string;
}
