// Turns one of esbuild's ES module chunks into CommonJS.
//
// esbuild's own conversion reaches every import through a getter, which slows code that has not been
// optimised yet, and a short command is nearly all such code. Chunks import each other without cycles
// and never reassign what they export, so plain constants do.
import { transform } from "esbuild";

const IMPORT = /^import (?:(?:\* as )?([\w$]+),? )?(?:(\{[\w$,\s]*\}) )?(?:from )?("[^"]+");$/gm;
const EXPORT = /^export (\{[^}]*\});$/m;

/** node:crypto is slow to load, and many modules that import its functions often get by without calling one. */
function onFirstCall(_, name, alias = name) {
  return `let ${alias} = (...args) => (${alias} = require("node:crypto").${name})(...args);`;
}

export async function toCommonJs(chunk) {
  if (chunk.includes("__esm("))
    throw new Error("a module is initialised late, so its exports would be copied too early");
  const plain = chunk
    .replace(IMPORT, (_, whole, named, source) => {
      if (source === '"node:crypto"' && !whole)
        return named.replace(/[{},]/g, "").replace(/(\w+)(?: as (\w+))?/g, onFirstCall);
      const patterns = [whole, named?.replaceAll(" as ", ": ")].filter(Boolean);
      return (
        patterns.map((pattern) => `const ${pattern} = require(${source});`).join("") || `require(${source});`
      );
    })
    .replace(
      EXPORT,
      (_, names) => `Object.assign(exports, ${names.replace(/([\w$]+) as ([\w$]+)/g, "$2: $1")});`,
    )
    .replace(/^export default /m, "exports.default = ")
    .replace(/(?<![\w.])import\((?="[^"]+"\))/g, "__import(");
  const { code } = await transform(`"use strict";${plain}`, {
    target: "node20",
    minifyWhitespace: true,
  });
  return code;
}
