/**
 * Real projects, locked on PyPI by both tools. The smallest two are relocked on every run;
 * `npm run compat:corpus` relocks them all, locks each afresh too, and prints the counts.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { parseLock } from "../src/lockfile/lock-file.js";
import { remember } from "../src/support/async.js";
import { REPOSITORY } from "../test/helpers/machine.js";
import { sharedData } from "../test/helpers/shared-data.js";
import { type Job, lockWithPdm, lockWithTpdm, outsideNeed, type Result, readCorpus } from "./corpus-locks.js";

const corpus = sharedData("data/corpus");
const isWhole = process.env.npm_lifecycle_event === "compat:corpus";
const all = corpus ? readCorpus(corpus) : [];
const projects = all.filter((project) => !outsideNeed(project)).slice(0, isWhole ? undefined : 2);
const reasons: Record<Job, Record<string, string>> = JSON.parse(
  readFileSync(join(REPOSITORY, "pdm-compat/differences.json"), "utf8"),
).corpus;

const tally = new Map<string, string[]>();
for (const project of all) {
  const need = outsideNeed(project);
  if (need) remember(tally, `left out, for needing ${need}`, () => []).push(project.name);
}
afterAll(() => {
  const lines = [...tally].map(([outcome, names]) => `${outcome}: ${names.length} (${names.join(", ")})`);
  if (isWhole) console.log(lines.sort().join("\n"));
});

function pins(lock: string): string[] {
  return [...new Set(parseLock(lock, "pdm.lock").packages.map(({ name, version }) => `${name} ${version}`))];
}

/** The new versions of packages that the old lock has. */
function moved(old: string, result: Result): string[] {
  const before = pins(old);
  const isMoved = (pin: string): boolean =>
    !before.includes(pin) && before.some((other) => other.split(" ")[0] === pin.split(" ")[0]);
  return "lock" in result ? pins(result.lock).filter(isMoved) : [];
}

function verdict(ours: Result, theirs: Result): string {
  if ("failure" in theirs) return "failure" in ours ? "both fail" : "only PDM fails";
  if ("failure" in ours) return "only tpdm fails";
  // PDM writes the line ends of its own system, and tpdm keeps the file's.
  if (ours.lock.replaceAll("\r", "") === theirs.lock.replaceAll("\r", "")) return "the same text";
  return pins(ours.lock).join() === pins(theirs.lock).join() ? "the same versions" : "other versions";
}

describe.skipIf(!corpus).each<Job>(isWhole ? ["relock", "fresh"] : ["relock"])("%s", (job) => {
  test.for(projects.map((project) => [project.name, project] as const))("%s", async ([name, project]) => {
    const [ours, theirs] = [await lockWithTpdm(project, job), await lockWithPdm(project, job)];
    const outcome = verdict(ours, theirs);
    remember(tally, `${job}, ${outcome}`, () => []).push(name);
    if (job === "relock") expect(moved(project.lock, ours)).toEqual([]);
    if (reasons[job][name]) expect(["both fail", "only PDM fails", "other versions"]).toContain(outcome);
    else if (outcome !== "the same text") expect(ours).toEqual(theirs);
  });
});
