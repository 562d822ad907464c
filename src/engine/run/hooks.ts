/** Fires life-cycle hooks, which are tasks with reserved names that run before or after a step of a command. */
import { pdmSettings } from "../../project/project.js";
import { allowsHook } from "../../scripts/skip.js";
import type { Context } from "../context.js";

export type LifecycleHook =
  | `${"pre" | "post"}_${"lock" | "install" | "build" | "publish" | "run" | "script"}`
  | "post_init"
  | "post_use"
  | "pre_invoke";

export function hasHook(context: Context, name: LifecycleHook): boolean {
  return pdmSettings(context.project).at("scripts", name).exists && allowsHook(context.skip, name);
}

/** Runs the task of that name, if there is one and it is not skipped. Its failure is thrown, with its exit code. */
export async function fireHook(context: Context, name: LifecycleHook): Promise<void> {
  if (!hasHook(context, name)) return;
  const { runHookTask } = await import("./run.js");
  await runHookTask(context, name);
}

/** Fires a hook that more work follows. That work must use the context returned, which has what the hook wrote. */
export async function contextAfterHook(context: Context, name: LifecycleHook): Promise<Context> {
  if (!hasHook(context, name)) return context;
  await fireHook(context, name);
  return (await import("../reload-context.js")).reloadContext(context);
}
