/** Parses and prints direct references, which follow the `@` of a requirement. */

export const VCS_NAMES = ["git", "hg", "svn", "bzr"] as const;
export type VcsName = (typeof VCS_NAMES)[number];

export type Link = { readonly subdirectory?: string | undefined } & (
  | { readonly kind: "vcs"; readonly vcs: VcsName; readonly url: string; readonly ref?: string | undefined }
  /** `hash` is `algorithm:hex`, from the URL's fragment. */
  | { readonly kind: "url"; readonly url: string; readonly hash?: string | undefined }
  /** A file or a folder. The path has forward slashes, and is absolute or relative to the project. */
  | { readonly kind: "path"; readonly path: string }
);

export const PROJECT_ROOT_URL = "file:///${PROJECT_ROOT}";
const ROOT_PREFIX = /^(?:file:\/\/\/?\$\{PROJECT_ROOT\}|\{root:uri\})(?:\/+|$)/;
const HASH_NAMES = ["sha256", "sha384", "sha512", "sha224", "sha1", "md5"];

export function decodePercents(text: string): string {
  try {
    return text.includes("%") ? decodeURIComponent(text) : text;
  } catch {
    return text;
  }
}

export function splitFragment(url: string): { base: string; fields: ReadonlyMap<string, string> } {
  const at = url.indexOf("#");
  if (at < 0) return { base: url, fields: new Map() };
  const pairs = url
    .slice(at + 1)
    .split("&")
    .map((pair): [string, string] => {
      const [key = "", ...value] = pair.split("=");
      return [key, decodePercents(value.join("="))];
    });
  return { base: url.slice(0, at), fields: new Map(pairs) };
}

/** The strongest usable digest of those that an index or a lockfile lists, as `algorithm:hex`. */
export function pickHash(digests: Readonly<Record<string, unknown>>): string | undefined {
  for (let i = 0; i < HASH_NAMES.length; i++) {
    const algorithm = HASH_NAMES[i] as string;
    const digest = digests[algorithm];
    if (typeof digest === "string" && /^[0-9a-fA-F]+$/.test(digest))
      return `${algorithm}:${digest.toLowerCase()}`;
  }
  return undefined;
}

/** Whether pip accepts this `algorithm:hex` in a requirements file. */
export function isStrongHash(hash: string): boolean {
  return /^sha(256|384|512):/.test(hash);
}

export function parseLink(text: string): Link {
  // Half of a surrogate pair has no percent-encoding.
  const { base, fields } = splitFragment(text.replace(/\p{Cs}/gu, "\ufffd"));
  const subdirectory = fields.get("subdirectory");
  const vcs = VCS_NAMES.find((name) => base.toLowerCase().startsWith(`${name}+`));
  if (vcs) {
    const url = base.slice(vcs.length + 1).replace(/^(\w+@[\w.-]+):(?!\/\/)\/?/, "ssh://$1/");
    const [, repository = url, ref] = /^([\w+.-]+:\/\/[^/]*\/[^@]*)@(.+)$/.exec(url) ?? [];
    return { kind: "vcs", vcs, url: repository, ref: ref && decodePercents(ref), subdirectory };
  }
  if (ROOT_PREFIX.test(base)) {
    return { kind: "path", path: decodePercents(base.replace(ROOT_PREFIX, "")) || ".", subdirectory };
  }
  if (/^file:/i.test(base)) {
    const path = decodePercents(base.replace(/^file:(\/\/(localhost)?(?=\/))?/i, ""));
    return { kind: "path", path: path.replace(/^\/(?=[a-z]:\/)/i, ""), subdirectory };
  }
  if (/^[a-z][a-z0-9+.-]+:\/\//i.test(base) || base.startsWith("${")) {
    return { kind: "url", url: base, hash: pickHash(Object.fromEntries(fields)), subdirectory };
  }
  return { kind: "path", path: base.replaceAll("\\", "/"), subdirectory };
}

export function isAbsolutePath(path: string): boolean {
  return /^(\/|[a-z]:\/)/i.test(path);
}

/** The link as a URL without a fragment. `rootUrl` stands for the project's directory. */
export function linkUrl(link: Link, rootUrl: string = PROJECT_ROOT_URL): string {
  if (link.kind === "url") return link.url;
  if (link.kind === "vcs") return `${link.vcs}+${link.url}${link.ref ? `@${link.ref}` : ""}`;
  const path = link.path
    .split("/")
    .map(encodeURIComponent)
    .join("/")
    .replace(/^(\w)%3A/, "$1:");
  if (isAbsolutePath(link.path)) return `file://${path.startsWith("/") ? "" : "/"}${path}`;
  return `${rootUrl}/${path.replace(/^\.(\/|$)/, "")}`;
}

/** The name of the file that a URL points to. */
export function urlFileName(url: string): string {
  const path = url.replace(/[?#].*$/s, "");
  return decodePercents(path.slice(path.lastIndexOf("/") + 1));
}
