// npm's `prepare` step: builds all that is packed.
//
// For a git URL, npm clones the repository and runs `npm install` in the clone to get the build's tools. In a
// global install, which pre-commit makes too, that inner npm inherits --global. It then installs no tools, and
// links the clone into the global folder, so the package would be unpacked into a clone that is about to go.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = realpathSync(fileURLToPath(new URL("..", import.meta.url)));
const { npm_execpath: npm, npm_config_global_prefix: prefix } = process.env;
const isTemporaryClone =
  /[/\\]_cacache[/\\]tmp$/.test(join(root, "..")) && basename(root).startsWith("git-clone");

/** Standard output stays empty, since callers of `npm pack` read the tarball's name from it. */
function node(...args) {
  execFileSync(process.execPath, args, { cwd: root, stdio: ["ignore", 2, 2] });
}

if (npm && !existsSync(join(root, "node_modules", "esbuild"))) {
  const here = ["--global=false", "--location=project", "--dry-run=false", "--prefix", root];
  node(
    npm,
    "ci",
    ...here,
    "--include=dev",
    "--include=optional",
    "--ignore-scripts",
    "--no-audit",
    "--no-fund",
  );
}

// npm prepares its clone more than once.
if (!isTemporaryClone || !existsSync(join(root, "dist", "types"))) node(".config/build.mjs", "--library");

if (isTemporaryClone && prefix) {
  const installed = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", "tpdm");
  if (existsSync(installed) && realpathSync(installed) === root) {
    unlinkSync(installed);
    mkdirSync(installed);
  }
}
