import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseLock } from "../../src/lockfile/lock-file.js";
import { formatPdmLock } from "../../src/lockfile/pdm-lock.js";
import { readTextFile } from "../../src/support/text.js";
import { sharedData } from "../helpers/shared-data.js";

const corpus = sharedData("data/corpus");
const locks = (corpus ? readdirSync(corpus).filter((name) => name.includes("+")) : []).map((name) => ({
  name,
  text: readTextFile(join(corpus ?? "", name, "pdm.lock"))?.text ?? "",
}));

describe.skipIf(!corpus)("real locks", () => {
  test.each(locks.filter(({ text }) => text.includes('lock_version = "4.5.')))(
    "$name is written back byte for byte",
    ({ text }) => {
      expect(formatPdmLock(parseLock(text, "pdm.lock"))).toBe(text);
    },
  );

  test.each(locks)("$name is read with every package and hash", ({ text }) => {
    const { packages } = parseLock(text, "pdm.lock");
    expect(packages).toHaveLength(text.match(/^\[\[package\]\]/gm)?.length ?? 0);
    const hashes = packages.flatMap((entry) => entry.files.map((file) => file.hash));
    expect(new Set(hashes)).toEqual(new Set(text.match(/(?<= hash = ")[^"]+/g)));
  });
});
