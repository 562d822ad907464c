/** Reads what `run --with` and `run --python` add to an environment for one run. */
import { isAbsolute, resolve } from "node:path";
import { parseRequirementLine, type RequirementLine } from "../../standards/requirement.js";
import { expandHome } from "../../support/environment.js";
import { isFile, toPosix } from "../../support/files.js";
import type { Context } from "../context.js";

export interface Additions {
  /** Requirements as they were typed. */
  readonly requirements?: readonly string[] | undefined;
  /** A version or the path of an interpreter. */
  readonly python?: string | undefined;
  readonly recreate?: boolean | undefined;
}

/** Paths are made absolute, because they start from where the user is and not from the project. */
export function parseAdditions({ cwd, env }: Context, { requirements = [] }: Additions): RequirementLine[] {
  return requirements.map((text) => {
    const isArchive =
      /^[^./]\S*\.(whl|zip|tar\.gz)$/.test(text) && !isAbsolute(text) && isFile(resolve(cwd, text));
    const line = parseRequirementLine(isArchive ? `./${text}` : text);
    if (line.link?.kind !== "path") return line;
    return { ...line, link: { ...line.link, path: toPosix(resolve(cwd, expandHome(line.link.path, env))) } };
  });
}

/** A local package can change while its requirement stays the same, so its environment is checked each time. */
export function hasLocalPackage(lines: readonly RequirementLine[]): boolean {
  return lines.some(({ link }) => link?.kind === "path" || link?.url.startsWith("file:"));
}
