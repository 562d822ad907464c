import { expect, test, vi } from "vitest";
import { IdleWrites } from "../../src/store/idle-writes.js";

test("a write waits for an idle moment, and its failure stops no other", async () => {
  const [writes, done] = [new IdleWrites(), [] as string[]];
  writes.add("a", 1, () => JSON.parse(""));
  writes.add("b", 1, () => done.push("b"));
  expect(done).toEqual([]);
  await vi.waitFor(() => expect(done).toEqual(["b"]), 30_000);
});

test("closing writes the latest content of each file that was not cancelled", () => {
  const [writes, done] = [new IdleWrites(), [] as string[]];
  for (const text of ["a1", "b1", "a2"]) writes.add(text.slice(0, 1), 1, () => done.push(text));
  writes.cancel("b");
  writes.close();
  expect(done).toEqual(["a2"]);
  expect(writes.add("c", 1, () => {})).toBe(false);
});

test("only so much is held back", () => {
  const writes = new IdleWrites();
  expect(["a", "b"].map((path) => writes.add(path, 20e6, () => {}))).toEqual([true, false]);
  writes.close();
});
