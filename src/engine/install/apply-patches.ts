/** Swaps each prepared wheel that has a patch for a patched copy, before the environment is touched. */
import { patchWheel, shadowedModules } from "../../installer/patch-wheel.js";
import type { Prepared } from "../../installer/prepare.js";
import type { Store } from "../../store/store.js";
import type { Context } from "../context.js";
import { versionPatched, withPatches } from "../patches.js";

export function applyPatches(context: Context, prepared: readonly Prepared[], store: Store): Prepared[] {
  const { reporter } = context;
  // A package that is installed again only to restore its files was not given its patch by the plan.
  return withPatches(context, prepared).map((each) => {
    const { patch, entry } = each;
    if (!patch) return each;
    const wheel = patchWheel(each.wheel, patch, store.temporaryFolder());
    const made = versionPatched(entry.name, patch);
    if (made === undefined || made === entry.version)
      reporter({ kind: "notice", message: `Applying ${patch.path}` });
    else {
      const message = `${patch.path} was made for ${entry.name} ${made}; it fits ${entry.version} too, but check that it is still needed`;
      reporter({ kind: "warning", message });
    }
    for (const path of shadowedModules(each.wheel, wheel)) {
      const message = `${patch.path} changes ${path}, but Python imports the compiled module beside it; to build without it, list ${entry.name} under no-binary`;
      reporter({ kind: "warning", message });
    }
    return { ...each, wheel };
  });
}
