/** Describes the project's tasks, for `run --list` and `run --json`. */
import { isTable, type TomlTable } from "../support/toml.js";
import { compareText } from "../support/words.js";
import { describeTask, findTask, SHARED, type Task, type TaskTable } from "./task.js";

/** By name. Those that start with an underscore are the other tasks' helpers. */
export function publicTasks(tasks: TaskTable): Task[] {
  const names = [...tasks.keys()].filter((name) => !name.startsWith("_"));
  return names.sort(compareText).flatMap((name) => findTask(tasks, name) ?? []);
}

/** Every task and the shared options, in the shape that editors' PDM integrations read. */
export function tasksAsJson(tasks: TaskTable): Record<string, TomlTable> {
  const described = [...tasks.keys()].sort(compareText).map((name): [string, TomlTable] => {
    const task = findTask(tasks, name);
    const written = tasks.get(name)?.value;
    const { [task?.kind ?? SHARED]: _, env_file: envFile, ...options } = isTable(written) ? written : {};
    return [
      name,
      {
        name,
        ...(task
          ? { kind: task.kind, help: describeTask(task), args: task.body }
          : { kind: "shared", help: "Shared options" }),
        ...options,
        ...(isTable(envFile) ? { "env_file.override": envFile.override } : { env_file: envFile }),
      },
    ];
  });
  return Object.fromEntries(described);
}
