/**
 * Chooses among the builds of one version, such as `2.0+cpu` and `2.0`.
 *
 * An index like PyTorch's has the labelled build for some platforms and the plain one for the others. The labelled
 * one is newer, so it would win everywhere and leave those others without a file.
 */

import { valuesMarker } from "../lockfile/target.js";
import { isWheel, wheelTags } from "../standards/file-name.js";
import type { Marker } from "../standards/marker/diagram.js";
import { ALWAYS, and, anyOf, NEVER, not, or, overlaps } from "../standards/marker/diagram.js";
import { normalizeArch, platformMarkers } from "../standards/platform.js";
import type { Version } from "../standards/version.js";
import { withoutLocal } from "../standards/version.js";
import type { RangeSet } from "../support/range-set.js";
import { contains } from "../support/range-set.js";
import type { Candidate } from "./candidate.js";
import { rangeOfPin } from "./pins.js";
import { divides, SplitWanted } from "./split.js";

/** The part of a platform tag that names the system, and the `sys_platform` for it. */
const SYSTEMS = Object.entries({ linux: "linux", macosx: "darwin", win: "win32" });

/** All the builds that share the version's public part. */
export function buildsRange(version: Version): RangeSet {
  return rangeOfPin({ version: withoutLocal(version) });
}

/**
 * Returns the build for a region, or asks for a split if its parts need different ones. `builds` are all that
 * exist, best first. Only those in `allowed` can be taken, but the requirements that narrow `allowed` may hold in
 * just one part.
 */
export function chooseBuild(
  preferred: Candidate,
  builds: readonly Candidate[],
  allowed: RangeSet,
  region: Marker,
): Candidate {
  let covered = coverage(preferred);
  for (const build of builds) {
    const offered = coverage(build);
    // If only this build supports an operating system, it gets the whole system, so the marker need not name a
    // processor.
    const systems = SYSTEMS.map(([, name]) => valuesMarker({ sys_platform: name })).filter(
      (system) => overlaps(system, offered) && !overlaps(system, covered),
    );
    const gain = anyOf([and(offered, not(covered)), ...systems]);
    if (divides(gain, region)) throw new SplitWanted(gain);
    if (overlaps(gain, region) && contains(allowed, build.version.key)) return build;
    covered = or(covered, offered);
  }
  return preferred;
}

/** The machines for which a release has a file. */
function coverage({ files }: Candidate): Marker {
  return anyOf(
    files.flatMap(({ name }) =>
      isWheel(name) ? (wheelTags(name).split("-")[2] ?? "").split(".").map(machinesOf) : ALWAYS,
    ),
  );
}

function machinesOf(tag: string): Marker {
  if (tag === "any") return ALWAYS;
  const sys_platform = SYSTEMS.find(([part]) => tag.includes(part))?.[1];
  if (!sys_platform) return NEVER;
  const arch = tag === "win32" ? "x86" : /(x86_64|[a-z0-9]+)$/.exec(tag)?.[1];
  if (!arch || /^(universal|intel|fat)/.test(arch)) return valuesMarker({ sys_platform });
  const os = { win32: "windows", darwin: "macos" }[sys_platform] ?? "manylinux";
  const { platform_machine = arch } = platformMarkers({ os, arch: normalizeArch(arch) });
  return valuesMarker({ sys_platform, platform_machine });
}
