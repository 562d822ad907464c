import { mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { withFileLock } from "../../src/support/file-lock.js";
import { listFolder } from "../../src/support/files.js";
import { temporaryFolder } from "../helpers/sandbox.js";

/** Whether the lock can be had while it holds a file that is named after this process's, and has some age. */
async function canTake(rename: (own: string) => string, ageSeconds: number): Promise<boolean> {
  const path = join(temporaryFolder(), "lock");
  const stop = new AbortController();
  const wait = { subject: "it", reporter: () => stop.abort(), signal: stop.signal };
  const holder = join(path, rename(await withFileLock(path, wait, async () => listFolder(path).join())));
  mkdirSync(path);
  writeFileSync(holder, "");
  utimesSync(holder, Date.now() / 1000 - ageSeconds, Date.now() / 1000 - ageSeconds);
  const taken = await withFileLock(path, wait, async () => true).catch(() => false);
  expect(listFolder(dirname(path))).toEqual(taken ? [] : ["lock"]);
  return taken;
}

const ended = (own: string): string => own.replace(/^\d+/, "99999999");

test.concurrent.for([
  ["that has ended", ended, 0, true],
  ["on another host", (own: string) => `${ended(own)}x`, 0, false],
  ["on another host that has fallen silent", (own: string) => `${own}x`, 600, true],
] as const)("the lock of a process %s", async ([, rename, age, expected]) => {
  expect(await canTake(rename, age)).toBe(expected);
});

test("a suspended process keeps its lock, and one whose id was reused does not", async ({ skip }) => {
  skip(process.platform !== "linux", "only Linux tells when a process started");
  expect(await canTake((own) => own, 600)).toBe(false);
  expect(await canTake((own) => own.replace(/@\d+@/, "@1@"), 0)).toBe(true);
});
