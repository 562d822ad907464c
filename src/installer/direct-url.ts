/** `direct_url.json` (PEP 610): where a package that is not from an index came from. */
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { LockedPackage } from "../lockfile/lock.js";
import { isFile } from "../support/files.js";
import { withoutCredentials } from "../support/redact.js";
import type { DirectUrl } from "./installed.js";

/** `checkout` is the folder of an editable repository. */
export function directUrlOf(
  entry: LockedPackage,
  root: string,
  found: { revision?: string | undefined; checkout?: string | undefined },
): DirectUrl | undefined {
  const { link, editable, files } = entry;
  if (!link) return undefined;
  const { subdirectory } = link;
  if (found.checkout)
    return { url: pathToFileURL(found.checkout).href, subdirectory, dir_info: { editable } };
  const path = link.kind === "path" ? resolve(root, link.path) : "";
  // Other variables stay as they are, since they may hold secrets.
  const url =
    link.kind === "path"
      ? pathToFileURL(path).href
      : withoutCredentials(link.url).replace(/^file:\/+\$\{PROJECT_ROOT\}/, () => pathToFileURL(root).href);
  if (link.kind === "vcs") {
    const vcs_info = { vcs: link.vcs, commit_id: found.revision ?? "", requested_revision: link.ref };
    return { url, subdirectory, vcs_info };
  }
  if (path && !isFile(path)) return { url, subdirectory, dir_info: editable ? { editable } : {} };
  const [algorithm, digest = ""] = files[0]?.hash.split(":") ?? [];
  return {
    url,
    subdirectory,
    archive_info: algorithm ? { hash: `${algorithm}=${digest}`, hashes: { [algorithm]: digest } } : {},
  };
}
