#!/usr/bin/env node
// Loads the bundled CLI. Compiling is much of a short command's time, so V8's compiled code for the
// chunks that a command used is kept in one file per command, and handed back on the next run. Like
// Python's bytecode it lies beside the program, or in the user's cache where that cannot be written.
const fs = require("node:fs");
const path = require("node:path");
const { Script } = require("node:vm");

const folder = path.join(__dirname, "..", "dist", "cli");
const moduleUrl = require("node:url").pathToFileURL(path.join(folder, "main.js")).href;
const cacheFile = locateCodeCache();
const cached = readCodeCache();
const modules = new Map();
const scripts = new Map();
let cacheIsStale = false;

function locateCodeCache() {
  let buildId;
  try {
    buildId = fs.readFileSync(path.join(folder, "build-id"), "latin1");
  } catch {
    console.error("error: tpdm has not been built\nhint: run `npm ci` in its checkout");
    process.exit(1);
  }
  const home = process.env.TPDM_CODE_CACHE ?? (isWritable(folder) ? path.join(folder, "code") : userCache());
  if (!home) return undefined;
  const command = /^[a-z]{1,12}$/.exec(process.argv[2] ?? "")?.[0] ?? "other";
  return path.join(home, `${buildId}-${process.version}-${process.arch}`, command);
}

function isWritable(place) {
  try {
    fs.accessSync(place, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function userCache() {
  const { XDG_CACHE_HOME, LOCALAPPDATA, HOME } = process.env;
  const caches = process.platform === "darwin" ? "Library/Caches" : ".cache";
  const base = XDG_CACHE_HOME || LOCALAPPDATA || (HOME && path.join(HOME, caches));
  return base && path.join(base, "tpdm", "code");
}

/** The file is a line of JSON, `[[chunk, length], ...]`, and then each chunk's code in that order. */
function readCodeCache() {
  const entries = new Map();
  try {
    const data = fs.readFileSync(cacheFile);
    let offset = data.indexOf(10) + 1;
    for (const [name, length] of JSON.parse(data.toString("latin1", 0, offset))) {
      entries.set(name, data.subarray(offset, offset + length));
      offset += length;
    }
    return offset === data.length ? entries : new Map();
  } catch {
    return new Map();
  }
}

function writeCodeCache() {
  if (!cacheIsStale || !cacheFile) return;
  try {
    for (const [name, script] of scripts) cached.set(name, script.createCachedData());
    const index = JSON.stringify([...cached].map(([name, data]) => [name, data.length]));
    const temporary = `${cacheFile}.${process.pid}`;
    fs.mkdirSync(path.dirname(cacheFile), { recursive: true, mode: 0o700 });
    fs.writeFileSync(temporary, Buffer.concat([Buffer.from(`${index}\n`), ...cached.values()]));
    fs.renameSync(temporary, cacheFile);
  } catch {
    // Without the cache, tpdm only starts more slowly.
  }
}

function load(name) {
  if (!name.startsWith("./")) return require(name);
  let chunk = modules.get(name);
  if (chunk) return chunk.exports;
  chunk = { exports: {} };
  modules.set(name, chunk);
  const filename = `${folder}${path.sep}${name.slice(2)}`;
  const source = `(function(module,exports,require,__import,__moduleUrl){${fs.readFileSync(filename, "utf8")}\n})`;
  const script = new Script(source, { filename, cachedData: cached.get(name) });
  if (script.cachedDataRejected !== false) cacheIsStale = true;
  scripts.set(name, script);
  script.runInThisContext()(chunk, chunk.exports, load, loadLater, moduleUrl);
  return chunk.exports;
}

async function loadLater(name) {
  return load(name);
}

process.on("exit", writeCodeCache);
load("./main.js").main(process.argv.slice(2));
