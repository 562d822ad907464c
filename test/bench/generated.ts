/**
 * A workload that needs neither PyPI nor outside data: a graph of 100 packages with 12 releases each.
 * Every tenth package is capped by the project, which rules out the newest releases of its dependants.
 */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { remember } from "../../src/support/async.js";
import { sha256 } from "../../src/support/hash.js";
import { type Artifact, buildWheel, type Release } from "../helpers/packages.js";
import type { Catalogue } from "./recording.js";

export const GENERATED_PREFIX = "generated-";
const PACKAGES = 100;
const RELEASES = 12;
const MODULES = 30;
const CAP = 9;

const upTo = (length: number): number[] => Array.from({ length }, (_, i) => i);

export function generatedProject(): string {
  const capped = upTo(PACKAGES / 10).map((i) => `${GENERATED_PREFIX}${i * 10 + 9}<${CAP}`);
  return `[project]
name = "workload-generated"
version = "0.1.0"
requires-python = ">=3.9"
dependencies = ${JSON.stringify([`${GENERATED_PREFIX}0`, ...capped])}

[tool.pdm]
distribution = false
`;
}

function release(number: number, major: number): Release {
  const children = [1, 2, 3].map((i) => number * 3 + i).filter((child) => child < PACKAGES);
  const module = (i: number): string =>
    upTo(40)
      .map((line) => `VALUE_${line} = "${sha256(`${number} ${i} ${line}`)}"\n`)
      .join("");
  return {
    name: `${GENERATED_PREFIX}${number}`,
    version: `${major}.0`,
    requiresPython: ">=3.8",
    requires: children.map((child) => `${GENERATED_PREFIX}${child}>=${child % 10 === 9 ? major : 1}`),
    // Only a release that can be chosen needs a realistic size.
    ...([CAP - 1, RELEASES].includes(major) && {
      files: Object.fromEntries(upTo(MODULES).map((i) => [`generated_${number}/module_${i}.py`, module(i)])),
    }),
  };
}

export function generatedCatalogue(folder: string): Catalogue {
  const wheels = new Map<string, Artifact>();
  const built = new Map<number, Promise<Artifact[]>>();
  mkdirSync(folder, { recursive: true });
  const build = async (number: number, major: number): Promise<Artifact> => {
    const wheel = await buildWheel(release(number, major));
    wheels.set(wheel.fileName, wheel);
    writeFileSync(join(folder, wheel.fileName), wheel.content);
    return wheel;
  };
  return {
    async page(name) {
      const number = Number(name.slice(GENERATED_PREFIX.length));
      if (!(number < PACKAGES)) return undefined;
      const majors = upTo(RELEASES).map((i) => i + 1);
      const files = await remember(built, number, () =>
        Promise.all(majors.map((major) => build(number, major))),
      );
      return {
        meta: { "api-version": "1.1" },
        name,
        versions: majors.map((major) => `${major}.0`),
        files: files.map(({ fileName, content, metadata = "" }) => ({
          filename: fileName,
          url: fileName,
          hashes: { sha256: sha256(content) },
          "requires-python": ">=3.8",
          "core-metadata": { sha256: sha256(metadata) },
          "upload-time": "2020-01-01T00:00:00.000000Z",
          size: content.length,
        })),
      };
    },
    file: async (url) => join(folder, url),
    metadata: async (url) => Buffer.from(wheels.get(url)?.metadata ?? ""),
  };
}
