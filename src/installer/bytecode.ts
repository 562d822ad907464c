/** Compiles every installed module in place, for `install.compile_bytecode`. */
import { join } from "node:path";
import type { PythonEnvironment } from "../python/environment.js";
import { type CaptureOptions, capture } from "../support/process.js";
import type { Layout } from "./layout.js";

// Packages ship files that are not valid for every Python, so a failure to compile one is no error.
const COMPILE = `import compileall, sys, warnings
warnings.simplefilter("ignore")
for line in sys.stdin.buffer:
    compileall.compile_file(line.decode().rstrip("\\n"), quiet=2)`;

/** Compiles the modules that were just installed without bytecode, on every core. */
export async function compileBytecode(
  layouts: readonly Layout[],
  { interpreter, scheme }: PythonEnvironment,
  options: CaptureOptions,
): Promise<void> {
  const trees = layouts
    .flatMap((layout) => layout.trees)
    .filter(({ target }) => target === scheme.purelib || target === scheme.platlib);
  const compiled = new Set(
    layouts.flatMap(
      ({ bytecode }) => bytecode?.paths.map((path) => join(bytecode.target, sourceOf(path))) ?? [],
    ),
  );
  const modules = trees
    .flatMap(({ target, paths }) =>
      paths.filter((path) => path.endsWith(".py")).map((path) => join(target, path)),
    )
    .filter((path) => !compiled.has(path));
  const width = Math.min((await import("node:os")).availableParallelism(), Math.ceil(modules.length / 50));
  await Promise.all(
    Array.from({ length: width }, (_, lane) => {
      const input = modules.filter((_module, i) => i % width === lane).join("\n");
      return capture(interpreter.executable, ["-I", "-S", "-c", COMPILE], { ...options, input });
    }),
  );
}

function sourceOf(bytecodePath: string): string {
  return bytecodePath.replace(/__pycache__\/([^/]+)\.[^./]+\.pyc$/, "$1.py");
}
