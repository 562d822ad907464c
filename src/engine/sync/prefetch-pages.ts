/** Fetches index pages while tpdm looks for a Python, since a sync that creates its venv will install every package. */
import type { Lock } from "../../lockfile/lock.js";
import { excludedNames } from "../../project/resolution.js";
import { isFolder } from "../../support/files.js";
import { PACKAGES_WORTH_A_THREAD } from "../../support/runtime/tuning.js";
import type { Context } from "../context.js";
import type { GetServices } from "../service-types.js";

/** A sync of fewer packages usually ends before a thread has started. */
const MANY_PACKAGES = 15;

export async function prefetchIndexPages(
  context: Context,
  services: GetServices,
  lock: Lock,
  groups: readonly string[],
): Promise<void> {
  const excluded = new Set(excludedNames(context.workspace.root));
  const certain = lock.packages.filter(
    (entry) =>
      !entry.marker && !excluded.has(entry.name) && entry.groups?.some((group) => groups.includes(group)),
  );
  if (certain.length < MANY_PACKAGES || !context.config.get("install.parallel")) return;
  const { store, finder } = await services();
  if (isFolder(store.path("wheels"))) {
    if (certain.length >= PACKAGES_WORTH_A_THREAD) store.threads.warmUp();
    return;
  }
  // With an empty cache, every page is needed, and this thread is free while Python is asked about itself.
  setImmediate(() => {
    for (const { name, link, files } of certain) if (!link && !files[0]?.url) finder.expect(name);
    store.threads.prepareToUnpack();
  });
}
