/** What the tests of indexes share. */
import { readdirSync, readFileSync } from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import { join } from "node:path";
import { stringify } from "smol-toml";
import { expect } from "vitest";
import type { Variables } from "../../src/support/environment.js";
import type { Release } from "./packages.js";
import { createSandbox, type Outcome, pyproject, type Sandbox } from "./sandbox.js";

export const RELEASES: readonly Release[] = [
  { name: "a", version: "0.9" },
  { name: "a", version: "1.0", requires: ["b"] },
  { name: "b", version: "2.0" },
];
export const LOCKED = { a: "1.0", b: "2.0" };

export type Reply = (request: IncomingMessage, response: ServerResponse) => unknown;

/** A project that requires `a`, and has only these sources. */
export function projectWith(sources: readonly object[], env: Variables = {}, rest = ""): Sandbox {
  const tables = stringify({ tool: { pdm: { source: sources } } });
  return createSandbox({
    files: { "pyproject.toml": pyproject({ dependencies: ["a"] }, `${tables}\n${rest}`) },
    env: { PDM_IGNORE_STORED_INDEX: "1", TPDM_REQUEST_RETRIES: "1", ...env },
  });
}

export function answer(
  status: number,
  body: string | Buffer = "",
  headers: Record<string, string> = {},
): Reply {
  return (_, response) => response.writeHead(status, headers).end(body);
}

/** An `intercept` that gives `reply` to the first `times` requests whose path matches. */
export function on(path: RegExp, reply: Reply, times = Infinity): Reply {
  let left = times;
  return (request, response) => {
    if (!path.test(request.url ?? "") || left-- <= 0) return false;
    reply(request, response);
    return true;
  };
}

export async function expectLock(
  box: Sandbox,
  versions: object = LOCKED,
  ...flags: string[]
): Promise<Outcome> {
  const outcome = await box.ok("lock", ...flags);
  expect(box.locked()).toEqual(versions);
  return outcome;
}

export async function expectRefusal(box: Sandbox, message: string | RegExp): Promise<Outcome> {
  const outcome = await box.tpdm("lock");
  expect(outcome.stderr).toMatch(message);
  expect(outcome.stderr).not.toMatch(/^\s+at /m);
  expect([outcome.code, box.exists("pdm.lock")]).toEqual([1, false]);
  return outcome;
}

export function filesBelow(folder: string): string[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
}

/** The files of a sandbox, its cache and venv included, that hold a text. */
export function filesHolding(box: Sandbox, text: string): string[] {
  return filesBelow(box.root).filter((path) => readFileSync(path).includes(text));
}
