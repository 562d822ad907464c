/** Declares `tpdm list`. */
import type { Context } from "../../engine/context.js";
import { createNameFilter, type PackageInfo } from "../../engine/packages/installed-packages.js";
import {
  freezeLines,
  LIST_FIELDS,
  type ListField,
  type ListRecord,
  legalFiles,
  listInstalled,
  listPackages,
  listRecords,
  patchOf,
} from "../../operations/inspect/list.js";
import { didYouMean, listOf } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { lockfileFlag, packageFlag, projectFlags, venvFlag } from "../args/common-flags.js";
import { commaList, either, type Flag, mapFlag, toggle, usageError } from "../args/flag.js";
import { growTrees, labelTree, treeJson } from "../output/package-tree.js";
import { escapeMarkdown, formatCsv, formatMarkdownTable, formatTree, printTable } from "../output/table.js";

const USUAL_FIELDS: readonly ListField[] = ["name", "version", "location"];

function fieldList(flags: string, help: string): Flag<ListField[]> {
  return mapFlag(commaList(flags, help), (words) =>
    words.flatMap((word) => {
      const fields = LIST_FIELDS.filter((field) =>
        word === "*" ? field !== "patch" : field === word.toLowerCase(),
      );
      if (fields.length > 0) return fields;
      throw usageError(
        `${flags.split(" ")[0]} has no field "${word}"`,
        didYouMean(word, LIST_FIELDS) ?? `the fields are ${listOf(LIST_FIELDS)}`,
      );
    }),
  );
}

export const command = defineCommand({
  arguments: { "[patterns...]": "Show only the packages with these names; * and ? are wildcards" },
  flags: {
    tree: toggle("--tree, --graph", "Show what each package needs"),
    reverse: toggle("-r, --reverse", "With --tree, show what needs each package"),
    locked: toggle("--resolve", "List what the lockfile would install here, instead of what is installed"),
    fields: fieldList("--fields <fields>", `The columns: * or some of ${LIST_FIELDS.join(", ")}`),
    sort: fieldList("--sort <fields>", "Sort by these fields (default: name)"),
    include: commaList("--include <groups>", "List only these groups and what they need"),
    exclude: commaList("--exclude <groups>", "Leave out these groups; :sub leaves out indirect packages"),
    ...packageFlag,
    format: either(
      ["--freeze", "freeze", "Print a requirement that pins each package"],
      ["--csv", "csv", "Print CSV"],
      ["--json", "json", "Print JSON"],
      ["--markdown", "markdown", "Print Markdown, with the installed licence texts"],
    ),
    ...venvFlag,
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: [
    "list",
    "list --tree --reverse idna",
    "list --fields name,licenses --csv",
    "list --exclude :sub",
  ],
  async run(values, patterns, cli) {
    const { tree, reverse, locked, sort, include, exclude, packages, format } = values;
    const { terminal } = cli;
    if (reverse && !tree) throw usageError("--reverse needs --tree");
    const ofTable = { fields: values.fields.length, sort: sort.length };
    if (tree) refuse("tree", { ...ofTable, [format ?? "json"]: format && format !== "json" });
    if (format === "freeze")
      refuse("freeze", {
        ...ofTable,
        resolve: locked,
        include: include.length,
        exclude: exclude.length,
        package: packages.length,
      });

    const context = await cli.open();
    const matches = createNameFilter(patterns);
    const print = (text: string): void => terminal.write(1, text && `${text}\n`);
    if (format === "freeze") {
      const items = [...(await listInstalled(context)).values()].filter((item) => matches(item.name));
      mentionPatches(context, items);
      return print(freezeLines(items).join("\n"));
    }
    const needsMetadata = [...values.fields, ...sort].some(
      (field) => field === "licenses" || field === "homepage",
    );
    const needs = tree ? "lines" : needsMetadata ? "metadata" : "names";
    const listing = await listPackages(context, { include, exclude, packages, locked, needs });
    if (tree) {
      mentionPatches(context, [...listing.inventory.values()]);
      const trees = growTrees(listing, reverse, patterns.length > 0 ? matches : undefined);
      return print(
        format === "json"
          ? JSON.stringify(
              trees.map((branch) => treeJson(branch, listing, reverse)),
              null,
              2,
            )
          : formatTree(
              trees.map((branch) => labelTree(branch, listing, reverse)),
              terminal.columns,
            ),
      );
    }

    const records = listRecords(context, listing, sort).filter(({ item }) => matches(item.name));
    // The usual columns gain one only for a project that patches, so other projects' output stays as PDM's.
    const isPatched = records.some((record) => record.values.patch !== null);
    const usual: readonly ListField[] = isPatched ? [...USUAL_FIELDS, "patch"] : USUAL_FIELDS;
    const fields = values.fields.length > 0 ? values.fields : usual;
    if (!fields.includes("patch"))
      mentionPatches(
        context,
        records.map(({ item }) => item),
      );
    const rows = records.map((record) => fields.map((field) => record.values[field] ?? ""));
    if (format === "csv") terminal.write(1, formatCsv([fields, ...rows]));
    else if (format === "json")
      print(
        JSON.stringify(
          records.map((record) => record.values),
          [...fields],
          4,
        ),
      );
    else if (format === "markdown") {
      const name = context.project.document.at("project", "name").string() ?? "Project";
      print(
        [`# ${escapeMarkdown(name)} licenses`, ...records.map((record) => section(record, fields))].join(
          "\n",
        ),
      );
    } else if (rows.length > 0) printTable(terminal, fields, rows);
    else if (listing.inventory.size > 0) terminal.status("No package matches");
  },
});

/** For the forms of output that have no place for a patch. */
function mentionPatches(context: Context, items: readonly PackageInfo[]): void {
  for (const item of items) {
    const patch = patchOf(context, item);
    if (patch) context.reporter({ kind: "notice", message: `${item.name} is patched by ${patch}` });
  }
}

function refuse(flag: string, others: Readonly<Record<string, unknown>>): void {
  const given = Object.keys(others).find((name) => others[name]);
  if (given) throw usageError(`--${given} cannot be used with --${flag}`);
}

function section({ item, values }: ListRecord, fields: readonly ListField[]): string {
  const rows = fields
    .filter((field) => field !== "name")
    .map((field) => [field.replace(/^./, (first) => first.toUpperCase()), values[field] ?? ""]);
  const texts = legalFiles(item).map(({ path, text }) => {
    // The fence must be longer than any in the text.
    const fence = "`".repeat(
      (text.match(/`{4,}/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), 4),
    );
    return `${escapeMarkdown(path)}\n\n\n${fence}\n${text}\n${fence}\n\n`;
  });
  const table = formatMarkdownTable(["Name", item.spelling], rows);
  return `## ${escapeMarkdown(item.spelling)}\n\n${table}\n\n${texts.join("")}`;
}
