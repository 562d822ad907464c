/** Declares `tpdm show`. */
import {
  headerOf,
  installedFiles,
  licenseOf,
  locationOf,
  readInstalledPackages,
} from "../../engine/packages/installed-packages.js";
import {
  describePackage,
  describeProject,
  entryPointsOf,
  type PackageFacts,
} from "../../operations/inspect/show.js";
import { projectName } from "../../project/project.js";
import type { Headers } from "../../standards/metadata.js";
import { parseRequirement } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import { defineCommand } from "../args/command.js";
import { projectFlags, venvFlag } from "../args/common-flags.js";
import { toggle, usageError } from "../args/flag.js";
import { formatTable, printable } from "../output/table.js";

const KEYS = ["name", "version", "summary", "license", "platform", "keywords"] as const;

export const command = defineCommand({
  details: "The metadata is that of the newest release. An installed package also shows its entry points.",
  arguments: { "[package]": "A package's name (default: the project itself)" },
  flags: {
    name: toggle("--name", "Print the name"),
    version: toggle("--version", "Print the version"),
    summary: toggle("--summary", "Print the summary"),
    license: toggle("--license", "Print the licence"),
    platform: toggle("--platform", "Print the platforms"),
    keywords: toggle("--keywords", "Print the keywords"),
    files: toggle("-f, --files", "Print the installed files"),
    ...venvFlag,
    ...projectFlags,
  },
  examples: ["show httpx", "show --version", "show pytest --files"],
  async run(values, [text], cli) {
    const { terminal } = cli;
    const name = text === undefined ? undefined : parseRequirement(text);
    if (name && name.spelling !== text)
      throw usageError("`tpdm show` takes only a package's name", `try \`tpdm show ${name.name}\``);
    const keys = KEYS.filter((key) => values[key]);
    const context = await cli.open();
    if (keys.length > 0 || !values.files) {
      const facts = await (name
        ? describePackage(context, name.name)
        : describeProject(context, keys.length > 0 ? keys : undefined));
      const paint = (cell: string, column: number): string =>
        column === 0 ? terminal.style.bold(cell) : cell;
      if (keys.length === 0) terminal.print(formatTable(rowsOf(facts), { width: terminal.columns, paint }));
      for (const key of keys) terminal.print(printable(fieldText(facts.headers, key)));
    }
    if (!values.files) return;
    const wanted = name?.name ?? projectName(context.project);
    const installed = wanted && (await readInstalledPackages(context))?.get(wanted);
    if (!installed)
      throw new TpdmError("not-installed", `${wanted ?? "the project"} is not installed, so it has no files`);
    for (const path of installedFiles(installed)) terminal.print(printable(path));
  },
});

function fieldText(headers: Headers, key: string): string {
  if (key === "license") return licenseOf(headers) || (headerOf(headers, key)?.split("\n")[0] ?? "");
  const value = headerOf(headers, key) ?? "";
  return key === "keywords" || key === "platform" ? value.replace(/,\s*/g, ", ") : value;
}

function rowsOf({ headers, isLatest, latestStable, installed }: PackageFacts): string[][] {
  const field = (key: string): string[] => [fieldText(headers, key)];
  const sections: [string, readonly (string | undefined)[]][] = [
    ["Name", field("name")],
    [isLatest ? "Latest version" : "Version", field("version")],
    ["Latest stable version", [latestStable]],
    ["Installed version", [installed?.version]],
    ["Summary", field("summary")],
    ["Requires Python", field("requires-python")],
    ["Author", field("author")],
    ["Author email", field("author-email")],
    ["License", field("license")],
    ["Homepage", field("home-page")],
    ["Project URLs", (headers.fields.get("project-url") ?? []).map((url) => url.replace(/,\s*/, ": "))],
    ["Platform", field("platform")],
    ["Keywords", field("keywords")],
    ["Location", [installed && (locationOf(installed) || installed.distribution?.site)]],
    [
      "Entry points",
      installed
        ? entryPointsOf(installed).map(({ group, name, value }) => `[${group}] ${name} = ${value}`)
        : [],
    ],
  ];
  return sections.flatMap(([title, lines]) =>
    lines.filter(Boolean).map((line, i) => [i === 0 ? `${title}:` : "", line ?? ""]),
  );
}
