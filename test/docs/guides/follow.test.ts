/** Tests that following a page notices each way in which the page can be wrong. */
import { expect, test } from "vitest";
import { followPage } from "./follow.js";
import { Shell } from "./shell.js";

const block = (fence: string, ...lines: string[]): string =>
  `\`\`\`${fence}\n${lines.join("\n")}\n\`\`\`\n\n`;
const follow = (page: string): Promise<string> => followPage(page, new Shell({ url: "http://127.0.0.1:1" }));

test("a true page stays as it is", async () => {
  const page = [
    block("console", "$ mkdir a && cd a && export N=3", "$ pwd", "/home/you/a", "$ seq $N", "...", "3"),
    block("text file=b/c", "one"),
    block("text append=b/c", "two"),
    block("text excerpt=b/c", "one", "...", "two"),
    block("console", "$ grep three b/c", "$ echo $?", "1", "$ echo passed in 9s >&2", "passed in 0.1s"),
  ].join("Some words.\n\n");
  expect(await follow(page)).toBe(page);
});

test.each([[["1", "3"]], [["1"]], [["1", "2", "3"]], [["...", "1"]], [[]]])(
  "the output %j gives way to the real one",
  async (shown) => {
    expect(await follow(block("console", "$ seq 2", ...shown))).toBe(block("console", "$ seq 2", "1", "2"));
  },
);

test.each([
  [block("console", "$ false"), "exited with 1"],
  [block("console", "$ true", "error: no"), "exited with 0"],
  [block("console", "$ true", "$ echo $?", "1"), "exited with 0"],
  [block("text file=a", "one") + block("text excerpt=a", "two"), "does not have the lines"],
  [block("text fiel=a", "one"), "is not file="],
])("%j is an error", async (page, message) => {
  await expect(follow(page)).rejects.toThrow(message);
});
