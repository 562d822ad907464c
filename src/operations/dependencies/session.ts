/**
 * Holds the context and the services of a command that fires hooks between its steps. A hook may store credentials
 * or rewrite the project, so both are made again after each hook that runs.
 */
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { lockPath } from "../../engine/read-lockfile.js";
import { contextAfterHook, hasHook, type LifecycleHook } from "../../engine/run/hooks.js";
import type { GetServices, ServiceOptions } from "../../engine/service-types.js";
import { lazyServices } from "../../engine/services/with-services.js";
import { readIfExists } from "../../support/files.js";
import { serviceOptions } from "./step-options.js";

/** What a command changed, or in a dry run would change. */
export interface Outcome {
  readonly locked: readonly Change[];
  /** There was no lockfile before, so `locked` lists every package. */
  readonly isFirstLock: boolean;
  /** Undefined if there was no sync. */
  readonly installed: readonly Change[] | undefined;
}

export interface Session {
  /** A hook replaces this and `services`, so read them after the hook. */
  context: Context;
  services: GetServices;
  readonly dryRun: boolean;
  /** Tells whether the hook changed a `pyproject.toml` or the lockfile. A dry run fires no hook. */
  fire(hook: LifecycleHook): Promise<boolean>;
}

export async function withSession<T>(
  context: Context,
  options: ServiceOptions & { readonly dryRun?: boolean | undefined },
  work: (session: Session) => Promise<T>,
): Promise<T> {
  let services = lazyServices(context, serviceOptions(options));
  const session: Session = {
    context,
    services: services.get,
    dryRun: options.dryRun ?? false,
    async fire(hook) {
      if (session.dryRun || !hasHook(session.context, hook)) return false;
      const before = projectFiles(session.context);
      session.context = await contextAfterHook(session.context, hook);
      await services.close();
      services = lazyServices(session.context, serviceOptions(options));
      session.services = services.get;
      return projectFiles(session.context) !== before;
    },
  };
  try {
    return await work(session);
  } finally {
    await services.close();
  }
}

function projectFiles(context: Context): string {
  const { root, members } = context.workspace;
  const texts = [root, ...members.map(({ project }) => project)].map(({ file }) => file.text);
  return [...texts, readIfExists(lockPath(context), "utf8")].join("\0");
}
