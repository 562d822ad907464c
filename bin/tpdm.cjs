#!/usr/bin/env node
// Loads the bundled CLI. Reading and compiling its chunks is much of a short command's time, so the chunks
// that a command used are kept as one script with V8's code for it, and the next run loads just that. Like
// Python's bytecode it lies beside the program, or in the user's cache where that cannot be written.
const fs = require("node:fs");
const path = require("node:path");
const { Script } = require("node:vm");

const root = path.dirname(__dirname);
const folder = `${root}${path.sep}dist${path.sep}cli`;
const cacheFolder = locateCache();
const modules = new Map();
/** A library such as tar is needed only by some runs of a command, so it is packed apart. */
const LARGE_CHUNK = 50_000;
/** Many runs end before they import one of these, so what is loaded from there on is packed apart too. */
const STAGES = /^\.\/(?:(execute-plan|create-venv|interpreters|create-services)|transport)-\w+\.js$/;
const word = /^[a-z]{1,12}$/.exec(process.argv[2] ?? "")?.[0] ?? "other";
const command = process.argv[3] === "--check" ? `${word}-check` : word;
const packs = new Map();
/** The functions of all the chunks in `packs`. */
const compiled = {};
let growing = openPack(command);

function locateCache() {
  let buildId;
  try {
    buildId = fs.readFileSync(`${folder}/build-id`, "utf8");
  } catch {
    console.error("error: tpdm has not been built\nhint: run `npm ci` in its checkout");
    process.exit(1);
  }
  const home = process.env.TPDM_CODE_CACHE ?? (isWritable(folder) ? `${folder}/code` : userCache());
  return home && `${home}/${buildId}-${process.version}-${process.arch}`;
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
    `"${name}":function(exports,require,__import,__root){${fs.readFileSync(path.join(folder, name), "utf8")}\n}`;
  return `({${names.map(chunk).join(",\n")}})`;
}

/** The file is the lengths of the script and of the code, and then both. The code may be absent. */
function readPack(name) {
  const file = cacheFolder && `${cacheFolder}/${name}`;
  try {
    const data = fs.readFileSync(file);
    const end = 8 + data.readUInt32LE(0);
    if (end + data.readUInt32LE(4) !== data.length) return { file, chunks: {} };
    const source = data.toString("utf8", 8, end);
    const script = new Script(source, {
      filename: "tpdm",
      cachedData: end < data.length ? data.subarray(end) : undefined,
    });
    return { file, source, script, chunks: script.runInThisContext() };
  } catch {
    return { file, chunks: {} };
  }
}

function openPack(name) {
  if (!packs.has(name)) {
    packs.set(name, readPack(name));
    Object.assign(compiled, packs.get(name).chunks);
  }
  return packs.get(name);
}

/** One run collects the chunks, and the next adds the code of the functions that it ran. */
function writePack({ file, chunks, source, script, hasGrown }) {
  if (!file || (!hasGrown && script?.cachedDataRejected === false)) return;
  try {
    const text = Buffer.from(hasGrown ? sourceOf(Object.keys(chunks)) : source);
    const code = hasGrown ? Buffer.alloc(0) : script.createCachedData();
    const lengths = Buffer.alloc(8);
    lengths.writeUInt32LE(text.length, 0);
    lengths.writeUInt32LE(code.length, 4);
    const temporary = `${file}.${process.pid}`;
    fs.mkdirSync(cacheFolder, { recursive: true });
    fs.writeFileSync(temporary, Buffer.concat([lengths, text, code]));
    fs.renameSync(temporary, file);
  } catch {
    // Without the cache, tpdm only starts more slowly.
  }
}

function compile(name) {
  if (compiled[name]) return compiled[name];
  const filename = path.join(folder, name);
  const pack = fs.statSync(filename).size > LARGE_CHUNK ? openPack(path.basename(name, ".js")) : growing;
  if (!pack.chunks[name]) {
    pack.hasGrown = true;
    Object.assign(pack.chunks, new Script(sourceOf([name]), { filename }).runInThisContext());
  }
  return pack.chunks[name];
}

function load(name) {
  if (name[0] !== ".") return require(name);
  if (modules.has(name)) return modules.get(name);
  const exports = {};
  modules.set(name, exports);
  compile(name)(exports, load, loadLater, root);
  return exports;
}

async function loadLater(name) {
  const stage = STAGES.exec(name);
  if (stage) growing = openPack(`${command}-${stage[1] ? "work" : "network"}`);
  return load(name);
}

process.on("exit", () => packs.forEach(writePack));
load("./main.js").main(process.argv.slice(2));
