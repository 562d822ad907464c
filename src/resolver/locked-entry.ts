/** Turns a selected release into the entry that a lockfile holds, apart from its marker. */

import { posix } from "node:path";
import type { LockedFile, LockedPackage } from "../lockfile/lock.js";
import { sortGroups } from "../project/groups.js";
import { isAbsolutePath, isStrongHash, type Link } from "../standards/link.js";
import type { RequirementLine } from "../standards/requirement.js";
import { formatRequirement, parseRequirementLine, requirementOn } from "../standards/requirement.js";
import { parseSpecifier } from "../standards/specifier.js";
import { withoutLocal } from "../standards/version.js";
import { settleAll } from "../support/async.js";
import { hashFile } from "../support/hash.js";
import { withoutCredentials } from "../support/redact.js";
import { compareText } from "../support/words.js";
import type { Need } from "./pdm-walk.js";
import type { Selected } from "./region-solver.js";
import type { ResolveRequest, ResolverTools } from "./request.js";

/** What the solutions have gathered for one release. */
export interface EntryParts {
  readonly selected: Selected;
  readonly needs: readonly Need[];
  readonly groups: Set<string>;
  /** By name, or by name and hash for a further file of the same name. */
  readonly files: Map<string, LockedFile>;
  /** The requirements that the wheels for later targets add to those of the first target's wheel. */
  readonly furtherLines: Map<string, RequirementLine>;
}

export async function toEntry(
  { selected, needs, groups, files, furtherLines }: EntryParts,
  keepsLocalLabel: boolean,
  request: ResolveRequest,
  tools: ResolverTools,
): Promise<Omit<LockedPackage, "marker">> {
  const { candidate, extras, description } = selected;
  const { name, origin } = candidate;
  const version = (keepsLocalLabel ? candidate.version : withoutLocal(candidate.version)).text;
  const warn = (message: string): void =>
    tools.reporter({ kind: "warning", message: `${name} ${version} ${message}` });
  if (candidate.yanked !== undefined) warn(`is yanked${candidate.yanked && `: ${candidate.yanked}`}`);
  if (description.isUnknown)
    warn(
      "is needed only on other machines and does not build on this one, so its requirements are unknown and not locked",
    );
  for (const extra of description.unknownExtras) warn(`has no extra "${extra}"`);

  const isSorted = request.layout?.isSorted ?? true;
  const linked = origin.kind === "link" ? origin : undefined;
  const lines = [...description.declared, ...furtherLines.values()].map((line) =>
    withoutCredentials(formatRequirement(line, request.rootUrl)),
  );
  if (extras.length > 0) {
    const pinned = linked
      ? { link: storedLink(linked.link), editable: linked.editable }
      : { specifier: parseSpecifier(`==${version}`) };
    lines.unshift(
      formatRequirement(
        { ...requirementOn(linked?.found.metadata.name || (narrowest(needs)?.spelling ?? name)), ...pinned },
        request.rootUrl,
      ),
    );
  }
  const dependencies = description.lockedLines?.map(reworded) ?? lines;
  const known = [...files.values()];
  const hashed = known.every(({ hash }) => (linked ? hash : isStrongHash(hash)))
    ? known
    : await settleAll(known.map((file) => withHash(file, tools)));
  const stored = hashed.map(({ name: fileName, hash, url }) => ({
    name: fileName,
    hash,
    url: url ? withoutCredentials(url) : undefined,
  }));
  return {
    name,
    version,
    extras,
    requiresPython: description.requiresPython.replace(/^\d$/, (major) => `>=${major},<${Number(major) + 1}`),
    summary: description.summary,
    link: linked && storedLink(linked.link),
    editable: linked?.editable ?? false,
    revision: linked?.found.revision,
    groups: sortGroups(groups),
    dependencies: description.isUnknown ? undefined : isSorted ? dependencies.sort() : dependencies,
    files: isSorted
      ? stored.sort((a, b) => compareText(a.name, b.name) || compareText(a.hash, b.hash))
      : stored,
  };
}

/** A file that its index lists with no hash, or with one that pip refuses, is downloaded for its SHA-256. */
async function withHash(
  { name, url = "", hash }: LockedFile,
  { wheels }: ResolverTools,
): Promise<LockedFile> {
  if (isStrongHash(hash)) return { name, url, hash };
  const archive = await wheels.archive({ name, url, hash });
  return { name, url, hash: hash ? `sha256:${hashFile(archive.path)}` : archive.hash };
}

/** Rewrites a requirement line from an older PDM as the current PDM would write it. */
function reworded(text: string): string {
  const line = parseRequirementLine(text, true);
  return line.link ? text : formatRequirement(line);
}

function storedLink(link: Link): Link {
  if (link.kind !== "path") return { ...link, url: withoutCredentials(link.url) };
  const path = posix.normalize(link.path).replace(/(?<=.)\/$/, "");
  return { ...link, path: isAbsolutePath(path) || /^\.\.?(\/|$)/.test(path) ? path : `./${path}` };
}

function narrowest(needs: readonly Need[]): Need["requirement"] | undefined {
  const score = ({ specifier: { clauses } }: Need["requirement"]): number =>
    clauses.length === 1 && clauses[0]?.operator === "==" ? Number.MAX_SAFE_INTEGER : clauses.length;
  return needs.map(({ requirement }) => requirement).sort((a, b) => score(b) - score(a))[0];
}
