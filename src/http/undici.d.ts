/**
 * Gives types to the two undici modules that tpdm imports by path. The package's main module would also load
 * fetch, WebSocket and the caches, and Bun replaces it with a stand-in that has no dispatchers.
 */
declare module "undici/lib/dispatcher/client.js" {
  export { Client as default } from "undici";
}

declare module "undici/lib/dispatcher/pool.js" {
  export { Pool as default } from "undici";
}
