#!/usr/bin/env node
// Loads the bundled CLI. Reading and compiling its chunks is much of a short command's time, so the chunks
// that a command used are kept as one script with V8's code for it, and the next run loads just that. Like
// Python's bytecode it lies beside the program, or in the user's cache where that cannot be written.
const fs = require("node:fs");
const path = require("node:path");
const { Script } = require("node:vm");

const folder = path.join(__dirname, "..", "dist", "cli");
const cacheFile = locateCache();
const modules = new Map();
const packed = readPack();
let hasNewChunks = false;

function locateCache() {
  let buildId;
  try {
    buildId = fs.readFileSync(`${folder}/build-id`, "utf8");
  } catch {
    console.error("error: tpdm has not been built\nhint: run `npm ci` in its checkout");
    process.exit(1);
  }
  const home = process.env.TPDM_CODE_CACHE ?? (isWritable(folder) ? `${folder}/code` : userCache());
  const command = /^[a-z]{1,12}$/.exec(process.argv[2] ?? "")?.[0] ?? "other";
  return home && `${home}/${buildId}-${process.version}-${process.arch}/${command}`;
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

/** A script whose value is each chunk's function, by name. */
function sourceOf(names) {
  const chunk = (name) =>
    `"${name}":function(exports,require,__import,__moduleUrl){${fs.readFileSync(path.join(folder, name), "utf8")}\n}`;
  return `({${names.map(chunk).join(",\n")}})`;
}

/** The file is the lengths of the script and of the code, and then both. The code may be absent. */
function readPack() {
  try {
    const data = fs.readFileSync(cacheFile);
    const end = 8 + data.readUInt32LE(0);
    if (end + data.readUInt32LE(4) !== data.length) return { chunks: {} };
    const source = data.toString("utf8", 8, end);
    const script = new Script(source, {
      filename: "tpdm",
      cachedData: end < data.length ? data.subarray(end) : undefined,
    });
    return { source, script, chunks: script.runInThisContext() };
  } catch {
    return { chunks: {} };
  }
}

/** One run collects the chunks, and the next adds the code of the functions that it ran. */
function writePack() {
  if (!cacheFile || (!hasNewChunks && packed.script?.cachedDataRejected === false)) return;
  try {
    const source = Buffer.from(hasNewChunks ? sourceOf(Object.keys(packed.chunks)) : packed.source);
    const code = hasNewChunks ? Buffer.alloc(0) : packed.script.createCachedData();
    const lengths = Buffer.alloc(8);
    lengths.writeUInt32LE(source.length, 0);
    lengths.writeUInt32LE(code.length, 4);
    const temporary = `${cacheFile}.${process.pid}`;
    fs.mkdirSync(path.dirname(cacheFile), { recursive: true });
    fs.writeFileSync(temporary, Buffer.concat([lengths, source, code]));
    fs.renameSync(temporary, cacheFile);
  } catch {
    // Without the cache, tpdm only starts more slowly.
  }
}

function load(name) {
  if (name[0] !== ".") return require(name);
  if (modules.has(name)) return modules.get(name);
  if (!packed.chunks[name]) {
    hasNewChunks = true;
    Object.assign(
      packed.chunks,
      new Script(sourceOf([name]), { filename: path.join(folder, name) }).runInThisContext(),
    );
  }
  const exports = {};
  modules.set(name, exports);
  packed.chunks[name](exports, load, loadLater, moduleUrl);
  return exports;
}

async function loadLater(name) {
  return load(name);
}

function moduleUrl() {
  return require("node:url").pathToFileURL(path.join(folder, "main.js")).href;
}

process.on("exit", writePack);
load("./main.js").main(process.argv.slice(2));
