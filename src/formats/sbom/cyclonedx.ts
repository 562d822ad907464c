/** Writes a software bill of materials as CycloneDX 1.6 JSON. It has no timestamp, so equal input gives equal bytes. */
import licenseIds from "spdx-license-ids/index.json" with { type: "json" };
import type { LockedPackage } from "../../lockfile/lock.js";
import type { DeclaredLicense } from "../../standards/license/declared.js";
import { sha256 } from "../../support/hash.js";
import { withoutCredentials } from "../../support/redact.js";
import { compareText } from "../../support/words.js";

export interface SbomProject {
  readonly name: string;
  readonly version: string | undefined;
  readonly description: string | undefined;
  readonly isLibrary: boolean;
  readonly licenses: readonly DeclaredLicense[];
  readonly dependencies: readonly LockedPackage[];
}

export interface SbomPackage {
  readonly entry: LockedPackage;
  /** Undefined if its metadata could not be read. */
  readonly licenses: readonly DeclaredLicense[] | undefined;
  readonly dependencies: readonly LockedPackage[];
  /** The index that it must come from, if that is not the default one. */
  readonly repository: string | undefined;
  /** Only development groups need it. */
  readonly isDevelopment: boolean;
  /** The project's patch to it, with its SHA-256. The hashes of its files are those of the original. */
  readonly patch?: { readonly path: string; readonly hash: string } | undefined;
}

/** CycloneDX's names for the hash algorithms that it knows, each with the length of its digests. */
const ALGORITHMS: Readonly<Record<string, readonly [name: string, digits: number]>> = {
  md5: ["MD5", 32],
  sha1: ["SHA-1", 40],
  sha256: ["SHA-256", 64],
  sha384: ["SHA-384", 96],
  sha512: ["SHA-512", 128],
};

export function formatCycloneDx(project: SbomProject, packages: readonly SbomPackage[]): string {
  const sorted = packages.toSorted((a, b) => compareText(sortKey(a), sortKey(b)));
  const projectRef = `project:${project.name}`;
  const refs = new Map<LockedPackage, string>();
  const taken = new Set<string>();
  for (const item of sorted) {
    const base = packageUrl(item) ?? `local:${item.entry.name}`;
    let ref = base;
    for (let copy = 2; taken.has(ref); copy++) ref = `${base}|${copy}`;
    taken.add(ref);
    refs.set(item.entry, ref);
  }
  const edges = (ref: string | undefined, entries: readonly LockedPackage[]): object => ({
    ref,
    dependsOn: entries.flatMap((entry) => refs.get(entry) ?? []).sort(compareText),
  });
  const content = {
    metadata: {
      lifecycles: [{ phase: "pre-build" }],
      tools: { components: [{ type: "application", name: "tpdm", version: TPDM_VERSION }] },
      component: {
        type: project.isLibrary ? "library" : "application",
        "bom-ref": projectRef,
        name: project.name,
        version: project.version,
        description: project.description || undefined,
        licenses: licenseChoices(project.licenses),
      },
    },
    components: sorted.map((item) => ({
      type: "library",
      "bom-ref": refs.get(item.entry),
      ...describe(item),
    })),
    dependencies: [
      edges(projectRef, project.dependencies),
      ...sorted.map(({ entry, dependencies }) => edges(refs.get(entry), dependencies)),
    ],
  };
  const head = {
    $schema: "http://cyclonedx.org/schema/bom-1.6.schema.json",
    bomFormat: "CycloneDX",
    specVersion: "1.6",
    serialNumber: `urn:uuid:${uuidOf(JSON.stringify(content))}`,
    version: 1,
  };
  return JSON.stringify({ ...head, ...content }, null, 2);
}

function sortKey(item: SbomPackage): string {
  return `${item.entry.name} ${item.entry.version} ${packageUrl(item)}`;
}

function describe(item: SbomPackage): object {
  const { entry, licenses, isDevelopment, patch } = item;
  const { link, files } = entry;
  const properties = [
    ["tpdm:marker", entry.marker],
    ...(entry.groups ?? []).map((group) => ["tpdm:group", group]),
    ["tpdm:path", link?.kind === "path" ? link.path : undefined],
    ["tpdm:patch-sha256", patch?.hash],
    ["tpdm:licenses-read", licenses ? undefined : "false"],
  ].flatMap(([name, value]) => (value ? { name, value } : []));
  const downloads = (link?.kind === "url" ? [{ url: link.url, hash: files[0]?.hash ?? "" }] : files).flatMap(
    ({ url, hash }) =>
      url && /^https?:/.test(url)
        ? { type: "distribution", url: publicUrl(url), hashes: hashesOf([hash]) }
        : [],
  );
  const references = link?.kind === "vcs" ? [{ type: "vcs", url: publicUrl(link.url) }] : downloads;
  return {
    name: entry.name,
    version: entry.version || undefined,
    description: entry.summary.trim() || undefined,
    scope: isDevelopment ? "excluded" : "required",
    hashes: hashesOf(files.map(({ hash }) => hash)),
    licenses: licenseChoices(licenses ?? []),
    purl: packageUrl(item),
    pedigree: patch && { patches: [{ type: "unofficial", diff: { url: encodeURI(patch.path) } }] },
    externalReferences: unlessEmpty(references),
    properties: unlessEmpty(properties),
  };
}

/** A local package has no package URL, since a scanner would take it for the one of that name on PyPI. */
function packageUrl({
  entry: { name, version, link, revision },
  repository,
}: SbomPackage): string | undefined {
  if (link?.kind === "path") return undefined;
  const encode = (text: string): string =>
    encodeURIComponent(text).replaceAll("%3A", ":").replaceAll("!", "%21");
  let qualifier = repository && `repository_url=${encode(publicUrl(repository))}`;
  if (link?.kind === "url") qualifier = `download_url=${encode(publicUrl(link.url))}`;
  if (link?.kind === "vcs") {
    const at = revision ?? link.ref;
    qualifier = `vcs_url=${encode(`${link.vcs}+${publicUrl(link.url)}${at ? `@${at}` : ""}`)}`;
  }
  const subpath = link?.subdirectory?.split("/").filter(Boolean).map(encode).join("/");
  return `pkg:pypi/${name}${version && `@${encode(version)}`}${qualifier ? `?${qualifier}` : ""}${subpath ? `#${subpath}` : ""}`;
}

/** An SBOM is handed to others, so it gets no user name, password or query, any of which can be a token. */
function publicUrl(url: string): string {
  return withoutCredentials(url)
    .replace(/[?#].*$/s, "")
    .replace(/(?<=:\/\/)[^/]*@/, "")
    .replace(/[^\w.~:/@!$&'()*+,;=%[\]-]/gu, encodeURIComponent);
}

function hashesOf(hashes: readonly string[]): object[] | undefined {
  return unlessEmpty(
    [...new Set(hashes)].sort(compareText).flatMap((hash) => {
      const [algorithm = "", digest = ""] = hash.toLowerCase().split(":");
      const [alg, digits] = ALGORITHMS[algorithm] ?? [];
      return digest.length === digits && /^[\da-f]+$/.test(digest) ? { alg, content: digest } : [];
    }),
  );
}

/** The schema takes either one expression or a list of single licences. */
function licenseChoices(licenses: readonly DeclaredLicense[]): object[] | undefined {
  const acknowledgement = "declared";
  const [first] = licenses;
  if (first && licenses.length === 1 && first.readings.length === 1 && !licenseIds.includes(first.name))
    return [{ expression: first.name, acknowledgement }];
  return unlessEmpty(
    licenses.map(({ name }) => ({
      license: { ...(licenseIds.includes(name) ? { id: name } : { name }), acknowledgement },
    })),
  );
}

function unlessEmpty<T>(items: readonly T[]): T[] | undefined {
  return items.length > 0 ? [...items] : undefined;
}

/** A name-based UUID of version 5's shape, which is the newest that CycloneDX's tools all accept. */
function uuidOf(content: string): string {
  return sha256(content).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-5$3-8$4-$5");
}
