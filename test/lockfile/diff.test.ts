import { expect, test } from "vitest";
import { diffLocks } from "../../src/lockfile/diff.js";
import type { LockedPackage } from "../../src/lockfile/lock.js";
import { entry, lockOf } from "./samples.js";

test("versions are ordered as versions, and an unchanged package is not listed", () => {
  const changes = diffLocks(
    lockOf(["a 1.9", "b 2.0", "c 1", "same 1"]),
    lockOf(["a 1.10", "b 2.0rc1", "d 1", "same 1"]),
  );
  expect(changes.map(({ name, kind }) => `${name} ${kind}`)).toEqual([
    "a upgraded",
    "b downgraded",
    "c removed",
    "d added",
  ]);
});

test("the parts of a split are paired by their markers", () => {
  const split = (old: string, current: string): LockedPackage[] => [
    entry(`a ${old}`, { marker: 'python_version < "3.10"' }),
    entry(`a ${current}`, { marker: 'python_version >= "3.10"' }),
  ];
  const changes = diffLocks(lockOf(split("1.0", "2.0")), lockOf(split("1.1", "2.1").reverse()));
  expect(changes.map(({ before, after }) => `${before?.version} ${after?.version}`)).toEqual([
    "1.0 1.1",
    "2.0 2.1",
  ]);
});

const [wheel = { name: "", hash: "" }] = entry("a 1").files;
const git = (ref: string, revision: string): Partial<LockedPackage> => ({
  link: { kind: "vcs", vcs: "git", url: "https://example.org/a.git", ref },
  revision,
});

test.each<[string, Partial<LockedPackage>, Partial<LockedPackage>, string[]]>([
  ["another hash", {}, { files: [{ ...wheel, hash: "sha256:00" }] }, ["hash"]],
  ["a weaker hash", {}, { files: [{ ...wheel, hash: "md5:00" }] }, ["hash"]],
  ["another host", {}, { files: [{ ...wheel, url: "https://other.example.org/a" }] }, ["source"]],
  ["dropping the URLs", {}, { files: [{ ...wheel, url: undefined }] }, []],
  ["losing the wheel", {}, { files: [{ name: "a-1.tar.gz", hash: "sha256:00" }] }, ["files", "build"]],
  ["moving to a repository", {}, git("main", "1"), ["revision", "files", "source", "build"]],
  ["another commit", git("main", "1"), git("next", "2"), ["revision"]],
  ["another group", {}, { groups: ["dev"] }, ["groups"]],
  ["a marker in other words", { marker: "os_name=='nt'" }, { marker: '"nt" == os_name' }, []],
])("%s", (_, before, after, expected) => {
  const changes = diffLocks(lockOf([entry("a 1", before)]), lockOf([entry("a 1", after)]));
  expect(changes.flatMap(({ aspects, alerts }) => [...aspects, ...alerts.map(({ kind }) => kind)])).toEqual(
    expected,
  );
});
