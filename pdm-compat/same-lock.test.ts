/** Both tools run the same commands on copies of a project, and their locks are compared byte for byte. */
import { test } from "vitest";
import { startIndex } from "../test/helpers/index-server.js";
import { createSandbox, pyproject, succeeded } from "../test/helpers/sandbox.js";
import { commitRepository, RELEASES, scenarios } from "./lock-scenarios.js";
import stepsScript from "./pdm_steps.py?raw";
import { peerPython } from "./peers.js";

const index = await startIndex(RELEASES, { maxAge: 600 });
const box = createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies: ["leaf"] }) } });
// One environment serves every project.
await box.ok("venv", "create");
box.env.VIRTUAL_ENV = box.path(".venv");

const repository = await commitRepository(box);
const all = scenarios(index.file("cli-1.0-py3-none-any.whl").url, repository);
const folder = (tool: string, i: number): string => box.path("..", tool, String(i));
const steps = all.flatMap(({ files, steps, lock = "pdm.lock" }, i) => {
  for (const [path, content] of Object.entries(files))
    for (const tool of ["pdm", "tpdm"]) box.write(`${folder(tool, i)}/${path}`, content);
  return steps.map((step) => ({ cwd: folder("pdm", i), args: step.split(" "), lock }));
});
const pdmRuns: Promise<{ code: number; output: string; lock: string }[]> = peerPython(
  box,
  "-c",
  stepsScript,
  {
    input: JSON.stringify(steps),
    // `add` and `remove` walk the groups in the order of a set.
    env: { PYTHONHASHSEED: "0" },
  },
).then((outcome) => JSON.parse(succeeded(outcome).stdout));

test.concurrent.for(all)("$name", async (scenario, { expect }) => {
  const i = all.indexOf(scenario);
  const ours: string[] = [];
  for (const step of scenario.steps) {
    await box.ok(...step.split(" "), { cwd: folder("tpdm", i) });
    ours.push(box.read(`${folder("tpdm", i)}/${scenario.lock ?? "pdm.lock"}`));
  }
  const theirs = (await pdmRuns).filter((_, n) => steps[n]?.cwd === folder("pdm", i));
  for (const [n, { code, output, lock }] of theirs.entries()) {
    expect.soft(code, output).toBe(0);
    const own = ours[n]?.replace('created-by = "tpdm"', 'created-by = "pdm"');
    expect.soft(own, scenario.steps[n]).toBe(lock);
  }
});
