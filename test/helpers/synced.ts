/** Projects for the tests of syncing. */
import { join } from "node:path";
import { expect } from "vitest";
import { snapshot } from "./disks.js";
import type { Index } from "./index-server.js";
import type { Files } from "./packages.js";
import { type Arguments, createSandbox, pyproject, type Sandbox, type SandboxOptions } from "./sandbox.js";

/** A sandbox whose cache is at `CACHE`. */
export function project(
  index: Index,
  dependencies: readonly string[],
  files: Files = {},
  options: SandboxOptions = {},
): Sandbox {
  const box = createSandbox({
    index,
    files: { "pyproject.toml": pyproject({ dependencies }), ...files },
    ...options,
  });
  Object.assign(box.env, { PDM_CACHE_DIR: join(box.root, "cache"), ...options.env });
  return box;
}

/** Changes what the project requires, and locks that. */
export async function relock(box: Sandbox, ...dependencies: string[]): Promise<void> {
  box.write("pyproject.toml", pyproject({ dependencies }));
  await box.ok("lock");
}

/** Runs a command that must fail and leave the whole project as it was, and returns what it said. */
export async function refusal(box: Sandbox, ...args: Arguments): Promise<string> {
  const before = snapshot(box.project);
  const { code, stderr } = await box.tpdm(...args);
  expect(code, stderr).toBe(1);
  expect(stderr).not.toContain("unexpected failure");
  expect(snapshot(box.project)).toEqual(before);
  return stderr;
}

/** The files that were downloaded whole. */
export function downloads({ requests }: Index): string[] {
  return requests
    .filter(({ path, headers }) => /^\/files\/.*\.(whl|gz)$/.test(path) && !headers.range)
    .map(({ path }) => path.slice("/files/".length));
}

/** Modules for a package with many files. */
export function modules(folder: string, amount: number, text: string): Files {
  return Object.fromEntries(
    Array.from({ length: amount }, (_, i) => [`${folder}/m${i}.py`, `x = "${text} ${i}"\n`]),
  );
}
