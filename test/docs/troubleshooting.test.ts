import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { REPOSITORY } from "../helpers/machine.js";

const SOURCE = join(REPOSITORY, "src");
const code = readdirSync(SOURCE, { recursive: true, encoding: "utf8" })
  .filter((path) => path.endsWith(".ts") && !path.includes("error-codes"))
  .map((path) => readFileSync(join(SOURCE, path), "utf8"))
  .join("\n")
  .replace(/^\s*(\/\/|\/?\*).*$/gm, "")
  .replaceAll("${PROJECT_FILE}", "pyproject.toml");

test("each heading of the troubleshooting page quotes words that a message has", () => {
  const page = readFileSync(join(REPOSITORY, "docs", "troubleshooting.md"), "utf8");
  const quoted = [...page.matchAll(/^### "(.*)"$/gm)].map(([, words = ""]) => words);
  expect(quoted).not.toEqual([]);
  expect(quoted.filter((words) => !code.includes(words))).toEqual([]);
});
