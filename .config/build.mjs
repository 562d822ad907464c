// Bundles the CLI into dist/cli, and with --library also the library and its types.
//
// The CLI is split into chunks so that a command loads only what it runs. esbuild splits ES modules
// only, but Node's ES module loader is slow to start and takes no V8 code cache, so each chunk is then
// turned into CommonJS for the loader in bin/tpdm.cjs.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { build } from "esbuild";
import { root, shared } from "./bundler.mjs";
import { toCommonJs } from "./commonjs.mjs";
import { constants } from "./constants.mjs";

const dist = join(root, "dist");

/** Many runs end before they import one of these modules, so what loads from there on is packed apart. */
const STAGES = {
  "src/engine/install/execute-plan.ts": "work",
  "src/engine/environments/create-venv.ts": "work",
  "src/engine/environments/interpreters.ts": "work",
  "src/engine/services/create-services.ts": "work",
  "src/engine/install/collect-bytecode.ts": "bytecode",
  "src/http/transport.ts": "network",
  "src/cli/run/catch-up.ts": "check",
  "src/cli/run/workspace-run.ts": "members",
  "src/engine/run/temporary-environment.ts": "with",
  "src/engine/run/script-environment.ts": "script",
};
/** A large library such as tar is needed by only some runs of a command, so it gets a pack of its own. */
const LARGE_CHUNK = 50_000;

/** Tells the loader which chunks to keep together. Chunks go by the names with which they import each other. */
function planPacks(chunks, outputs) {
  const stages = Object.entries(STAGES).map(([module, stage]) => {
    const chunk = Object.keys(outputs).find((path) => outputs[path].entryPoint === module);
    if (!chunk) throw new Error(`STAGES names ${module}, but no import() loads that module`);
    return [`./${basename(chunk)}`, stage];
  });
  const id = createHash("sha256").update(readFileSync(join(root, "bin", "tpdm.cjs")));
  for (const { code } of chunks) id.update(code);
  return {
    id: id.digest("hex").slice(0, 16),
    stages: Object.fromEntries(stages),
    apart: chunks.filter(({ code }) => code.length > LARGE_CHUNK).map(({ name }) => `./${name}`),
  };
}

async function buildCli() {
  const { outputFiles, metafile } = await build({
    ...shared,
    entryPoints: { main: "src/cli/main.ts" },
    // The loader knows the package's directory. Working it out from a URL would take a fortieth of `tpdm run`.
    define: { ...constants, LOADER: "__loader", "import.meta.url": "undefined" },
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
  for (const { name, code } of chunks) writeFileSync(join(dist, "cli", name), code);
  writeFileSync(join(dist, "cli", "packs.json"), JSON.stringify(planPacks(chunks, metafile.outputs)));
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
