/** Starts downloading wheels while the resolver is still at work, for a command that will install them. */

import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import type { Services } from "../../engine/service-types.js";
import { rankFiles } from "../../installer/choose-file.js";
import { valuesMarker } from "../../lockfile/target.js";
import { overlaps } from "../../standards/marker/diagram.js";
import { createTagRanker } from "../../standards/tags.js";
import { lazy } from "../../support/async.js";

/** The resolver may still reject its first choice, so the size of speculative downloads is limited. */
const LARGEST_GUESS = 50_000_000;

export function withWheelPrefetch(context: Context, services: Services): Services {
  if (!context.config.get("install.parallel")) return services;
  const machine = lazy(async () => {
    const interpreter = await projectInterpreter({ ...context, reporter: () => {} });
    return { here: valuesMarker(interpreter.markers), rank: createTagRanker(interpreter) };
  });
  const fetch: NonNullable<Services["onFirstChoice"]> = async (name, files, where) => {
    const { here, rank } = await machine();
    const [file] = overlaps(where, here) ? rankFiles(files, { rank, wheels: true, sdists: false }) : [];
    if (!file?.hash || (file.size ?? 0) > LARGEST_GUESS || services.store.mayHaveWheel(file.hash)) return;
    await services.wheels.fromFile(file, { name, subject: name });
  };
  return { ...services, onFirstChoice: fetch };
}
