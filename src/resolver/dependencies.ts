/** What a candidate requires: as it declares it, for the lock, and after the project's rules, for the solver. */

import { isAbsolute, posix, relative, resolve } from "node:path";
import type { LockedPackage } from "../lockfile/lock.js";
import { positionIn } from "../sources/listing.js";
import { isWheel } from "../standards/file-name.js";
import type { Link } from "../standards/link.js";
import { isAbsolutePath } from "../standards/link.js";
import { toMarker } from "../standards/marker/convert.js";
import { ALWAYS, anyOf, type Marker, NEVER, not } from "../standards/marker/diagram.js";
import {
  joinMarkers,
  type MarkerExpression,
  mentions,
  reduceMarker,
} from "../standards/marker/expression.js";
import { toExpression } from "../standards/marker/simplify.js";
import type { CoreMetadata } from "../standards/metadata.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import {
  formatRequirement,
  hasName,
  parseRequirementLine,
  type Requirement,
  type RequirementLine,
} from "../standards/requirement.js";
import { tryParseVersion, withoutLocal } from "../standards/version.js";
import { memoize } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import { isInside, toPosix } from "../support/files.js";
import type { Candidate } from "./candidate.js";
import type { ResolveRequest, ResolverTools, Target } from "./request.js";

export interface Dependency {
  /** The requirement after overrides are applied. */
  readonly requirement: Requirement;
  /** The environments in which it applies, given the marker values that the target fixes. */
  readonly marker: Marker;
  readonly isOverride: boolean;
  /** As `RootRequirement.requirer`. */
  readonly requirer?: string | undefined;
}

export interface Description {
  readonly summary: string;
  readonly requiresPython: string;
  /** For a package with extras, only the requirements that the extras add, without their `extra` comparisons. */
  readonly declared: readonly RequirementLine[];
  /** The lines as an earlier lock has them, which stay as they are, whichever tool wrote them. */
  readonly lockedLines?: readonly string[];
  readonly dependencies: readonly Dependency[];
  /** The extras that were asked for and do not exist. */
  readonly unknownExtras: readonly string[];
  /** The release could not be built here, so nothing is known of what it requires. */
  readonly isUnknown?: boolean;
}

/** Metadata that cannot be understood. It rules out one release, and not the resolution. */
export class BrokenRelease extends TpdmError {
  constructor(reason: string) {
    super("bad-metadata", reason);
  }
}

export class Dependencies {
  private readonly descriptionsOf = memoize((_extras: string) => new Map<Candidate, Promise<Description>>());
  private readonly parse = memoize(parseLine);
  /** Memoized, because most releases of a package have the same requirement lines. */
  private readonly selectorFor = memoize((extras: string) => {
    const wanted = extras ? extras.split(",").map(normalizeName) : [];
    return memoize((text: string) => this.select(text, wanted));
  });
  private readonly markerOf = memoize((written: MarkerExpression) =>
    toMarker(reduceMarker(written, this.target.known, { extra: [] })),
  );

  constructor(
    private readonly request: ResolveRequest,
    private readonly target: Target,
    private readonly tools: ResolverTools,
  ) {}

  /** `requiredBy` goes into the error message if the candidate has to be built and the build fails. */
  describe(
    candidate: Candidate,
    extras: readonly string[],
    requiredBy = "the project",
  ): Promise<Description> {
    const known = this.descriptionsOf(extras.join());
    const description = known.get(candidate) ?? this.read(candidate, extras, requiredBy);
    known.set(candidate, description);
    return description;
  }

  private async read(
    candidate: Candidate,
    extras: readonly string[],
    requiredBy: string,
  ): Promise<Description> {
    const { origin } = candidate;
    const entry =
      origin.kind === "lock"
        ? origin.entries.find((each) => each.extras.join() === extras.join())
        : undefined;
    // An entry has one list of requirements, and the wheels for different targets may each have their own.
    const mayDiffer =
      this.request.targets.length > 1 &&
      candidate.files.some(({ name }) => isWheel(name) && !name.endsWith("-any.whl"));
    if (entry?.dependencies && !mayDiffer) return this.readLocked(entry, entry.dependencies);
    const metadata = await this.metadataOf(candidate, requiredBy);
    if (metadata.name && normalizeName(metadata.name) !== candidate.name)
      throw new BrokenRelease(`its metadata gives the name "${metadata.name}"`);
    const select = this.selectorFor(extras.join());
    const declared: RequirementLine[] = [];
    for (const text of metadata.requiresDist) {
      const line = select(text);
      if (line) declared.push(this.relocate(line, origin));
    }
    // Old metadata has the requirements of extras without naming the extras.
    const asked = metadata.providesExtra.length === 0 && declared.length > 0 ? [] : extras.map(normalizeName);
    return {
      summary: metadata.summary,
      requiresPython: candidate.requiresPython || metadata.requiresPython,
      declared,
      dependencies: await this.apply(declared, candidate.name),
      unknownExtras: asked.filter((extra) => !metadata.providesExtra.map(normalizeName).includes(extra)),
    };
  }

  private async readLocked(entry: LockedPackage, lockedLines: readonly string[]): Promise<Description> {
    const { name, version, extras, summary, requiresPython } = entry;
    // The proxy already ties extras to their base package, so that line is not treated as a requirement.
    const isTie = (line: string): boolean =>
      extras.length > 0 && line.endsWith(`==${version}`) && this.parse(line).name === name;
    const declared = lockedLines.filter((line) => !isTie(line)).map((line) => this.parse(line));
    const dependencies = await this.apply(declared, name);
    return { summary, requiresPython, declared, lockedLines, dependencies, unknownExtras: [] };
  }

  /** Finds the names of unnamed links, and applies exclusions, overrides and references to the project itself. */
  async apply(lines: readonly RequirementLine[], parent?: PackageName): Promise<Dependency[]> {
    const { policy, self } = this.request;
    const isRoot = parent === undefined;
    const rules = parent && policy.parentRules.get(parent);
    const found: Dependency[] = [];
    const add = (requirement: Requirement, isOverride: boolean): void => {
      const { marker: written } = requirement;
      const marker = written ? this.markerOf(written) : ALWAYS;
      if (marker !== NEVER) found.push({ requirement, marker, isOverride });
    };
    for (const line of lines) {
      const requirement = hasName(line) ? line : await this.named(line);
      const { name, marker, extras } = requirement;
      if (name === "python" || (!isRoot && policy.excludes.has(name)) || rules?.excludes.has(name)) continue;
      if (name === self?.name && (!isRoot || !requirement.link)) {
        const own = self.requirements(extras).filter((each) => each.name !== name);
        found.push(
          ...(await this.apply(own.map((each) => ({ ...each, marker: both(each.marker, marker) })))),
        );
        continue;
      }
      const overrides = (rules && overridesOf(rules.overrides, name)) ?? overridesOf(policy.overrides, name);
      if (!overrides) {
        add(requirement, false);
        continue;
      }
      for (const override of overrides)
        add(
          {
            ...override,
            extras,
            editable: override.editable || staysEditable(requirement, override),
            marker: both(marker, override.marker),
          },
          true,
        );
      const elsewhere = not(anyOf(overrides.map((override) => toMarker(override.marker))));
      if (elsewhere !== NEVER) add({ ...requirement, marker: both(marker, toExpression(elsewhere)) }, false);
    }
    return found;
  }

  private async named(line: RequirementLine): Promise<Requirement> {
    const { metadata } = await this.tools.metadata.ofLink(line.link as Link, undefined);
    return { ...line, name: normalizeName(metadata.name), spelling: metadata.name };
  }

  private metadataOf(candidate: Candidate, requiredBy: string): CoreMetadata | Promise<CoreMetadata> {
    const { name, version, origin } = candidate;
    const declared = this.request.policy.declaredMetadata.filter((each) => each.name === name);
    const standIn =
      declared.find((each) =>
        [version, withoutLocal(version)].some(({ key }) => key === tryParseVersion(each.version)?.key),
      ) ?? declared.find((each) => !each.version);
    if (standIn) return standIn;
    if (origin.kind === "link") return origin.found.metadata;
    const subject = `${name} ${version.text} (required by ${requiredBy})`;
    return origin.kind === "index"
      ? this.tools.metadata.ofFile(name, origin.metadataFile, subject)
      : this.lookUp(candidate, subject);
  }

  private async lookUp({ name, version }: Candidate, subject: string): Promise<CoreMetadata> {
    const listing = await this.tools.finder.listing(name);
    const index = positionIn(listing, version.key);
    const files = index < 0 ? [] : listing.release(index).files;
    const wheels = files.filter((each) => isWheel(each.name));
    const file = wheels.find((each) => this.target.acceptsFile(each.name)) ?? wheels[0] ?? files[0];
    if (!file) throw new BrokenRelease("no source has its files any more");
    return this.tools.metadata.ofFile(name, file, subject);
  }

  /** The line as it applies with these extras; false if it does not, or if it applies without them too. */
  private select(text: string, extras: readonly PackageName[]): RequirementLine | false {
    // Most lines of most packages belong to extras that nobody asked for, and need no parsing.
    const only = /(?:;|\sand)\s*extra\s*==\s*["']([^"']+)["']\s*$/.exec(text)?.[1];
    if (only && !extras.includes(normalizeName(only)) && !/\sor\s/.test(text.replace(/\(.*\)/, "")))
      return false;
    const line = this.parse(text);
    if (!line.marker || !mentions(line.marker, "extra")) return extras.length === 0 && line;
    const marker = reduceMarker(line.marker, {}, { extra: extras });
    return marker !== false && { ...line, marker: marker === true ? undefined : marker };
  }

  /**
   * Rebases a relative path. A local package's paths start from that package, and the lockfile's start from the
   * project. A path in a repository's package refers to the same commit of that repository.
   */
  private relocate(line: RequirementLine, origin: Candidate["origin"]): RequirementLine {
    if (line.link?.kind !== "path") return line;
    const { folder, revision } =
      origin.kind === "link" ? origin.found : { folder: undefined, revision: undefined };
    if (!folder && !isAbsolutePath(line.link.path)) {
      const repository = origin.kind === "link" && origin.link.kind === "vcs" ? origin.link : undefined;
      const inside = posix
        .join(repository?.subdirectory ?? "", line.link.path, line.link.subdirectory ?? "")
        .replace(/\/$/, "");
      if (!repository || /^\.\.(\/|$)/.test(inside))
        throw new BrokenRelease(`it requires "${formatRequirement(line)}", a path on its author's machine`);
      return {
        ...line,
        editable: false,
        link: { ...repository, ref: revision, subdirectory: inside === "." ? undefined : inside },
      };
    }
    const { root } = this.tools;
    const path = resolve(folder ?? root, line.link.path);
    const staysAbsolute = isAbsolute(line.link.path) && !isInside(root, path);
    return {
      ...line,
      link: { ...line.link, path: toPosix(staysAbsolute ? path : relative(root, path) || ".") },
    };
  }
}

/** Undefined if there are none. */
function overridesOf(all: readonly Requirement[], name: PackageName): Requirement[] | undefined {
  const own = all.length > 0 ? all.filter((override) => override.name === name) : undefined;
  return own?.length ? own : undefined;
}

/** `[tool.pdm.resolution.overrides]` cannot say "editable", so a requirement on the same directory may. */
function staysEditable({ editable, link }: Requirement, { link: other }: Requirement): boolean {
  return (
    editable && link?.kind === "path" && other?.kind === "path" && resolve(link.path) === resolve(other.path)
  );
}

function parseLine(text: string): RequirementLine {
  try {
    return parseRequirementLine(text, true);
  } catch (error) {
    throw error instanceof TpdmError ? new BrokenRelease(error.message) : error;
  }
}

function both(
  a: MarkerExpression | undefined,
  b: MarkerExpression | undefined,
): MarkerExpression | undefined {
  return a && b ? joinMarkers("and", [a, b]) : (a ?? b);
}
