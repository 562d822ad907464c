// Holds the esbuild options that the npm package and the executable have in common.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { constants } from "./constants.mjs";

export const root = fileURLToPath(new URL("..", import.meta.url));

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

/** string-width sets up Unicode tables as it loads, so its body is put into a function that its first call runs. */
const lateStringWidth = {
  name: "late-string-width",
  setup(bundler) {
    bundler.onLoad({ filter: /[\\/]string-width[\\/]index\.js$/ }, ({ path }) => {
      const parts = /^((?:import [^\n]*\n)+)(.*)^export default (function .*)/ms.exec(
        readFileSync(path, "utf8"),
      );
      if (!parts)
        throw new Error(`${path} is no longer some imports, some statements and one default export`);
      const [, imports, statements, exported] = parts;
      const setUp = `function setUp() {${statements}return ${exported}}`;
      return {
        contents: `${imports}${setUp}\nlet width;\nexport default (...args) => (width ??= setUp())(...args);`,
      };
    });
  },
};

/**
 * Most commands never call these functions, and loading their modules would add a tenth to the shortest ones.
 * So in tpdm's own source, each is a stand-in whose first call loads the module.
 */
const LATE_FUNCTIONS = {
  "node:url": ["fileURLToPath", "pathToFileURL"],
  "node:child_process": ["execFile", "execFileSync", "spawn", "spawnSync"],
  ignore: ["default"],
};
const lateFunctions = {
  name: "late-functions",
  setup(bundler) {
    const filter = new RegExp(`^(${Object.keys(LATE_FUNCTIONS).join("|")})$`);
    bundler.onResolve({ filter }, ({ path, importer, kind }) =>
      kind === "import-statement" && importer.startsWith(resolve(root, "src"))
        ? { path, namespace: "late-functions" }
        : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "late-functions" }, ({ path }) => {
      const module = `${path.startsWith("node:") ? "process.getBuiltinModule" : "require"}("${path}")`;
      const lines = LATE_FUNCTIONS[path].map((name) =>
        name === "default"
          ? `export default (...args) => ${module}(...args);`
          : `export const ${name} = (...args) => ${module}.${name}(...args);`,
      );
      return { contents: lines.join("\n"), resolveDir: root };
    });
  },
};

/** tpdm uses one string of this module, which would otherwise build it and a parser at every start. */
const versionPattern = {
  name: "version-pattern",
  setup(bundler) {
    bundler.onLoad({ filter: /[\\/]pep440[\\/]lib[\\/]version\.js$/ }, ({ path }) => ({
      contents: `export const VERSION_PATTERN = ${JSON.stringify(createRequire(path)(path).VERSION_PATTERN)};`,
    }));
  },
};

export const shared = {
  absWorkingDir: root,
  bundle: true,
  platform: "node",
  target: "node20",
  mainFields: ["module", "main"],
  define: constants,
  plugins: [lateChildProcess, lateStringWidth, lateFunctions, versionPattern, rawText],
  logLevel: "warning",
};
