/**
 * Makes up a workload of any size: `generated-100` is a graph of 100 packages with 12 releases each.
 * The project caps every tenth package, which rules out the newest releases of its dependants.
 */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { remember } from "../../src/support/async.js";
import { writeAtomic } from "../../src/support/files.js";
import { sha256 } from "../../src/support/hash.js";
import { buildWheel, type Release } from "../helpers/packages.js";
import type { ListedFile, ProjectPage } from "../helpers/simple-api.js";
import type { Catalogue } from "./recording.js";

const RELEASES = 12;
const MODULES = 30;
const CAP = 9;

const upTo = (length: number): number[] => Array.from({ length }, (_, i) => i);
const packageName = (size: number, number: number): string => `generated-${size}-${number}`;

/** The size of the graph that a workload or one of its packages belongs to. Undefined for any other name. */
export function generatedSize(name: string): number | undefined {
  return Number(/^generated-(\d+)/.exec(name)?.[1]) || undefined;
}

export function generatedProject(size: number): string {
  const capped = upTo(size / 10).map((i) => `${packageName(size, i * 10 + 9)}<${CAP}`);
  return `[project]
name = "workload-generated"
version = "0.1.0"
requires-python = ">=3.9"
dependencies = ${JSON.stringify([packageName(size, 0), ...capped])}

[tool.pdm]
distribution = false
`;
}

function release(size: number, number: number, major: number): Release {
  const children = [1, 2, 3].map((i) => number * 3 + i).filter((child) => child < size);
  const module = (i: number): string =>
    upTo(40)
      .map((line) => `VALUE_${line} = "${sha256(`${number} ${i} ${line}`)}"\n`)
      .join("");
  return {
    name: packageName(size, number),
    version: `${major}.0`,
    requiresPython: ">=3.8",
    requires: children.map((child) => `${packageName(size, child)}>=${child % 10 === 9 ? major : 1}`),
    // Only a release that can be chosen needs a realistic size.
    ...([CAP - 1, RELEASES].includes(major) && {
      files: Object.fromEntries(upTo(MODULES).map((i) => [`generated_${number}/module_${i}.py`, module(i)])),
    }),
  };
}

/** The wheels are built once and kept below `root`, under a hash of a sample, so that a change here makes new ones. */
export function generatedCatalogue(root: string): Catalogue {
  const folder = join(root, sha256(JSON.stringify(release(100, 2, RELEASES))).slice(0, 16));
  const pages = new Map<string, Promise<ProjectPage>>();
  mkdirSync(folder, { recursive: true });

  const writeWheel = async (size: number, number: number, major: number): Promise<ListedFile> => {
    const { fileName, content, metadata = "" } = await buildWheel(release(size, number, major));
    writeFileSync(join(folder, fileName), content);
    writeFileSync(join(folder, `${fileName}.metadata`), metadata);
    return {
      filename: fileName,
      url: fileName,
      hashes: { sha256: sha256(content) },
      "requires-python": ">=3.8",
      "core-metadata": { sha256: sha256(metadata) },
      "upload-time": "2020-01-01T00:00:00.000000Z",
      size: content.length,
    };
  };
  const loadPage = async (size: number, number: number): Promise<ProjectPage> => {
    const name = packageName(size, number);
    const path = join(folder, `${name}.json`);
    if (!existsSync(path)) {
      const majors = upTo(RELEASES).map((i) => i + 1);
      const files = await Promise.all(majors.map((major) => writeWheel(size, number, major)));
      const versions = majors.map((major) => `${major}.0`);
      writeAtomic(path, JSON.stringify({ meta: { "api-version": "1.1" }, name, versions, files }));
    }
    return JSON.parse(readFileSync(path, "utf8"));
  };

  return {
    async page(name) {
      const [size = 0, number = size] = name.split("-").slice(1).map(Number);
      return number < size ? remember(pages, name, () => loadPage(size, number)) : undefined;
    },
    file: async (url) => join(folder, url),
    metadata: async (url) => readFileSync(join(folder, `${url}.metadata`)),
  };
}
