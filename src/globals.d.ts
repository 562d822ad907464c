/** tpdm's own version, inlined by the build. */
declare const TPDM_VERSION: string;
/** The address of PyPI's simple API, inlined by the build. */
declare const DEFAULT_INDEX_URL: string;

declare module "*?raw" {
  const text: string;
  export default text;
}

declare module "@renovatebot/pep440/lib/version.js" {
  export const VERSION_PATTERN: string;
}

declare module "undici/lib/dispatcher/pool.js" {
  export { Pool as default } from "undici";
}

declare module "undici/lib/dispatcher/proxy-agent.js" {
  export { ProxyAgent as default } from "undici";
}
declare module "undici/lib/api/api-connect.js" {
  import type { Dispatcher } from "undici";

  const connect: Dispatcher["connect"];
  export default connect;
}
