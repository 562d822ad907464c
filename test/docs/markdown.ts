/** Finds the project's Markdown pages, and reads their links, anchors and code. */
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import Slugger from "github-slugger";
import { Parser } from "htmlparser2";
import { marked, type Token, type Tokens } from "marked";
import { REPOSITORY } from "../helpers/machine.js";

/** Each page's path from the repository's root, with forward slashes. */
export const PAGES: readonly string[] = [
  "README.md",
  ...readdirSync(join(REPOSITORY, "docs"), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".md"))
    .map((path) => `docs/${path.replaceAll(sep, "/")}`)
    .sort(),
];

/** The pages whose commands are run by the tests in `guides/`. */
export const WALKTHROUGHS: readonly string[] = PAGES.filter((page) =>
  /^README|^docs\/(getting-started|guides)\//.test(page),
);

export function readPage(page: string): string {
  return readFileSync(join(REPOSITORY, page), "utf8");
}

function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(text), (token) => void tokens.push(token));
  return tokens;
}

export function codeBlocks(text: string): Tokens.Code[] {
  return tokensOf(text).filter((token): token is Tokens.Code => token.type === "code");
}

export function inlineCode(text: string): string[] {
  return tokensOf(text).flatMap((token) => (token.type === "codespan" ? [token.text] : []));
}

/** The targets of a page's links and images, and the anchors that GitHub gives its headings. */
export function linksAndAnchors(text: string): { links: string[]; anchors: string[] } {
  const links: string[] = [];
  const anchors: string[] = [];
  const slugger = new Slugger();
  let heading = "";
  new Parser({
    onopentag(name, { href, src, id }) {
      if (/^h\d$/.test(name)) heading = "";
      links.push(...[href, src].filter((target) => target !== undefined));
      if (id) anchors.push(id);
    },
    ontext(words) {
      heading += words;
    },
    onclosetag(name) {
      if (/^h\d$/.test(name)) anchors.push(slugger.slug(heading));
    },
  }).end(marked.parse(text, { async: false }));
  return { links, anchors };
}
