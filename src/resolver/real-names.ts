/**
 * Lets the real name of a linked package win over the one in the project's requirement. That name is often a guess:
 * an `#egg=` fragment, the name of a repository, or a key from a Pipfile.
 */
import type { LockedPackage } from "../lockfile/lock.js";
import { isSamePlace } from "../project/same-place.js";
import { type Link, linkUrl } from "../standards/link.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import type { RequirementLine } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import type { ResolveRequest } from "./request.js";

export class MisnamedLink extends TpdmError {
  constructor(
    readonly given: PackageName,
    readonly real: string,
    readonly link: Link,
  ) {
    super("bad-metadata", `cannot take ${given} from ${linkUrl(link)}: the package there is ${real}`, {
      hint: `write ${real} in place of ${given} in the requirement`,
    });
  }
}

/** Runs `resolve`, and again with the real name whenever it finds one of the project's own links misnamed. */
export async function withRealNames(
  request: ResolveRequest,
  reporter: Reporter,
  resolve: (request: ResolveRequest) => Promise<LockedPackage[]>,
): Promise<LockedPackage[]> {
  const lines = request.requirements
    .map(({ requirement }) => requirement)
    .filter(({ name, link }) => name && link);
  const realNames = new Map<RequirementLine, string>();
  // If an earlier lockfile has the real name, the first attempt is skipped, because it would look up the ref again.
  for (const line of lines) {
    const locked = request.previous?.filter(({ link }) => isSamePlace(link, line.link)) ?? [];
    if (locked[0] && !locked.some(({ name }) => name === line.name)) realNames.set(line, locked[0].name);
  }
  const corrected = new Set<RequirementLine>();
  for (;;) {
    try {
      const packages = await resolve(renamed(request, realNames));
      for (const [line, real] of realNames) report(line, real, packages, reporter);
      return packages;
    } catch (error) {
      if (!(error instanceof MisnamedLink)) throw error;
      const misnamed = lines.filter((line) => isSamePlace(line.link, error.link) && !corrected.has(line));
      if (misnamed.length === 0) throw error;
      for (const line of misnamed) {
        corrected.add(line);
        if (normalizeName(error.real) === line.name) realNames.delete(line);
        else realNames.set(line, error.real);
      }
    }
  }
}

function renamed(request: ResolveRequest, realNames: ReadonlyMap<RequirementLine, string>): ResolveRequest {
  if (realNames.size === 0) return request;
  const { requirements, previous, unpinned } = request;
  const byName = new Map([...realNames].map(([{ name }, real]) => [name, normalizeName(real)]));
  const realName = (name: PackageName): PackageName => byName.get(name) ?? name;
  return {
    ...request,
    requirements: requirements.map((each) => {
      const spelling = realNames.get(each.requirement);
      return spelling
        ? { ...each, requirement: { ...each.requirement, spelling, name: normalizeName(spelling) } }
        : each;
    }),
    // PDM locks a repository under the name in the requirement, and its revision is to be kept.
    previous: previous?.map((entry) => (entry.link ? { ...entry, name: realName(entry.name) } : entry)),
    unpinned: typeof unpinned === "object" ? new Set([...unpinned].map(realName)) : unpinned,
  };
}

function report(
  line: RequirementLine,
  real: string,
  packages: readonly LockedPackage[],
  reporter: Reporter,
): void {
  const [given, link] = [line.name as PackageName, line.link as Link];
  // The user tied this name to the link, so it must not come from an index instead.
  if (packages.some((entry) => entry.name === given && !entry.link))
    throw new MisnamedLink(given, real, link);
  const message = `the requirement ${given} leads to the package ${real}, which is locked under that name; correct the name in the requirement`;
  reporter({ kind: "warning", message });
}
