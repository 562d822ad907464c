/** What a candidate requires: as it declares it, for the lock, and after the project's rules, for the solver. */
import { isAbsolute, relative, resolve } from "node:path";
import { positionIn } from "../sources/listing.js";
import { isWheel } from "../standards/file-name.js";
import type { Link } from "../standards/link.js";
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
  hasName,
  parseRequirementLine,
  type Requirement,
  type RequirementLine,
} from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { isInside, toPosix } from "../support/files.js";
import { remember } from "../support/tasks.js";
import type { Candidate } from "./candidate.js";
import type { ResolveRequest, ResolverTools, Target } from "./request.js";

export interface Dependency {
  /** After overrides. */
  readonly requirement: Requirement;
  /** Where it applies, given what the target fixes. */
  readonly marker: Marker;
  readonly isOverride: boolean;
}

export interface Description {
  readonly summary: string;
  readonly requiresPython: string;
  /** For extras, only what they add. Their tests are gone from the markers. */
  readonly declared: readonly RequirementLine[];
  /** The lines as an earlier lock has them, which stay as they are, whichever tool wrote them. */
  readonly lockedLines?: readonly string[];
  readonly dependencies: readonly Dependency[];
  /** The extras that were asked for and do not exist. */
  readonly unknownExtras: readonly string[];
}

/** Metadata that cannot be understood. It rules out one release, and not the resolution. */
export class BrokenRelease extends TpdmError {
  constructor(reason: string) {
    super("bad-metadata", reason);
  }
}

export class Dependencies {
  private readonly described = new Map<Candidate, Map<string, Promise<Description>>>();
  private readonly parsed = new Map<string, RequirementLine>();

  constructor(
    private readonly request: ResolveRequest,
    private readonly target: Target,
    private readonly tools: ResolverTools,
  ) {}

  /** `requiredBy` is for the message, should the candidate have to be built and fail. */
  describe(
    candidate: Candidate,
    extras: readonly string[],
    requiredBy = "the project",
  ): Promise<Description> {
    return remember(
      remember(this.described, candidate, () => new Map()),
      extras.join(),
      async () => {
        const { origin } = candidate;
        const entry =
          origin.kind === "lock"
            ? origin.entries.find((each) => each.extras.join() === extras.join())
            : undefined;
        if (entry?.dependencies) {
          // The tie of extras to their base is the proxy's business, and no requirement.
          const isTie = (line: string): boolean =>
            extras.length > 0 && line.endsWith(`==${entry.version}`) && this.parse(line).name === entry.name;
          const declared = entry.dependencies.filter((line) => !isTie(line)).map((line) => this.parse(line));
          const { summary, requiresPython, dependencies: lockedLines } = entry;
          return {
            summary,
            requiresPython,
            declared,
            lockedLines,
            dependencies: await this.apply(declared, false),
            unknownExtras: [],
          };
        }
        const metadata = await this.metadataOf(candidate, requiredBy);
        if (metadata.name && normalizeName(metadata.name) !== candidate.name)
          throw new BrokenRelease(`its metadata names it "${metadata.name}"`);
        const wanted = extras.map(normalizeName);
        const folder = origin.kind === "link" ? origin.found.folder : undefined;
        const declared = this.select(metadata.requiresDist, wanted).map((line) =>
          this.relocate(line, folder),
        );
        const provided = metadata.providesExtra.map(normalizeName);
        return {
          summary: metadata.summary,
          requiresPython: candidate.requiresPython || metadata.requiresPython,
          declared,
          dependencies: await this.apply(declared, false),
          // Old metadata has the requirements of extras without naming the extras.
          unknownExtras:
            provided.length === 0 && declared.length > 0
              ? []
              : wanted.filter((extra) => !provided.includes(extra)),
        };
      },
    );
  }

  /** Names the nameless, and applies exclusions, overrides and references to the project itself. */
  async apply(lines: readonly RequirementLine[], isRoot: boolean): Promise<Dependency[]> {
    const { policy, self } = this.request;
    const found: Dependency[] = [];
    const add = (requirement: Requirement, isOverride: boolean): void => {
      const { marker: written } = requirement;
      const marker = written ? toMarker(reduceMarker(written, this.target.known, { extra: [] })) : ALWAYS;
      if (marker !== NEVER) found.push({ requirement, marker, isOverride });
    };
    for (const line of lines) {
      const requirement = hasName(line) ? line : await this.named(line);
      const { name, marker, extras } = requirement;
      if (name === "python" || (!isRoot && policy.excludes.has(name))) continue;
      if (name === self?.name && (!isRoot || !requirement.link)) {
        const own = self.requirements(extras).filter((each) => each.name !== name);
        found.push(
          ...(await this.apply(
            own.map((each) => ({ ...each, marker: both(each.marker, marker) })),
            true,
          )),
        );
        continue;
      }
      const overrides = policy.overrides.filter((override) => override.name === name);
      for (const override of overrides)
        add({ ...override, extras, marker: both(marker, override.marker) }, true);
      const elsewhere = not(anyOf(overrides.map((override) => toMarker(override.marker))));
      if (elsewhere === ALWAYS) add(requirement, false);
      else if (elsewhere !== NEVER)
        add({ ...requirement, marker: both(marker, toExpression(elsewhere)) }, false);
    }
    return found;
  }

  private async named(line: RequirementLine): Promise<Requirement> {
    const { metadata } = await this.tools.metadata.ofLink(line.link as Link, undefined);
    return { ...line, name: normalizeName(metadata.name), spelling: metadata.name };
  }

  private async metadataOf({ name, version, origin }: Candidate, requiredBy: string): Promise<CoreMetadata> {
    if (origin.kind === "link") return origin.found.metadata;
    const subject = `${name} ${version.text} (required by ${requiredBy})`;
    if (origin.kind === "index") return this.tools.metadata.ofFile(name, origin.metadataFile, subject);
    const listing = await this.tools.finder.listing(name);
    const index = positionIn(listing, version.key);
    const files = index < 0 ? [] : listing.release(index).files;
    const file = files.find((each) => isWheel(each.name)) ?? files[0];
    if (!file) throw new BrokenRelease("no source has it any more");
    return this.tools.metadata.ofFile(name, file, subject);
  }

  private select(requiresDist: readonly string[], extras: readonly PackageName[]): RequirementLine[] {
    const selected: RequirementLine[] = [];
    for (const text of requiresDist) {
      // Most lines of most packages belong to extras that nobody asked for, and need no parsing.
      const only = /(?:;|\sand)\s*extra\s*==\s*["']([^"']+)["']\s*$/.exec(text)?.[1];
      if (only && !extras.includes(normalizeName(only)) && !/\sor\s/.test(text.replace(/\(.*\)/, "")))
        continue;
      const line = this.parse(text);
      if (!line.marker || !mentions(line.marker, "extra")) {
        if (extras.length === 0) selected.push(line);
        continue;
      }
      const marker = reduceMarker(line.marker, {}, { extra: extras });
      if (marker !== false) selected.push({ ...line, marker: marker === true ? undefined : marker });
    }
    return selected;
  }

  private parse(text: string): RequirementLine {
    try {
      return remember(this.parsed, text, () => parseRequirementLine(text, true));
    } catch (error) {
      throw error instanceof TpdmError ? new BrokenRelease(error.message) : error;
    }
  }

  /** A path in a local package's requirements starts from that package. In the lock it starts from the project. */
  private relocate(line: RequirementLine, folder: string | undefined): RequirementLine {
    if (line.link?.kind !== "path") return line;
    const { root } = this.tools;
    const path = resolve(folder ?? root, line.link.path);
    const staysAbsolute = isAbsolute(line.link.path) && !isInside(root, path);
    return {
      ...line,
      link: { ...line.link, path: toPosix(staysAbsolute ? path : relative(root, path) || ".") },
    };
  }
}

function both(
  a: MarkerExpression | undefined,
  b: MarkerExpression | undefined,
): MarkerExpression | undefined {
  return a && b ? joinMarkers("and", [a, b]) : (a ?? b);
}
