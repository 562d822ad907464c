/** Shows the checklist of `update --interactive`: each package's next version, the size of the jump, and what holds it back. */
import type { Context } from "../../engine/context.js";
import type { UpdateOptions } from "../../operations/dependencies/update.js";
import { previewUpdate, type UpdatePreview } from "../../operations/dependencies/update-preview.js";
import { findOutdated, type OutdatedPackage } from "../../operations/inspect/outdated.js";
import type { PackageName } from "../../standards/name.js";
import { compareVersions, tryParseVersion } from "../../standards/version.js";
import { compareText, listOf } from "../../support/words.js";
import { formatTable, printable } from "../output/table.js";
import type { Terminal } from "../output/terminal.js";
import { pickSome } from "./prompts.js";

interface Row {
  readonly name: PackageName;
  readonly from: string;
  /** Undefined if the package cannot move at all. */
  readonly to: string | undefined;
  readonly isDirect: boolean;
  /** Why it stops short of its latest release, if it does. */
  readonly held: string;
}

const JUMP_COLOURS = {
  major: "red",
  downgrade: "red",
  minor: "yellow",
  patch: "green",
  revision: "cyan",
} as const;

/** Returns the packages that the user ticked. If there are none, it has said why. */
export async function chooseUpdates(
  context: Context,
  terminal: Terminal,
  patterns: readonly string[],
  options: UpdateOptions,
): Promise<PackageName[]> {
  const preview = await previewUpdate(context, patterns, options);
  const rows = rowsOf(preview, await findOutdated(context, { patterns, includeIndirect: true }));
  const stuck = rows.filter(({ to }) => to === undefined);
  if (stuck.length > 0) {
    const table = formatTable(
      stuck.map(({ name, from, held }) => [name, from, held]),
      { width: terminal.columns - 2 },
    );
    terminal.status(`${terminal.statusStyle.bold("These cannot move:")}\n${table.replace(/^/gm, "  ")}`);
  }
  if (!options.unconstrained && rows.some(({ held }) => held.includes(" project (")))
    terminal.status("Pass --unconstrained to go beyond the project's own ranges");
  const movable = rows.flatMap((row) => (row.to === undefined ? [] : { ...row, to: row.to }));
  if (movable.length === 0) {
    terminal.status(stuck.length > 0 ? "No package can be updated" : "No package is outdated");
    return [];
  }

  const widest = (field: "name" | "from" | "to"): number =>
    Math.max(...movable.map((row) => row[field].length));
  const [names, froms, tos] = [widest("name"), widest("from"), widest("to")];
  // On a narrow screen the padding would push each row onto a second line.
  const pad = (text: string, width: number): string =>
    names + froms + tos + 20 > terminal.columns ? text : text.padEnd(width);
  const choices = movable.map(({ name, from, to, isDirect, held }) => {
    const jump = jumpSize(from, to);
    const versions = printable(`${pad(name, names)}  ${pad(from, froms)} -> ${pad(to, tos)}`);
    const notes = printable([isDirect ? "" : "indirect", held].filter(Boolean).join("; "));
    const label = `${versions}  ${terminal.statusStyle[JUMP_COLOURS[jump]](jump)}${notes && `  ${notes}`}`;
    return { value: name, label };
  });
  const picked = await pickSome("Which packages should be updated?", choices);
  if (picked.length === 0) terminal.status("Nothing was chosen, so nothing changed");
  return picked;
}

/** What the project lists comes first. */
function rowsOf({ candidates, direct, moves }: UpdatePreview, outdated: readonly OutdatedPackage[]): Row[] {
  const rows = [...candidates].flatMap((name): Row[] => {
    const move = moves.find((each) => each.name === name);
    const behind = outdated.find((each) => each.name === name && each.pinned && each.pinned !== each.latest);
    const from = move?.before ?? behind?.pinned;
    const isHeld =
      behind &&
      jumpSize(move?.after ?? behind.pinned, behind.latest) !== "downgrade" &&
      behind.latest !== move?.after;
    if (from === undefined || !(move || isHeld)) return [];
    const causes = behind?.obstacles.map(({ by, range }) => `${by} (${range || "any"})`) ?? [];
    const reason =
      causes.length > 0 ? `by ${listOf(causes)}` : `(see \`tpdm why ${name}==${behind?.latest}\`)`;
    const held = isHeld ? `${behind.latest} is held back ${reason}` : "";
    return [{ name, from, to: move?.after, isDirect: direct.has(name), held }];
  });
  return rows.sort((a, b) => Number(b.isDirect) - Number(a.isDirect) || compareText(a.name, b.name));
}

/** A package from a repository has its commit beside its version, so the two do not parse as a version. */
function jumpSize(from: string, to: string): keyof typeof JUMP_COLOURS {
  const [before, after] = [tryParseVersion(from), tryParseVersion(to)];
  if (!before || !after) return "revision";
  if (compareVersions(after, before) < 0) return "downgrade";
  const differs = (at: number): boolean => (before.release[at] ?? "0") !== (after.release[at] ?? "0");
  return before.epoch !== after.epoch || differs(0) ? "major" : differs(1) ? "minor" : "patch";
}
