/**
 * Decides whether `tpdm NAME` means a command or a task. A project may have chosen a task's name before tpdm had a
 * command of that name, so a later command never takes the name from it.
 */
import { openContext } from "../engine/context.js";
import { pdmSettings } from "../project/project.js";
import { TpdmError } from "../support/errors.js";

/** Before a name, it asks for the command even where a task has that name. */
export const BUILTIN_FLAG = {
  flags: "--builtin",
  help: "Run the command, even if the project has a task of that name",
} as const;

/** The commands of 0.1.0, which have always won over tasks. Never add to this list. */
const RESERVED_NAMES: ReadonlySet<string> = new Set(
  `add build cache check completion config diff download export fix import info init install list lock matrix
  merge-driver new outdated plugin publish py python remove run search self show sync update use venv why`.split(
    /\s+/,
  ),
);

export async function taskNames(): Promise<string[]> {
  const { project } = await openContext();
  return Object.keys(pdmSettings(project).at("scripts").table());
}

/** Whether the project has a task that runs in place of the command that was typed as `word`. */
export async function yieldsToTask(word: string): Promise<boolean> {
  if (RESERVED_NAMES.has(word)) return false;
  try {
    return (await taskNames()).includes(word);
  } catch (error) {
    // The command reports an unreadable project itself, if it needs the project at all.
    if (error instanceof TpdmError) return false;
    throw error;
  }
}
