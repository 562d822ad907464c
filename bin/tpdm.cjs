#!/bin/sh
":" /*
# This file is a shell script down to `exec`, and JavaScript to Node, which sees the shell's lines as a comment.
# Node resets ignored signals, raises the limit of open files and hides the caller's descriptors as it starts,
# so they are recorded here for src/scripts/caller.ts. The `--` keeps Node from taking a task's `--env-file`.
describe_caller() {
  echo $$
  for path in /dev/fd/[0-9]*; do
    [ -e "$path" ] && ! [ "$path" -ef "$0" ] && printf '%s ' "${path#/dev/fd/}"
  done
  echo
  # Linux shows that no signal is ignored. Otherwise a new shell tries each: it cannot trap an ignored one.
  [ -r /proc/$$/stat ] && read -r stat </proc/$$/stat && set -- ${stat##*") "} && [ "${31}" = 0 ] ||
    /bin/sh -c 'for s; do i="SIG$s "; trap i= $s; kill -s $s $$; printf %s "$i"; done' \
      sh HUP INT QUIT USR1 USR2 PIPE ALRM TERM
  echo
  ulimit -Sn
  ulimit -Hn
  # dash, unlike bash, drops variables with names such as `a.b`. They are listed one to a line.
  [ -n "${BASH_VERSION-}" ] ||
    LC_ALL=C exec sed -zn -e '/^[A-Za-z_][A-Za-z0-9_]*=/d' -e 's|%|%25|g; s|\n|%0A|g; s|$|\n|p' \
      /proc/$$/environ 2>/dev/null
}
TPDM_CALLER=$(describe_caller)
export TPDM_CALLER
exec node -- "$0" "$@"
*/;
// Loads the bundled CLI. Reading and compiling its chunks is much of a short command's time, so the chunks
// that a command used are kept as one script with V8's code for it, and the next run loads just that. Like
// Python's bytecode it lies beside the program, or in the user's cache where that cannot be written.
const fs = require("node:fs");
const path = require("node:path");
const { Script } = require("node:vm");

const root = path.dirname(__dirname);
const folder = `${root}${path.sep}dist${path.sep}cli`;
const { id, stages, apart } = readPlan();
const cacheFolder = locateCache();
/** What the chunks know as LOADER. */
const loader = { root, codeFolders: () => codeFolders().filter(isWritable) };
const modules = new Map();
const word = /^[a-z]{1,12}$/.exec(process.argv[2] ?? "")?.[0] ?? "other";
const command = process.argv[3] === "--check" ? `${word}-check` : word;
const packs = new Map();
/** The functions of all the chunks in `packs`. */
const compiled = {};
let growing = openPack(command);

/** The build says which chunks are packed together. */
function readPlan() {
  try {
    return JSON.parse(fs.readFileSync(`${folder}/packs.json`, "utf8"));
  } catch {
    console.error("error: tpdm has not been built\nhint: run `npm ci` in its checkout");
    process.exit(1);
  }
}

function locateCache() {
  const [first, second] = codeFolders();
  const home = process.env.TPDM_CODE_CACHE !== undefined || isWritable(folder) ? first : second;
  return home && `${home}/${id}-${process.version}-${process.arch}`;
}

function isWritable(place) {
  try {
    fs.accessSync(place, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Lists the directories that may hold the packs, the preferred one first. `tpdm cache` reads this too. */
function codeFolders() {
  const { TPDM_CODE_CACHE, XDG_CACHE_HOME, LOCALAPPDATA, HOME } = process.env;
  if (TPDM_CODE_CACHE !== undefined) return TPDM_CODE_CACHE ? [TPDM_CODE_CACHE] : [];
  const caches = process.platform === "darwin" ? "Library/Caches" : ".cache";
  const base = XDG_CACHE_HOME || LOCALAPPDATA || (HOME && `${HOME}${path.sep}${caches}`);
  return [folder, ...(base ? [`${base}${path.sep}tpdm`] : [])].map((place) => `${place}${path.sep}code`);
}

/** A script whose value is each chunk's function, by name. */
function sourceOf(names) {
  const chunk = (name) =>
    `"${name}":function(exports,require,__import,__loader){${fs.readFileSync(path.join(folder, name), "utf8")}\n}`;
  return `({${names.map(chunk).join(",\n")}})`;
}

/**
 * A pack is the length of the script, the script, and V8's code for it, which may be absent.
 *
 * V8 crashes on damaged code, so the file holds the pack twice and the halves must agree. Comparing them takes
 * less time than loading the module that has a checksum.
 */
function readPack(name) {
  const file = cacheFolder && `${cacheFolder}/${name}`;
  try {
    const both = fs.readFileSync(file);
    const data = both.subarray(0, both.length >>> 1);
    const end = 4 + data.readUInt32LE(0);
    if (end === 4 || !data.equals(both.subarray(data.length))) return { file, chunks: {} };
    const source = data.toString("utf8", 4, end);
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
    const length = Buffer.alloc(4);
    length.writeUInt32LE(text.length);
    const temporary = `${file}.${process.pid}`;
    fs.mkdirSync(cacheFolder, { recursive: true });
    fs.writeFileSync(temporary, Buffer.concat([length, text, code, length, text, code]));
    fs.renameSync(temporary, file);
  } catch {
    // Without the cache, tpdm only starts more slowly.
  }
}

function compile(name) {
  if (compiled[name]) return compiled[name];
  const filename = path.join(folder, name);
  const pack = apart.includes(name) ? openPack(path.basename(name, ".js")) : growing;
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
  compile(name)(exports, load, loadLater, loader);
  return exports;
}

async function loadLater(name) {
  if (stages[name]) growing = openPack(`${command}-${stages[name]}`);
  return load(name);
}

/** Undoes what the shell and Node changed for tpdm itself: it gets the dropped variables, and ignores a hang-up. */
function restoreCaller() {
  const [pid, , signals, , , ...dropped] = process.env.TPDM_CALLER.split("\n");
  if (pid !== String(process.pid)) return;
  if (signals?.includes("SIGHUP")) process.on("SIGHUP", () => {});
  for (const line of dropped) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(line.replace(/%(25|0A)/g, decodeURIComponent)) ?? [];
    if (name) process.env[name] = value;
  }
}

if (process.env.TPDM_CALLER) restoreCaller();
process.on("exit", () => packs.forEach(writePack));
load("./main.js").main(process.argv.slice(2));
