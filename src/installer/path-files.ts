/**
 * Rewrites an editable install's `.pth` files for Pythons that would misread them.
 *
 * Before 3.13, Python on Windows reads such a file in the system's code page, while most backends write UTF-8.
 * A directory with an accent is then not found, so its line becomes code that spells the path in ASCII.
 */
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Interpreter } from "../python/interpreter.js";
import type { StoredWheel } from "../store/manifest.js";

/** Returns the new text of each file that needs it, by its name in `site`. */
export function asciiPathFiles(
  { manifest, folder }: StoredWheel,
  { platform, python }: Interpreter,
  site: string,
): Map<string, string> {
  const files = new Map<string, string>();
  if (platform.os !== "windows" || python[1] >= 13) return files;
  for (const name of manifest.paths.filter((path) => /^[^/,"]+\.pth$/.test(path))) {
    const content = readFileSync(join(folder, name));
    if (!isUtf8(content)) continue;
    const text = content.toString().replace(/^\uFEFF/, "");
    const ascii = text.replace(/^(?!#|import\s).*[^\0-\x7f].*$/gm, (line) =>
      addToPath(resolve(site, line.trimEnd())),
    );
    if (ascii !== text) files.set(name, ascii);
  }
  return files;
}

function addToPath(path: string): string {
  const literal = path.replace(/[^ -~]|["\\]/gu, (char) =>
    /["\\]/.test(char) ? `\\${char}` : `\\U${char.codePointAt(0)?.toString(16).padStart(8, "0")}`,
  );
  return `import sys; "${literal}" in sys.path or sys.path.append("${literal}")`;
}
