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
import { formatRecordRow } from "../standards/record.js";
import { type Layout, recordHash, type WrittenFile } from "./layout.js";

/** Returns the layout with such files written instead of linked, and with their new hashes in RECORD. */
export function withAsciiPathFiles(layout: Layout, { platform, python }: Interpreter): Layout {
  const [site, ...otherTrees] = layout.trees;
  if (!site || platform.os !== "windows" || python[1] >= 13) return layout;
  const rewritten = new Map<string, WrittenFile>();
  for (const name of site.paths.filter((path) => /^[^/,"]+\.pth$/.test(path))) {
    const content = toAscii(readFileSync(join(site.source, name)), site.target);
    if (content) rewritten.set(name, { path: join(site.target, name), content, executable: false });
  }
  if (rewritten.size === 0) return layout;
  const withNewRows = (record: Buffer): Buffer =>
    Buffer.from(
      record.toString().replace(/^([^,\n]+),.*\r?\n/gm, (row, path: string) => {
        const content = rewritten.get(path)?.content;
        return content ? formatRecordRow({ path, hash: recordHash(content), size: content.length }) : row;
      }),
    );
  const written = layout.written.map((file) =>
    /\.dist-info.RECORD$/.test(file.path) ? { ...file, content: withNewRows(file.content) } : file,
  );
  return {
    ...layout,
    trees: [{ ...site, paths: site.paths.filter((path) => !rewritten.has(path)) }, ...otherTrees],
    written: [...rewritten.values(), ...written],
  };
}

/** Returns undefined if the file can stay as it is. One that is not UTF-8 is in the code page already. */
function toAscii(content: Buffer, site: string): Buffer | undefined {
  if (!isUtf8(content)) return undefined;
  const text = content.toString().replace(/^\uFEFF/, "");
  const ascii = text.replace(/^(?!#|import\s).*[^\p{ASCII}].*$/gmu, (line) =>
    addToPath(resolve(site, line.trimEnd())),
  );
  return ascii === text ? undefined : Buffer.from(ascii);
}

function addToPath(path: string): string {
  const literal = path.replace(/[^ -~]|["\\]/gu, (char) =>
    /["\\]/.test(char) ? `\\${char}` : `\\U${char.codePointAt(0)?.toString(16).padStart(8, "0")}`,
  );
  return `import sys; "${literal}" in sys.path or sys.path.append("${literal}")`;
}
