// `npm run bench`. Node 20 cannot run TypeScript, so the benchmark and its index server are bundled first.
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { constants } from "../../.config/constants.mjs";

await build({
  absWorkingDir: fileURLToPath(new URL("../..", import.meta.url)),
  entryPoints: ["test/bench/main.ts", "test/bench/index-process.ts"],
  outdir: ".cache/bench",
  bundle: true,
  packages: "external",
  platform: "node",
  format: "esm",
  define: constants,
  loader: { ".py": "text" },
  logLevel: "warning",
});
await import(new URL("../../.cache/bench/main.js", import.meta.url).href);
