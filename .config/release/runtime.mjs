// Provides Bun's runtime for a platform: the program that the bundled CLI is appended to.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execaSync } from "execa";
import { extract } from "tar";
import { root } from "../bundler.mjs";
import { hostPlatform } from "./platforms.mjs";

const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
export const BUN_VERSION = packages["node_modules/bun"].version;

/**
 * The runtime obeys these variables before any of tpdm's code runs, and has no switch against that. A user sets
 * them for a JavaScript project, and they could load other code into tpdm, open a debugger or stop it from
 * starting. So they get other names in the runtime's copy, and tasks still receive the real ones.
 */
const IGNORED_VARIABLES = [
  "BUN_OPTIONS",
  "BUN_BE_BUN",
  "BUN_INSPECT",
  "BUN_CONFIG_",
  "BUN_FEATURE_FLAG_",
  "BUN_BYTECODE_",
  "NODE_DEBUG",
  "NODE_TLS_REJECT_UNAUTHORIZED",
];

/** Returns the path of an unchanged Bun for the platform. npm installs only this machine's. */
export function findBun(platform) {
  const file = join("bin", `bun${platform.suffix}`);
  const name = `@oven/bun-${platform.runtime}`;
  const installed = [join(root, "node_modules", name, file)];
  // Bun's install script, if npm ran it, moved the program here. Otherwise this file is a placeholder.
  if (platform === hostPlatform() && existsSync(join(root, "node_modules", name)))
    installed.push(join(root, "node_modules", "bun", "bin", "bun.exe"));
  const folder = join(root, ".cache", "bun", BUN_VERSION, platform.name);
  return [...installed, join(folder, file)].find(existsSync) ?? join(download(name, folder), file);
}

/** Fetches a package with npm, checks it against package-lock.json, and unpacks it into `folder`. */
function download(name, folder) {
  const { version, integrity } = packages[`node_modules/${name}`];
  mkdirSync(join(folder, ".."), { recursive: true });
  const staging = mkdtempSync(`${folder}-`);
  try {
    const { stdout } = execaSync("npm", ["pack", "--loglevel=error", `${name}@${version}`], { cwd: staging });
    const file = join(staging, stdout.trim());
    if (`sha512-${createHash("sha512").update(readFileSync(file)).digest("base64")}` !== integrity)
      throw new Error(`${name}@${version} does not have the hash that package-lock.json gives`);
    extract({ file, cwd: staging, sync: true });
    renameSync(join(staging, "package"), folder);
    return folder;
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

/** Writes the platform's runtime to `path`, with the ignored variables renamed. */
export function writeRuntime(platform, path) {
  const program = readFileSync(findBun(platform));
  for (const name of IGNORED_VARIABLES) {
    if (!program.includes(name)) throw new Error(`Bun for ${platform.name} no longer mentions ${name}`);
    for (let at = program.indexOf(name); at >= 0; at = program.indexOf(name, at)) program.write("TPD", at);
  }
  writeFileSync(path, program, { mode: 0o755 });
}
