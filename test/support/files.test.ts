import { spawnSync } from "node:child_process";
import { chmodSync, lstatSync, statSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { createLimiter, settleAll, sleep } from "../../src/support/async.js";
import { IS_WINDOWS } from "../../src/support/environment.js";
import { silent } from "../../src/support/events.js";
import { withFileLock } from "../../src/support/file-lock.js";
import { isInside, listFolder, writeAtomic, writeTogether } from "../../src/support/files.js";
import { createSandbox } from "../helpers/sandbox.js";

const wait = { subject: "the test", reporter: silent };

test.each([
  ["/a/b", true],
  ["/a/..b", true],
  ["/ab", false],
  ["/a/b/../..", false],
])("%s is inside /a: %s", (path, expected) => {
  expect(isInside("/a", path)).toBe(expected);
});

test.skipIf(IS_WINDOWS)("an atomic write follows a link and keeps the mode", () => {
  const box = createSandbox({ files: { real: "old" } });
  chmodSync(box.path("real"), 0o664);
  symlinkSync("real", box.path("link"));
  writeAtomic(box.path("link"), "new");
  expect(box.read("real")).toBe("new");
  expect(lstatSync(box.path("link")).isSymbolicLink()).toBe(true);
  expect(statSync(box.path("real")).mode & 0o777).toBe(0o664);
});

test("if one of several files cannot be written, none changes and nothing is left behind", () => {
  const box = createSandbox({ files: { a: "old", b: "old" } });
  const writes = [
    { path: box.path("a"), content: "new" },
    { path: box.path("b"), content: undefined },
    { path: box.path("a", "below"), content: "new" },
  ];
  expect(() => writeTogether(writes)).toThrow(expect.objectContaining({ code: "file-system" }));
  expect(listFolder(box.project)).toEqual(["a", "b"]);
  expect(box.read("a")).toBe("old");
});

/** The most of six pieces of work that `guard` lets run at once. */
async function peakConcurrency(guard: (work: () => Promise<void>) => Promise<void>): Promise<number> {
  let running = 0;
  let peak = 0;
  const work = async (): Promise<void> => {
    peak = Math.max(peak, ++running);
    await sleep(5);
    running--;
  };
  await Promise.all(Array.from({ length: 6 }, () => guard(work)));
  return peak;
}

test("a file lock has one holder at a time, and leaves nothing behind", async () => {
  const box = createSandbox();
  expect(await peakConcurrency((work) => withFileLock(box.path("lock"), wait, work))).toBe(1);
  expect(listFolder(box.project)).toEqual([]);
});

test("the lock of a process that has died is taken over", async () => {
  const { pid } = spawnSync(process.execPath, ["--version"]);
  const box = createSandbox();
  const [owner = ""] = await withFileLock(box.path("lock"), wait, async () => listFolder(box.path("lock")));
  box.write(`lock/${owner.replace(/^\d+/, String(pid))}`, "");
  expect(await withFileLock(box.path("lock"), wait, async () => "held")).toBe("held");
});

test("waiting for a lock can be cancelled", async () => {
  const box = createSandbox({ files: { "lock/1-x@another-host": "" } });
  const waiting = withFileLock(
    box.path("lock"),
    { ...wait, signal: AbortSignal.timeout(20) },
    async () => "held",
  );
  await expect(waiting).rejects.toMatchObject({ name: "TimeoutError" });
});

test("a limiter runs as many pieces of work as its width", async () => {
  expect(await peakConcurrency(createLimiter(2))).toBe(2);
});

test("of several failures, the first in order is blamed, not the first in time", async () => {
  const late = sleep(10).then(() => Promise.reject(new Error("late")));
  await expect(settleAll([late, Promise.reject(new Error("early"))])).rejects.toThrow("late");
});
