/** Tells whether two links lead to the same package. */
import { posix } from "node:path";
import type { Link } from "../standards/link.js";

/** Whether two links, as a project or its lockfile writes them, lead to one package. A repository's ref is left aside. */
export function isSamePlace(a: Link | undefined, b: Link | undefined): boolean {
  const place = (link: Link): string =>
    posix.join(link.kind === "path" ? link.path : link.url, link.subdirectory ?? "", "/");
  return a !== undefined && b !== undefined && place(a) === place(b);
}
