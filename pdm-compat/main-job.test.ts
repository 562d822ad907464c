/** The main job on PyPI, and each tool at work on the other's lock. */
import { expect, test } from "vitest";
import { venvProgram } from "../test/helpers/machine.js";
import { createSandbox, pyproject, succeeded } from "../test/helpers/sandbox.js";
import { pdm, peerPython } from "./peers.js";

test.concurrent("init, add, run, update, remove and export; pip and PDM accept the results", async () => {
  const box = createSandbox({ index: "pypi" });
  await box.ok("init", "-n");
  await box.ok("add", "flask", "requests[socks]");
  await box.ok("add", "-dG", "test", "pytest");
  await box.ok("run", "python", "-c", "import flask, socks");
  await box.ok("update");
  await box.ok("remove", "flask");
  await box.ok("export", "-o", "requirements.txt");
  const installed = await box.installed();
  expect(Object.keys(installed)).toEqual(expect.arrayContaining(["requests", "pysocks", "pytest"]));
  expect(installed).not.toHaveProperty("flask");

  succeeded(await peerPython(box, "-m", "venv", "--without-pip", "by-pip"));
  const pip = ["-m", "pip", "--python", venvProgram(box.path("by-pip"), "python"), "install", "--no-compile"];
  succeeded(await peerPython(box, ...pip, "--require-hashes", "-r", "requirements.txt"));
  expect(await box.installed("by-pip")).toEqual(installed);

  const lock = box.read("pdm.lock");
  box.remove(".venv");
  await box.ok("venv", "create");
  succeeded(await pdm(box, "lock", "--check"));
  succeeded(await pdm(box, "install"));
  expect(await box.installed()).toEqual(installed);
  expect(box.read("pdm.lock")).toBe(lock);
});

test.concurrent("tpdm checks and installs a lock that PDM wrote", async () => {
  const project = pyproject({ dependencies: ["requests[socks]"], "requires-python": ">=3.10" });
  const box = createSandbox({ index: "pypi", files: { "pyproject.toml": project } });
  await box.ok("venv", "create");
  succeeded(await pdm(box, "install"));
  const [installed, lock] = [await box.installed(), box.read("pdm.lock")];
  expect(installed).toHaveProperty("pysocks");

  box.remove(".venv");
  await box.ok("lock", "--check");
  await box.ok("install");
  expect(await box.installed()).toEqual(installed);
  await box.ok("lock", "--update-reuse");
  expect(box.read("pdm.lock")).toBe(lock);
});
