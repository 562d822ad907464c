/** Works out the version that follows another, part by part (PEP 440). */
import { TpdmError } from "../support/errors.js";
import { listOf } from "../support/words.js";
import { compareVersions, increment, makeVersion, type Version, type VersionParts } from "./version.js";

/** In the order in which they are applied, whatever the order in which they were asked for. */
export const BUMPS = ["major", "minor", "patch", "stable", "alpha", "beta", "rc", "post", "dev"] as const;

export type Bump = (typeof BUMPS)[number];

const RELEASE_PARTS: readonly Bump[] = ["major", "minor", "patch"];
const PHASES = { alpha: "a", beta: "b", rc: "rc" } as const;
const FINAL = { pre: undefined, post: undefined, dev: undefined } as const;

/** The result is always later than `current`. The epoch and the local part stay as they are. */
export function bumpVersion(current: Version, asked: readonly Bump[]): Version {
  const bumps = asked.toSorted((a, b) => BUMPS.indexOf(a) - BUMPS.indexOf(b));
  const flags = (parts: readonly Bump[]): string[] => parts.map((part) => `--bump ${part}`);
  const clash = [
    bumps.filter((bump) => RELEASE_PARTS.includes(bump)),
    bumps.filter((bump) => bump in PHASES),
    bumps.includes("stable") ? bumps : [],
  ].find((parts) => parts.length > 1);
  if (clash) throw new TpdmError("usage", `${listOf(flags(clash))} cannot be used together`, { exitCode: 2 });

  const next = makeVersion(bumps.reduce(applyBump, current));
  if (compareVersions(next, current) > 0) return next;
  const outcome = next.key === current.key ? "leave it unchanged" : `give the earlier version ${next.text}`;
  const further = flags(["patch", ...bumps.filter((bump) => bump !== "stable")]).join(" ");
  throw new TpdmError(
    "invalid-version",
    `the version is ${current.text}, and ${flags(bumps).join(" ")} would ${outcome}`,
    { hint: `to go on to the next release, pass ${further}` },
  );
}

function applyBump(version: VersionParts, bump: Bump): VersionParts {
  switch (bump) {
    case "major":
    case "minor":
    case "patch": {
      const at = RELEASE_PARTS.indexOf(bump);
      const release = Array.from({ length: Math.max(version.release.length, at + 1) }, (_, i) => {
        const part = version.release[i] ?? "0";
        return i < at ? part : i === at ? increment(part) : "0";
      });
      return { ...version, ...FINAL, release };
    }
    case "stable":
      return { ...version, ...FINAL };
    case "post":
      return { ...version, post: increment(version.post ?? "0"), dev: undefined };
    case "dev":
      return { ...version, dev: increment(version.dev ?? "0") };
    default: {
      const phase = PHASES[bump];
      return {
        ...version,
        ...FINAL,
        pre: [phase, increment(version.pre?.[0] === phase ? version.pre[1] : "0")],
      };
    }
  }
}
