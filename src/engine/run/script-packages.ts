/**
 * Installs what a request needs into a script's environment. It calls the resolver and the installer directly,
 * because `lock` and `sync` fire hooks, and a hook can be a script, which would recurse.
 */

import { wantedOrigin } from "../../installer/origin.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { reportStage } from "../../support/events.js";
import { count } from "../../support/words.js";
import type { Context } from "../context.js";
import { lockPolicy } from "../lock/lock-policy.js";
import type { LockRequest } from "../lock-request.js";
import { resolveFor } from "../resolve-for-interpreter.js";
import { withServices } from "../services/with-services.js";
import { installPackages } from "../sync/install-packages.js";

/** `context` comes from `contextFor`. */
export async function installRequest(
  context: Context,
  request: LockRequest,
  environment: PythonEnvironment,
): Promise<void> {
  const { project, reporter } = context;
  const { interpreter } = environment;
  const lines = request.requirements.map(({ requirement }) => requirement);
  await withServices(context, { interpreter }, async (services) => {
    const policy = await lockPolicy(context, await services(), {}, { strategies: [], previous: [] });
    const entries = await reportStage(reporter, "Resolving the script's dependencies", async () =>
      resolveFor(context, await services(), interpreter, lines, policy),
    );
    const wanted = entries
      .filter(({ name }) => !policy.excludes.has(name))
      .map((entry) => ({
        entry,
        requested: lines.some(({ name }) => name === entry.name),
        origin: wantedOrigin(entry, project.root),
      }));
    await installPackages(context, services, { environment, wanted, keeps: () => false });
    if (wanted.length > 0)
      reporter({
        kind: "notice",
        message: `The script's environment has ${count(wanted.length, "package")}`,
      });
  });
}
