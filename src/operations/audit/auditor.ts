/** Looks locked packages up in the advisories and on their indexes, and applies the ignores. */
import type { Context } from "../../engine/context.js";
import {
  isOwnPackage,
  type LockSelection,
  requirementPaths,
  selectionGraph,
} from "../../engine/packages/lock-selection.js";
import { lockPath } from "../../engine/read-lockfile.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import type { AuditIgnore } from "../../project/policies.js";
import type { AdvisoryQuery, AdvisorySource } from "../../sources/advisories.js";
import type { PackageName } from "../../standards/name.js";
import { tryParseVersion, type Version } from "../../standards/version.js";
import { lazy, settleAll } from "../../support/async.js";
import { reportStage } from "../../support/events.js";
import {
  type AuditReport,
  advisoryFindings,
  compareFindings,
  type Finding,
  hasId,
  type LocatedFinding,
  type UncheckedPackage,
} from "./findings.js";
import type { IndexVerdict } from "./index-check.js";
import { createLineFinder } from "./locations.js";

export interface AuditorTools {
  readonly advisories: AdvisorySource;
  readonly checkIndex: (entry: LockedPackage) => Promise<IndexVerdict>;
  /** The advisories come from a file, so no name leaves the machine, and no commit can be looked up. */
  readonly isLocal: boolean;
  readonly includePrivate: boolean;
  /** The ignores that have not expired. */
  readonly ignores: readonly AuditIgnore[];
}

/** What to ask about a package, and why that is not enough to check it. */
interface Lookup {
  readonly query?: AdvisoryQuery | undefined;
  readonly gap?: string | undefined;
}

export class Auditor {
  constructor(
    private readonly context: Context,
    private readonly tools: AuditorTools,
  ) {}

  async audit(selected: LockSelection): Promise<AuditReport> {
    const { context, tools } = this;
    const entries = selected.packages.filter((entry) => !isOwnPackage(context, entry));
    const inspect = async (
      entry: LockedPackage,
    ): Promise<Lookup & { entry: LockedPackage; index?: IndexVerdict | undefined }> => ({
      entry,
      index: entry.link ? undefined : await tools.checkIndex(entry),
      ...(await this.lookupFor(entry)),
    });
    const packages = await reportStage(context.reporter, "Reading the indexes", () =>
      settleAll(entries.map(inspect)),
    );
    const asked = packages.filter(({ query }) => query);
    const answers = await reportStage(context.reporter, "Looking up advisories", () =>
      tools.advisories(asked.flatMap(({ query }) => query ?? [])),
    );

    const graph = lazy(() => selectionGraph(context, selected));
    const lineOf = createLineFinder(lockPath(context));
    const all: LocatedFinding[] = [];
    const unchecked: UncheckedPackage[] = [];
    for (const item of packages) {
      const { entry, gap, index } = item;
      const { name, version } = entry;
      if (gap) unchecked.push({ name, version, check: "advisories", reason: gap });
      else if (index?.failure) unchecked.push({ name, version, check: "index", reason: index.failure });
      const found = [
        ...advisoryFindings(entry, answers[asked.indexOf(item)] ?? []),
        ...(index?.findings ?? []),
      ];
      if (found.length === 0) continue;
      const place = { paths: requirementPaths(context, await graph(), entry), line: lineOf(entry) };
      all.push(...found.map((finding) => ({ ...finding, ...place })));
    }
    all.sort(compareFindings);
    return {
      checked: packages.filter(({ gap }) => !gap).length,
      findings: all.filter((finding) => !this.ignoreFor(finding)),
      ignored: all.flatMap((finding) => {
        const ignore = this.ignoreFor(finding);
        return ignore ? { ...finding, ignore } : [];
      }),
      unchecked,
    };
  }

  /** The vulnerabilities of each release, without the ignored ones. The caller must know that the names may be sent. */
  async flawsOf(
    releases: readonly { readonly name: PackageName; readonly version: Version }[],
  ): Promise<Finding[][]> {
    const answers = await this.tools.advisories(releases);
    return releases.map(({ name, version }, index) =>
      advisoryFindings({ name, version: version.text }, answers[index] ?? []).filter(
        (finding) => !this.ignoreFor(finding),
      ),
    );
  }

  async canLookUp(entry: LockedPackage): Promise<boolean> {
    return (await this.lookupFor(entry)).gap === undefined;
  }

  private async lookupFor(entry: LockedPackage): Promise<Lookup> {
    const { isLocal, includePrivate, checkIndex } = this.tools;
    const { name, link, revision } = entry;
    if (link?.kind === "path") return { gap: "it comes from a local path" };
    if (link?.kind === "vcs") {
      if (isLocal || !revision || link.vcs !== "git") return { gap: "it comes from a repository" };
      return {
        query: { commit: revision },
        gap: "it comes from a repository, so only its commit was looked up",
      };
    }
    const version = tryParseVersion(entry.version);
    if (!version) return { gap: "the lockfile gives no valid version for it" };
    const privacy =
      isLocal || includePrivate
        ? undefined
        : link
          ? "it comes from a URL"
          : (await checkIndex(entry)).privacy;
    return privacy ? { gap: `${privacy}; --include-private sends its name` } : { query: { name, version } };
  }

  private ignoreFor(finding: Finding): AuditIgnore | undefined {
    return this.tools.ignores.find(({ id }) => hasId(finding, id));
  }
}
