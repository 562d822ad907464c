// Bundles the CLI into dist/cli, and with --library also the library and its types.
//
// The CLI is split into chunks so that a command loads only what it runs. esbuild splits ES modules
// only, but Node's ES module loader is slow to start and takes no V8 code cache, so each chunk is then
// turned into CommonJS for the loader in bin/tpdm.cjs.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { toCommonJs } from "./commonjs.mjs";
import { constants } from "./constants.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");

/** `import text from "./file.py?raw"`, as vitest reads it too. */
const rawText = {
  name: "raw-text",
  setup(bundler) {
    bundler.onResolve({ filter: /\?raw$/ }, ({ path, resolveDir }) => ({
      path: resolve(resolveDir, path.slice(0, -"?raw".length)),
      suffix: "?raw",
    }));
    bundler.onLoad({ filter: /./ }, ({ path, suffix }) =>
      suffix === "?raw" ? { contents: readFileSync(path), loader: "text" } : undefined,
    );
  },
};

/** commander loads child_process, and with it Node's network code, for a feature that tpdm does not use. */
const lateChildProcess = {
  name: "late-child-process",
  setup(bundler) {
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      /[\\/]commander[\\/]/.test(importer) ? { path: "child_process", namespace: "late" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "late" }, () => ({
      contents: 'exports.spawn = (...args) => require("node:child_process").spawn(...args);',
    }));
  },
};

const shared = {
  absWorkingDir: root,
  bundle: true,
  platform: "node",
  target: "node20",
  mainFields: ["module", "main"],
  define: constants,
  plugins: [lateChildProcess, rawText],
  logLevel: "warning",
};

async function buildCli() {
  const { outputFiles, metafile } = await build({
    ...shared,
    entryPoints: { main: "src/cli/main.ts" },
    // The loader knows it, and working it out from a URL takes a fortieth of `tpdm run`.
    define: { ...constants, PACKAGE_ROOT: "__root", "import.meta.url": "undefined" },
    format: "esm",
    splitting: true,
    outdir: "dist/cli",
    metafile: true,
    write: false,
  });
  const chunks = await Promise.all(
    outputFiles.map(async ({ path, text }) => ({ name: basename(path), code: await toCommonJs(text) })),
  );
  rmSync(join(dist, "cli"), { recursive: true, force: true });
  mkdirSync(join(dist, "cli"), { recursive: true });
  const id = createHash("sha256");
  for (const { name, code } of chunks) {
    writeFileSync(join(dist, "cli", name), code);
    id.update(code);
  }
  writeFileSync(join(dist, "cli", "build-id"), id.digest("hex").slice(0, 16));
  mkdirSync(join(root, ".cache"), { recursive: true });
  writeFileSync(join(root, ".cache", "cli-chunks.json"), JSON.stringify(metafile.outputs));
}

async function buildLibrary() {
  rmSync(join(dist, "library"), { recursive: true, force: true });
  rmSync(join(dist, "types"), { recursive: true, force: true });
  await build({
    ...shared,
    entryPoints: ["src/index.ts"],
    format: "esm",
    splitting: true,
    outdir: "dist/library",
    alias: { "signal-exit": "./src/library/on-exit.ts" },
    banner: {
      js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
    },
  });
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const flags =
    "--declaration --emitDeclarationOnly --noCheck --skipLibCheck --strict --module nodenext --target es2023";
  const files = ["--rootDir", "src", "--outDir", ".cache/types", "src/index.ts", "src/globals.d.ts"];
  execFileSync(process.execPath, [tsc, ...flags.split(" "), ...files], { cwd: root, stdio: "inherit" });
  // Only the declarations that the entry point's lead to are public.
  const reached = new Set(["index.d.ts"]);
  for (const file of reached) {
    const source = join(root, ".cache", "types", file);
    for (const [, path] of readFileSync(source, "utf8").matchAll(/"(\.[^"]*)\.js"/g))
      reached.add(join(file, "..", `${path}.d.ts`));
    cpSync(source, join(dist, "types", file));
  }
}

await Promise.all([
  buildCli(),
  build({
    ...shared,
    entryPoints: ["src/installer/worker.ts"],
    outfile: "dist/worker.cjs",
  }),
]);
if (process.argv.includes("--library")) await buildLibrary();
