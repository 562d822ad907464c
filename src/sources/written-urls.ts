/** Undoes what a backend expands in the URLs of requirements, so that no secret or temporary path reaches a lockfile. */

import { realpathSync } from "node:fs";
import { join, relative } from "node:path";
import { PROJECT_FILE } from "../project/project.js";
import { isAbsolutePath, linkUrl, parseLink } from "../standards/link.js";
import type { CoreMetadata } from "../standards/metadata.js";
import { expandVariables, type Variables } from "../support/environment.js";
import { isInside, readIfExists, toPosix } from "../support/files.js";
import { expandUrl } from "./expand-url.js";

/** A URL in a TOML string that has a variable in the form of PDM or of Hatch. */
const WRITTEN_URL = /(?<=@\s*)[^\s"';]*(?:\$\{\w+\}|\{env:\w+\})[^\s"';]*/g;

/** `cache` holds checkouts that are gone after the command, so a path into it is written as starting from `folder`. */
export function withWrittenUrls(
  metadata: CoreMetadata,
  folder: string,
  cache: string,
  env: Variables,
): CoreMetadata {
  if (!metadata.requiresDist.some((line) => line.includes("@"))) return metadata;
  const text = readIfExists(join(folder, PROJECT_FILE), "utf8") ?? "";
  const pairs = [...text.matchAll(WRITTEN_URL)]
    .map(([url]) => url.replace(/\{env:(\w+)\}/g, (_, name) => `\${${name}}`))
    .filter((url) => !url.includes("PROJECT_ROOT"))
    .flatMap((url) =>
      [expandVariables(url, env), expandUrl(url, folder, env)].map((expanded) => [expanded, url] as const),
    );
  const restore = (line: string): string => {
    const [expanded, written] = pairs.find(([each]) => line.includes(each)) ?? [];
    if (expanded && written) return line.replace(expanded, () => written);
    return line.replace(/(?<=@\s*)file:[^\s;#]+/, (url) => fromTree(url, folder, cache));
  };
  return { ...metadata, requiresDist: metadata.requiresDist.map(restore) };
}

function fromTree(url: string, folder: string, cache: string): string {
  const link = parseLink(url);
  if (link.kind !== "path" || !isAbsolutePath(link.path) || !isInside(cache, folder)) return url;
  // The backend sees the directory with its links resolved.
  if (!isInside(realpathSync.native(cache), link.path)) return url;
  return linkUrl({ kind: "path", path: toPosix(relative(realpathSync.native(folder), link.path)) });
}
