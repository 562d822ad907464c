/** Life-cycle hooks: tasks that run by themselves, by their names, around other commands. */
import { pdmSettings } from "../../project/project.js";
import { allowsHook } from "../../scripts/skip.js";
import { normalizeName } from "../../standards/name.js";
import { listOf } from "../../support/words.js";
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

/** Says which of the project's plugins have no effect. They are Python code that runs inside PDM. */
export function noticePlugins(context: Context): void {
  const foreign = pdmSettings(context.project)
    .at("plugins")
    .strings()
    .map((line) => /^\s*([\w.-]+)\s*(?:$|[[(<>=!~;@])/.exec(line.replace(/^-e\s+/, ""))?.[1] ?? line)
    .filter((name) => normalizeName(name) !== "pdm-matrix");
  if (foreign.length === 0) return;
  const subject = foreign.length === 1 ? "plugin" : "plugins";
  context.reporter({
    kind: "warning",
    message: `tpdm cannot load the Python ${subject} ${listOf(foreign)}; use PDM for what needs ${foreign.length === 1 ? "it" : "them"}`,
  });
}
