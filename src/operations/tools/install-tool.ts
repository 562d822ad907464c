/** Installs, upgrades and uninstalls the user's tools. */
import { rmdirSync, rmSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { contextFor, standaloneRequest } from "../../engine/lock-request.js";
import { withServices } from "../../engine/services/with-services.js";
import { loadConfig } from "../../project/config.js";
import { projectSources } from "../../project/sources.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { createVenv } from "../../python/venv.js";
import { refillVenvFolder, removeVenvFolder, withVenvFolder } from "../../python/venv-folder.js";
import type { PackageName } from "../../standards/name.js";
import { formatRequirement, parseRequirementLine } from "../../standards/requirement.js";
import { findProgram, searchPath } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { listFolder } from "../../support/files.js";
import { listOf } from "../../support/words.js";
import { binFolder, describeLink, isIntact, isTaken, removeLink, writeLink } from "./command-links.js";
import {
  type Receipt,
  readReceipt,
  readReceipts,
  receiptPath,
  toolsFolder,
  toolVenv,
  withToolsLock,
  workingEnvironment,
  writeReceipt,
} from "./installed-tools.js";
import {
  cachedToolEnvironment,
  fillEnvironment,
  type ResolvedTool,
  requireScripts,
  resolveLines,
  type ToolSession,
  toolInterpreter,
  withName,
} from "./tool-environment.js";
import type { ToolRequest } from "./tool-request.js";

export interface ToolInstallation {
  readonly receipt: Receipt;
  readonly changes: readonly Change[];
}

/** `force` installs every package again, and takes commands over from other tools. */
export async function installTool(
  outer: Context,
  request: ToolRequest,
  force = false,
): Promise<ToolInstallation> {
  const { main, additions } = request;
  await refusePrivateName(outer, main.link ? undefined : main.name);
  const context = userContext(outer);
  const present = main.name && !request.python ? await workingEnvironment(context, main.name) : undefined;
  const earlier = main.name && readReceipt(context.env, main.name)?.python;
  const interpreter = present?.interpreter ?? (await toolInterpreter(context, request.python ?? earlier));
  // A relative path would mean another Python when the tool is upgraded from another directory.
  const python = /[/\\]/.test(request.python ?? "")
    ? interpreter.baseExecutable
    : (request.python ?? earlier);

  return withServices(context, { interpreter, revalidate: true }, async (services) => {
    const session = { context, services, interpreter };
    const named = await withName(session, main);
    const lines = [named, ...additions];
    const tool = { name: named.name, interpreter, entries: await resolveLines(session, lines) };
    // A trial in the cache does every download and build, and shows the commands, before anything changes.
    const scripts = requireScripts(await cachedToolEnvironment(session, tool), tool).map((path) =>
      basename(path),
    );
    return withToolsLock(context, async () => {
      checkCommandsAreFree(context, tool.name, scripts, force);
      const environment = await ownEnvironment(session, tool);
      const changes = await fillEnvironment(session, environment, tool, force);
      const receipt = {
        name: tool.name,
        version: tool.entries.find(({ name }) => name === tool.name)?.version ?? "",
        requirements: lines.map((line) => formatRequirement(line)),
        python,
        links: scripts.map((name) =>
          describeLink(join(binFolder(context.env), name), join(environment.scheme.scripts, name)),
        ),
      };
      publishCommands(context, receipt);
      return { receipt, changes };
    });
  });
}

/** Moves a tool to the newest versions that its requirements allow, and repairs it if its Python is gone. */
export function upgradeTool(
  context: Context,
  name: PackageName,
  python: string | undefined,
): Promise<ToolInstallation> {
  const [main, ...additions] =
    readReceipt(context.env, name)?.requirements.map((line) => parseRequirementLine(line)) ?? [];
  if (!main) {
    throw new TpdmError("no-tool", `${receiptPath(context.env, name)} is damaged`, {
      hint: `run \`tpdm tool install ${name}\``,
    });
  }
  return installTool(context, { main, additions, wantsLatest: true, python });
}

export function uninstallTool(context: Context, name: PackageName): Promise<void> {
  const { env } = context;
  return withToolsLock(context, async () => {
    const [root, bin] = [toolVenv(env, name), binFolder(env)];
    // Links are also looked for by their targets, in case the receipt is damaged.
    const found = listFolder(join(root, "bin")).map((file) => ({
      path: join(bin, file),
      target: join(root, "bin", file),
    }));
    for (const link of [...(readReceipt(env, name)?.links ?? []), ...found]) removeLink(link);
    if (isTaken(root)) await removeVenvFolder(root, context);
    rmSync(receiptPath(env, name), { force: true });
    if (listFolder(dirname(root)).length === 0) rmdirSync(dirname(root));
  });
}

/** An installed tool belongs to the user, so the project in which the command happens to run has no say. */
function userContext(outer: Context): Context {
  const userFile = outer.config.files.find(({ scope }) => scope === "user")?.path;
  const context = { ...outer, config: loadConfig(outer.env, userFile) };
  return contextFor(context, toolsFolder(outer.env), standaloneRequest(context, []));
}

/** The project's sources do not apply here, so a name that it ties to one would come from a stranger. */
async function refusePrivateName(
  { workspace, config }: Context,
  name: PackageName | undefined,
): Promise<void> {
  const sources = projectSources(workspace.root, config).filter(
    ({ inProject, include }) => inProject && include.length > 0,
  );
  if (!name || sources.length === 0) return;
  const { isMatch } = (await import("picomatch")).default;
  const source = sources.find(({ include }) => isMatch(name, [...include], { nocase: true }));
  if (!source) return;
  throw new TpdmError(
    "no-tool",
    `this project takes ${name} from its source "${source.name}", but installed tools use only your own sources`,
    {
      hint: `run \`tpdm tool add ${name}\`, or add the source with \`tpdm config\` and install from outside the project`,
    },
  );
}

function checkCommandsAreFree(
  { env }: Context,
  name: PackageName,
  scripts: readonly string[],
  force: boolean,
): void {
  const receipts = readReceipts(env);
  for (const script of scripts) {
    const path = join(binFolder(env), script);
    if (!isTaken(path) || isIntact({ path, target: join(toolVenv(env, name), "bin", script) })) continue;
    const owner = receipts.find(({ links }) => links.some((link) => link.path === path && isIntact(link)));
    if (owner && (owner.name === name || force)) continue;
    throw new TpdmError(
      "command-exists",
      owner
        ? `${path} belongs to the tool ${owner.name}`
        : `${path} already exists, and tpdm did not write it`,
      {
        hint: owner
          ? `add --force to give the command to ${name}`
          : "remove that file yourself, or set TPDM_TOOL_BIN_DIR to another directory",
      },
    );
  }
}

/** The tool's venv, which is made again only if it is broken or has another Python. */
async function ownEnvironment(
  { context }: ToolSession,
  { name, interpreter }: ResolvedTool,
): Promise<PythonEnvironment> {
  const root = toolVenv(context.env, name);
  const present = await workingEnvironment(context, name);
  if (present?.interpreter.baseExecutable === interpreter.baseExecutable) return present;
  return withVenvFolder(root, context, () =>
    refillVenvFolder(root, async () => createVenv(root, interpreter, { prompt: name })),
  );
}

function publishCommands({ env, reporter }: Context, receipt: Receipt): void {
  const paths = receipt.links.map(({ path }) => path);
  for (const link of readReceipt(env, receipt.name)?.links ?? [])
    if (!paths.includes(link.path)) removeLink(link);
  // The receipt comes first, so that an interrupted installation can still be uninstalled.
  writeReceipt(env, receipt);
  for (const link of receipt.links) writeLink(link);
  const bin = binFolder(env);
  if (searchPath(env).some((folder) => resolve(folder) === bin)) {
    for (const path of paths) {
      const found = findProgram(basename(path), env);
      if (found && found !== path)
        reporter({ kind: "warning", message: `${found} comes before ${path} on PATH` });
    }
    return;
  }
  const commands = listOf(paths.map((path) => basename(path)));
  reporter({
    kind: "warning",
    message: `${bin} is not on PATH; add it there so that your shell finds ${commands}`,
  });
}
