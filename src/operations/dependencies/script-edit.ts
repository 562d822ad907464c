/** Edits a single-file script's dependencies, for `add --script` and `remove --script`. Its lockfile, if it has one, follows. */
import { readFileSync } from "node:fs";
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { openScript, readScriptLock, type Script } from "../../engine/run/script-request.js";
import { withServices } from "../../engine/services/with-services.js";
import type { Lock } from "../../lockfile/lock.js";
import { formatLock } from "../../lockfile/lock-file.js";
import { isSamePackage } from "../../project/dependency-edit.js";
import { rootUrl } from "../../project/project.js";
import { appendItem, removeValue, setValue } from "../../project/toml-edit.js";
import { parseInlineMetadata } from "../../scripts/inline-metadata.js";
import { editInlineMetadata } from "../../scripts/inline-metadata-edit.js";
import { toMarker } from "../../standards/marker/convert.js";
import { formatRequirement, type RequirementLine } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import { writeTogether } from "../../support/files.js";
import { didYouMean } from "../../support/words.js";
import { parseTyped, understand } from "./add.js";
import { lockChanges } from "./lock.js";
import { type SaveStrategy, specifierToSave } from "./save-strategy.js";
import { requireScriptFile, resolveScript, type ScriptLockOptions } from "./script-lock.js";

export interface ScriptEditOptions extends ScriptLockOptions {
  readonly save?: SaveStrategy | undefined;
  /** Leaves the script's lockfile as it is. */
  readonly frozen?: boolean | undefined;
}

export interface ScriptEditResult {
  /** The requirements as they are written in the script. */
  readonly lines: readonly string[];
  /** Empty if the script has no lockfile. */
  readonly locked: readonly Change[];
}

/** A script as it is on disk, or as it would be after an edit. */
interface Draft extends Script {
  readonly bytes: Buffer;
  readonly listed: readonly RequirementLine[];
  edit(change: (toml: string) => string): Draft;
}

const KEY = "dependencies";

/** Nothing is written unless the new requirements can be resolved. */
export async function addToScript(
  outer: Context,
  file: string,
  typed: readonly string[],
  options: ScriptEditOptions,
): Promise<ScriptEditResult> {
  const start = openDraft(outer, file);
  const { context } = start;
  const added = await withServices(context, options, (services) =>
    Promise.all(typed.map((text) => understand(context, services, text))),
  );
  const format = (line: RequirementLine): string => formatRequirement(line, rootUrl(context.project));
  const withLines = (lines: readonly RequirementLine[]): Draft =>
    lines.reduce((draft, line) => {
      const index = replacedIndex(draft.listed, line, start.listed.length);
      return draft.edit((toml) =>
        index < 0 ? appendItem(toml, [KEY], format(line)) : setValue(toml, [KEY, index], format(line)),
      );
    }, start);

  const previous = readScriptLock(start);
  const tracked = added.flatMap(({ name }) => name ?? []);
  const update = options.update ?? context.config.get("strategy.update");
  const lock = await resolveScript(withLines(added), previous, { ...options, update, tracked });
  const save = options.save ?? context.config.get("strategy.save");
  const saved = added.map((line) =>
    line.link || line.specifier.clauses.length > 0
      ? line
      : { ...line, specifier: specifierToSave(line, lock, save) ?? line.specifier },
  );
  return {
    lines: saved.map(format),
    locked: write(start, withLines(saved), previous && { previous, lock }, options),
  };
}

export async function removeFromScript(
  outer: Context,
  file: string,
  typed: readonly string[],
  options: ScriptEditOptions,
): Promise<ScriptEditResult> {
  const start = openDraft(outer, file);
  const { context, listed } = start;
  const unwanted = typed.map((text) => {
    const line = parseTyped(context, text);
    if (listed.some((own) => isSamePackage(own, line))) return line;
    const hint = didYouMean(
      line.name ?? text,
      listed.flatMap(({ name }) => name ?? []),
    );
    throw new TpdmError("not-listed", `${text} is not among the dependencies of ${file}`, { hint });
  });
  const removed = listed.filter((own) => unwanted.some((line) => isSamePackage(own, line)));
  const edited = start.edit((toml) =>
    removed.reduceRight((text, line) => removeValue(text, [KEY, listed.indexOf(line)]), toml),
  );
  const previous = readScriptLock(start);
  const locks = previous && {
    previous,
    lock: await resolveScript(edited, previous, { ...options, update: "reuse" }),
  };
  return {
    lines: removed.map((line) => formatRequirement(line, rootUrl(context.project))),
    locked: write(start, edited, locks, options),
  };
}

/** A line replaces the one for the same package, unless their markers set them apart. Returns -1 if it is new. */
function replacedIndex(listed: readonly RequirementLine[], line: RequirementLine, oldCount: number): number {
  const same = listed.findIndex(
    (own) => isSamePackage(own, line) && toMarker(own.marker) === toMarker(line.marker),
  );
  if (same >= 0) return same;
  return listed
    .slice(0, oldCount)
    .findIndex((own) => isSamePackage(own, line) && (!own.marker || !line.marker));
}

function openDraft(outer: Context, file: string, edited?: Buffer): Draft {
  const path = requireScriptFile(outer, file);
  const bytes = edited ?? readFileSync(path);
  const block = parseInlineMetadata(bytes, file);
  if (block === undefined && (bytes.includes(0) || /^# \/\/\/ script\s*$/m.test(bytes.toString("latin1")))) {
    const [problem, hint] = bytes.includes(0)
      ? ["is not Python source", "save it as UTF-8"]
      : ['has a "# /// script" block that is never closed', 'end the block with a line "# ///"'];
    throw new TpdmError("invalid-script", `${file} ${problem}`, { hint });
  }
  const script = openScript(outer, path, block ?? "");
  return {
    ...script,
    bytes,
    listed: script.request.requirements.map(({ requirement }) => requirement),
    edit: (change) => openDraft(outer, file, editInlineMetadata(bytes, file, change)),
  };
}

/** Writes the script and its lockfile together, and returns the changes to the lockfile. */
function write(
  start: Draft,
  edited: Draft,
  locks: { previous: Lock; lock: Lock } | undefined,
  { dryRun, frozen }: ScriptEditOptions,
): Change[] {
  const { context, path, contentHash } = edited;
  const writes = [{ path, content: edited.bytes }];
  if (locks && !frozen)
    writes.push({
      path: context.lockfile,
      content: Buffer.from(formatLock({ ...locks.lock, contentHash }, context.project)),
    });
  context.signal?.throwIfAborted();
  if (!readFileSync(path).equals(start.bytes))
    throw new TpdmError("changed-meanwhile", `${path} was changed while tpdm was working`, {
      hint: "run the command again",
    });
  if (!dryRun) writeTogether(writes);
  return locks && !frozen ? lockChanges(locks.previous, locks.lock) : [];
}
