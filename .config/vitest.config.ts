import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { constants } from "./constants.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const project = (name: string, folder: string, timeout: number, exclude: string[] = []) => ({
  root,
  // Vitest empties the object that it is given.
  define: { ...constants },
  test: { name, include: [`${folder}/**/*.test.ts`], exclude, testTimeout: timeout, hookTimeout: timeout },
});

export default defineConfig({
  root,
  test: {
    maxWorkers: "100%",
    projects: [
      project("product", "test", 120_000, ["test/windows/**", "test/docs/guides/**", "test/cases/**"]),
      project("guides", "test/docs/guides", 300_000),
      project("cases", "test/cases", 300_000),
      project("windows", "test/windows", 300_000),
      project("compat", "pdm-compat", 600_000),
    ],
  },
});
