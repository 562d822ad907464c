/** Checks the links and the length of every page. Links to other sites are not fetched. */
import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { REPOSITORY } from "../helpers/machine.js";
import { linksAndAnchors, PAGES, readPage, WALKTHROUGHS } from "./markdown.js";

interface Link {
  readonly written: string;
  readonly path: string;
  readonly anchor: string | undefined;
}

function localLinks(page: string, text = readPage(page)): Link[] {
  return linksAndAnchors(text)
    .links.filter((link) => !/^[a-z]+:/.test(link))
    .map((written) => {
      const [path, anchor] = written.split("#").map(decodeURIComponent);
      return { written, path: path ? posix.join(posix.dirname(page), path) : page, anchor };
    });
}

function brokenLinks(page: string, text?: string): string[] {
  return localLinks(page, text)
    .filter(({ path, anchor }) => {
      if (path.startsWith("..") || !existsSync(join(REPOSITORY, path))) return true;
      return anchor !== undefined && !linksAndAnchors(readPage(path)).anchors.includes(anchor);
    })
    .map(({ written }) => written);
}

test("a missing file, image or heading is a broken link, and a link in code is none", () => {
  const text = "[a](LICENSE) [b](no.md) ![c](no.svg) [d](#tpdm) [e](README.md#no) [f](..) `[g](code.md)`";
  expect(brokenLinks("README.md", text)).toEqual(["no.md", "no.svg", "README.md#no", ".."]);
});

test.each(PAGES)("every link of %s leads to a file and a heading", (page) => {
  expect(brokenLinks(page)).toEqual([]);
});

test("links lead from the README to every page", () => {
  const reached = new Set(["README.md"]);
  for (const page of reached) {
    for (const { path } of localLinks(page)) if (PAGES.includes(path)) reached.add(path);
  }
  expect(PAGES.filter((page) => !reached.has(page))).toEqual([]);
});

test.each(WALKTHROUGHS)("%s is short", (page) => {
  expect(readPage(page).trimEnd().split("\n").length).toBeLessThanOrEqual(page === "README.md" ? 119 : 150);
});
