/** Declares `tpdm cache`. */
import type { Context } from "../../engine/context.js";
import {
  cachedWheels,
  parseCacheKind,
  parseSize,
  planPrune,
  removeEntries,
  totalSize,
} from "../../operations/settings/cache.js";
import {
  type CacheEntry,
  type CacheKind,
  cacheEntries,
  cacheRoot,
} from "../../operations/settings/cache-entries.js";
import { parseCutoff } from "../../project/resolution.js";
import { TpdmError } from "../../support/errors.js";
import { byteSize, count } from "../../support/words.js";
import { type Cli, defineCommand } from "../args/command.js";
import { dryRunFlag } from "../args/common-flags.js";
import { text } from "../args/flag.js";
import { printTable } from "../output/table.js";

const DEFAULT_AGE = "30d";

const CONTENTS: Readonly<Partial<Record<CacheKind, string>>> = {
  wheels: "Unpacked wheels, downloaded or built",
  built: "Which wheel was built from each source",
  pages: "Index pages, with the hashes of files",
  metadata: "The requirements of releases",
  repositories: "Clones",
  environments: "Build environments",
  interpreters: "The version and paths of each Python",
  tmp: "Files left by killed commands",
  pep582: "The start-up file for __pypackages__",
  code: "tpdm's compiled code, kept elsewhere",
};

const info = defineCommand({
  summary: "Show where the cache is, and what it holds",
  flags: {},
  examples: ["cache info"],
  async run(_values, _args, cli) {
    const context = await cli.open();
    const entries = cacheEntries(context);
    cli.terminal.print(`Cache: ${cacheRoot(context)}`);
    cli.terminal.print(`Size:  ${byteSize(totalSize(entries))}`);
    const rows = [...new Set(entries.map(({ kind }) => kind))].map((kind) => {
      const own = entries.filter((entry) => entry.kind === kind);
      return [kind, String(own.length), byteSize(totalSize(own)), CONTENTS[kind] ?? ""];
    });
    if (rows.length === 0) return;
    cli.terminal.print("");
    printTable(cli.terminal, ["Part", "Entries", "Size", "Contents"], rows);
  },
});

const list = defineCommand({
  summary: "List the cached wheels",
  arguments: { "[pattern]": "A package's name, or a glob for file names" },
  flags: {},
  examples: ["cache list", 'cache list "numpy-2.*"'],
  async run(_values, [pattern = "*"], cli) {
    const rows = cachedWheels(await cli.open(), pattern).map(({ size, fileName }) => [
      byteSize(size),
      fileName,
    ]);
    if (rows.length > 0) printTable(cli.terminal, ["Size", "Filename"], rows);
    else
      cli.terminal.status(
        pattern === "*" ? "The cache has no wheels" : `No cached wheel matches "${pattern}"`,
      );
  },
});

const remove = defineCommand({
  summary: "Remove cached wheels",
  arguments: { "<pattern>": "A package's name, or a glob for file names" },
  flags: dryRunFlag,
  examples: ["cache remove numpy", 'cache remove "*cp39*"'],
  async run({ dryRun }, [pattern = ""], cli) {
    const context = await cli.open();
    const wheels = cachedWheels(context, pattern);
    if (wheels.length === 0) {
      throw new TpdmError("not-found", `no cached wheel matches "${pattern}"`, {
        hint: "`tpdm cache list` shows them",
      });
    }
    await discard(cli, context, wheels, dryRun);
  },
});

const clear = defineCommand({
  summary: "Empty the cache, or one part of it",
  arguments: { "[part]": "A part that `cache info` names, or PDM's http, hashes or packages" },
  flags: dryRunFlag,
  examples: ["cache clear", "cache clear pages"],
  async run({ dryRun }, [part], cli) {
    const kinds = part === undefined ? undefined : [parseCacheKind(part)];
    const context = await cli.open();
    await discard(cli, context, cacheEntries(context, kinds), dryRun);
  },
});

const prune = defineCommand({
  summary: "Remove entries that have not been used lately",
  details: `If you give no limit, tpdm uses --older-than ${DEFAULT_AGE}.`,
  flags: {
    olderThan: text(
      "--older-than <when>",
      "Remove entries last used before this date, or longer ago than a span such as 2w",
    ),
    maxSize: text(
      "--max-size <size>",
      "Remove the least recently used entries until the cache fits this size, such as 2GB",
    ),
    ...dryRunFlag,
  },
  examples: ["cache prune", "cache prune --older-than 2w --max-size 2GB"],
  async run({ olderThan, maxSize, dryRun }, _args, cli) {
    const age = olderThan ?? (maxSize === undefined ? DEFAULT_AGE : undefined);
    const limits = {
      before: age === undefined ? undefined : parseCutoff(age),
      maxSize: maxSize === undefined ? undefined : parseSize(maxSize),
    };
    const context = await cli.open();
    await discard(cli, context, planPrune(cacheEntries(context), limits), dryRun);
  },
});

export const command = defineCommand({
  details: "No virtual environment depends on the cache, so any of it can be removed.",
  flags: {},
  examples: ["cache info", "cache remove numpy", "cache prune --max-size 2GB"],
  subcommands: { info, list, remove, clear, prune },
});

async function discard(
  cli: Cli,
  context: Context,
  entries: readonly CacheEntry[],
  dryRun: boolean,
): Promise<void> {
  if (entries.length === 0) return cli.terminal.status("Nothing to remove");
  if (!dryRun) await removeEntries(context, entries);
  const amount = `${count(entries.length, "entry", "entries")} (${byteSize(totalSize(entries))})`;
  cli.terminal.status(`${dryRun ? "Would remove" : "Removed"} ${amount}`);
}
