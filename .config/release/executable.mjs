// Compiles the CLI into one executable.
//
// esbuild bundles it first, as it does for the npm package, so both runtimes get the same code. That also keeps
// the real undici, in whose place Bun's bundler would put a stand-in of its own.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { shared } from "../bundler.mjs";
import { withoutSignature } from "./mach-o.mjs";
import { hostPlatform } from "./platforms.mjs";
import { findBun, writeRuntime } from "./runtime.mjs";

/** Bundles the CLI and its worker into `folder`, and returns the paths of the source files that went in. */
export async function bundle(folder) {
  const { metafile } = await build({
    ...shared,
    entryPoints: { main: "src/cli/executable.ts", worker: "src/installer/worker.ts" },
    define: { ...shared.define, IS_EXECUTABLE: "true", LOADER: "undefined" },
    format: "esm",
    splitting: true,
    outdir: folder,
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

/** Compiles the bundle in `folder` for a platform. */
export function compile(folder, platform, outfile) {
  const runtime = join(folder, `runtime${platform.suffix}`);
  writeRuntime(platform, runtime);
  const flags = [
    "--compile",
    `--target=bun-${platform.runtime}`,
    `--compile-executable-path=${runtime}`,
    `--outfile=${outfile}`,
    "--format=esm",
    "--splitting",
    "--min-chunk-size=16384",
    "--bytecode",
    // The main thread starts with the thresholds for short work, which src/support/runtime/tuning.ts explains.
    "--compile-jit-policy=48",
    "--keep-names",
    ...["dotenv", "bunfig", "tsconfig", "package-json"].map((file) => `--no-compile-autoload-${file}`),
  ];
  execFileSync(findBun(hostPlatform()), ["build", ...flags, "./main.js", "./worker.js"], {
    cwd: folder,
    stdio: ["ignore", "ignore", "inherit"],
  });
  if (platform.name === "macos-x64") writeFileSync(outfile, withoutSignature(readFileSync(outfile)));
}
