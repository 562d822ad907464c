/** Explains why some existing releases cannot be used, and what the user can do about each reason. */
import { formatPython } from "../standards/marker/python-range.js";
import { compareVersions, parseVersion } from "../standards/version.js";
import { remember } from "../support/async.js";
import type { Refusal } from "./candidate.js";
import type { UnavailableCause } from "./cause.js";

export function explainRefusals(
  name: string,
  refusals: UnavailableCause["refusals"],
): { sentences: string[]; hints: string[] } {
  const byKind = new Map<Refusal["kind"], Map<string, Refusal>>();
  for (const { version, refusal } of refusals.toSorted((a, b) =>
    compareVersions(parseVersion(a.version), parseVersion(b.version)),
  )) {
    remember(byKind, refusal.kind, () => new Map()).set(version, refusal);
  }
  // Pre-releases are not mentioned if they only lie between releases that fail for another reason.
  if (byKind.size > 1) byKind.delete("prerelease");
  const told = [...byKind.values()].map((group) => {
    const versions = [...group.keys()];
    const shown = versions.length > 2 ? `${versions[0]} to ${versions.at(-1)}` : versions.join(" and ");
    const [predicate, hint] = tell(name, [...group.values()][0] as Refusal, versions);
    return { sentence: `${name} ${shown} ${predicate}.`, hint };
  });
  return { sentences: told.map(({ sentence }) => sentence), hints: told.flatMap(({ hint }) => hint ?? []) };
}

/** `refusal` belongs to the oldest version, whose demands are the easiest to meet. */
function tell(
  name: string,
  refusal: Refusal,
  versions: readonly string[],
): [predicate: string, hint?: string] {
  const [is, has, needs] = versions.length > 1 ? ["are", "have", "need"] : ["is", "has", "needs"];
  switch (refusal.kind) {
    case "python": {
      const [floor, needed] = [formatPython(refusal.floor), formatPython(refusal.needed)];
      return [
        `${needs} Python ${floor} or newer, and requires-python includes ${needed}`,
        `raise requires-python to ">=${floor}", or give the requirement the marker python_full_version >= "${floor}"`,
      ];
    }
    case "prerelease":
      return [
        versions.length > 1 ? "are pre-releases" : "is a pre-release",
        `allow pre-releases with --pre or allow-prereleases, or require ${name}>=${versions.at(-1)}`,
      ];
    case "yanked":
      return [
        `${is} yanked${refusal.reason && ` (${refusal.reason})`}`,
        `to use a yanked release, pin it in the project: ${name}==${versions.at(-1)}`,
      ];
    case "too-new":
      return [
        `${is} newer than the exclude-newer limit of ${new Date(refusal.limit).toISOString().replace(/(T00:00:00)?\.\d+Z$/, "")}`,
        `move the limit, or lift it with --exclude-newer-override ${name}=false`,
      ];
    case "no-upload-time":
      return [
        `${has} no upload time on the index, which exclude-newer needs`,
        `lift the limit with --exclude-newer-override ${name}=false`,
      ];
    case "no-file":
      return [`${has} no source distribution, and no wheel for the Pythons and platforms being locked`];
    case "no-wheel":
      return [`${has} no usable wheel, and only-binary forbids a build`, `take ${name} out of only-binary`];
    case "no-sdist":
      return [`${has} no source distribution, and no-binary forbids wheels`, `take ${name} out of no-binary`];
    case "broken":
      return [`cannot be used: ${refusal.reason}`];
  }
}
