/** Suggests the project's own names, such as its tasks and groups. Looking them up runs nothing and changes nothing. */

import { type Context, openContext } from "../../engine/context.js";
import { projectVenvs } from "../../engine/environments/project-venvs.js";
import { readLock } from "../../engine/read-lockfile.js";
import { CONFIG_KEYS, configKey } from "../../project/config-keys.js";
import { declaredGroups, groupRequirements } from "../../project/groups.js";
import { membersAndRoot, workspaceGroups } from "../../project/member-groups.js";
import { pdmSettings, projectName } from "../../project/project.js";
import { describeTask, findTask, SHARED } from "../../scripts/task.js";
import { TpdmError } from "../../support/errors.js";
import { type FlagSpelling, longNames } from "../args/flag.js";

export interface Suggestion {
  readonly value: string;
  readonly description?: string | undefined;
}

export const COMPLETED_SHELLS = ["bash", "zsh", "fish", "powershell"] as const;

type Source = (project?: string) => Promise<Suggestion[]>;

const plain = (values: Iterable<string>): Suggestion[] => [...new Set(values)].map((value) => ({ value }));

/** A broken project offers nothing: the command itself will say what is wrong. */
function fromProject(read: (context: Context) => Suggestion[] | Promise<Suggestion[]>): Source {
  return async (project) => {
    try {
      return await read(await openContext({ project }));
    } catch (error) {
      if (error instanceof TpdmError) return [];
      throw error;
    }
  };
}

export const tasks: Source = fromProject(({ project }) => {
  const table = new Map(pdmSettings(project).at("scripts").entries());
  return [...table.keys()].flatMap((value) => {
    const task = value === SHARED ? undefined : findTask(table, value);
    return task ? { value, description: describeTask(task) } : [];
  });
});

const groups = fromProject(({ project }) => plain(declaredGroups(project).keys()));
const selectableGroups = fromProject(({ workspace }) =>
  plain([...workspaceGroups(workspace).values()].flatMap(({ name, ownName }) => [ownName, name])),
);
const locked = fromProject((context) => plain(readLock(context)?.packages.map(({ name }) => name) ?? []));
const required = fromProject(({ project }) =>
  plain(
    groupRequirements(project, [...declaredGroups(project).keys()]).flatMap(
      ({ requirement }) => requirement.name ?? [],
    ),
  ),
);
const members = fromProject(({ workspace }) =>
  plain(
    (workspace.members.length > 0 ? membersAndRoot(workspace) : []).flatMap(
      ({ project }) => projectName(project) ?? [],
    ),
  ),
);
const venvs = fromProject(async (context) => {
  const found: Suggestion[] = [];
  for await (const { key, root } of projectVenvs(context)) found.push({ value: key, description: root });
  return found;
});

export async function flagValues(
  command: string,
  flag: FlagSpelling,
  project?: string,
): Promise<Suggestion[]> {
  const [name] = longNames(flag);
  if (flag.choices) return plain(flag.choices);
  if (flag.flags.endsWith("<groups>")) return [...(await selectableGroups(project)), { value: ":all" }];
  if (name === "--group") return groups(project);
  if (name === "--package") return members(project);
  if (name === "--skip") return [...(await tasks(project)), ...plain([":all", ":pre", ":post"])];
  return name === "--venv" || (command === "venv" && flag.flags.endsWith("<key>")) ? venvs(project) : [];
}

const installedTools: Source = async () =>
  plain((await import("../../operations/tools/installed-tools.js")).installedToolNames(process.env));
const projectTools = fromProject(({ workspace }) =>
  plain(Object.keys(workspace.root.document.at("tool", "tpdm", "tools").table())),
);

const FIRST_ARGUMENT: Readonly<Record<string, Source>> = {
  run: tasks,
  matrix: tasks,
  show: locked,
  why: locked,
  patch: locked,
  "tool run": async (project) => [...(await projectTools(project)), ...(await installedTools())],
  "venv activate": venvs,
  "venv remove": venvs,
  completion: async () => plain(COMPLETED_SHELLS),
  config: async () => Object.entries(CONFIG_KEYS).map(([value, { help }]) => ({ value, description: help })),
  fix: async () => plain(Object.keys((await import("../../operations/setup/fix.js")).FIXERS)),
};
const EVERY_ARGUMENT: Readonly<Record<string, Source>> = {
  remove: required,
  update: locked,
  list: locked,
  outdated: locked,
  "tool upgrade": installedTools,
  "tool uninstall": installedTools,
  "tool remove": projectTools,
  "tool lock": projectTools,
};

export async function argumentValues(
  command: string,
  args: readonly string[],
  project?: string,
): Promise<Suggestion[]> {
  const key = command === "config" && args.length === 1 ? configKey(args[0] ?? "") : undefined;
  if (key) return plain(key.choices ?? (key.type === "boolean" ? ["true", "false"] : []));
  const source = EVERY_ARGUMENT[command] ?? (args.length === 0 ? FIRST_ARGUMENT[command] : undefined);
  return ((await source?.(project)) ?? []).filter(({ value }) => !args.includes(value));
}
