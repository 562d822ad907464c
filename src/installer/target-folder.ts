/** Makes prepared wheels fit for a plain directory that is copied to another machine, as `sync --target` fills. */
import { type Interpreter, pythonVersion } from "../python/interpreter.js";
import { parseWheelName } from "../standards/file-name.js";
import { formatPlatform } from "../standards/platform.js";
import { createTagRanker } from "../standards/tags.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import type { Prepared } from "./prepare.js";

/** Refuses a wheel that was built here and cannot run there, and drops the records that hold this machine's paths. */
export function portableWheel(prepared: Prepared, target: Interpreter, reporter: Reporter): Prepared {
  const { entry, wheel, directUrl } = prepared;
  const { fileName } = wheel.manifest;
  const tags = parseWheelName(fileName)?.tags ?? "";
  if (createTagRanker(target)(tags) === undefined) {
    const place = `Python ${pythonVersion(target)} on ${formatPlatform(target.platform)}`;
    throw new TpdmError(
      "no-file",
      `${entry.name} has no wheel for ${place}, and building it here gave ${fileName}`,
      {
        hint: "name a newer --platform such as manylinux_2_34_x86_64, require a version that has such a wheel, or run this on a machine like the target",
      },
    );
  }
  // Only a local build has this tag, which promises nothing about the C library.
  if (/-linux_\w+$/.test(tags)) {
    const message = `${entry.name} was compiled against this machine's libraries, which the target must have too`;
    reporter({ kind: "warning", message });
  }
  return {
    ...prepared,
    origin: undefined,
    provenance: { ...prepared.provenance, sources: undefined },
    directUrl: directUrl?.url.startsWith("file:") ? undefined : directUrl,
  };
}
