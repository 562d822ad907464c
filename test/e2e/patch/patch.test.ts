/** Tests `tpdm patch`, and that every way of installing a package applies the project's patch to it. */
import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { type Release, sourceTree } from "../../helpers/packages.js";
import { pyproject, type Sandbox } from "../../helpers/sandbox.js";
import { project, refusal } from "../../helpers/synced.js";

const PATCH = "patches/lib-a-1.0.patch";
const SHOW = "import lib_a; print(lib_a.value)";
const BAD_RECORD_ROWS = `import base64, hashlib, importlib.metadata as m
digest = lambda f: base64.urlsafe_b64encode(hashlib.sha256(f.read_binary()).digest()).decode().rstrip("=")
print([str(f) for f in m.files("lib-a") if f.hash and f.hash.value != digest(f)])`;

function release(version: string, source = 'value = "original"\n'): Release {
  return { name: "lib-a", version, files: { "lib_a/__init__.py": source, "lib_a/old.py": "x = 1" } };
}

async function edit(box: Sandbox, value: string, cwd = "."): Promise<string> {
  const folder = (await box.ok("patch", "Lib_A", { cwd })).stdout.trim();
  box.write(`${folder}/lib_a/__init__.py`, `value = "${value}"\n`);
  return folder;
}

async function patchedProject() {
  const index = await startIndex([release("1.0"), { name: "b", version: "1.0" }]);
  const box = project(index, ["lib-a"]);
  await box.ok("install");
  await edit(box, "patched");
  await box.ok("patch", "--commit", "lib-a");
  return { index, box };
}

test("a patch changes, adds and deletes files in one environment only, and --remove undoes it", async () => {
  const index = await startIndex([release("1.0")]);
  const box = project(index, ["lib-a"]);
  const other = project(index, ["lib-a"], {}, { env: { PDM_CACHE_DIR: box.env.PDM_CACHE_DIR } });
  await Promise.all([box.ok("install"), other.ok("install")]);
  const before = box.read("pyproject.toml");
  const folder = await edit(box, "patched");
  box.write({ [`${folder}/lib_a/new.py`]: "y = 2", [`${folder}/lib_a/__pycache__/new.pyc`]: "\0" });
  box.remove(`${folder}/lib_a/old.py`);
  expect(await box.python(SHOW)).toBe("original");

  await box.ok("patch", "--commit", "lib-a");
  expect(box.read("pyproject.toml")).toBe(`${before}\n[tool.tpdm.patches]\nlib-a = "${PATCH}"\n`);
  const modules = "import lib_a, pkgutil; print([m.name for m in pkgutil.iter_modules(lib_a.__path__)])";
  expect(await box.python(`${SHOW}; ${modules}\n${BAD_RECORD_ROWS}`)).toBe("patched\n['new']\n[]");
  await box.ok("lock", "--check");
  await box.ok("sync", "--check");
  expect(await other.python(SHOW)).toBe("original");
  await other.ok("sync", "--reinstall", "--offline");
  expect(await other.python(SHOW)).toBe("original");

  await box.ok("patch", "--remove", "lib-a");
  expect(await box.python(`${SHOW}; ${modules}`)).toBe("original\n['old']");
  expect(box.read("pyproject.toml")).toBe(before);
  expect([box.exists("patches"), box.exists(".tpdm-patches")]).toEqual([false, false]);
});

test("a sync follows a patch that a pull changed or dropped, whatever its line ends", async () => {
  const { box } = await patchedProject();
  await box.ok("run", "python", "-V");
  box.write(PATCH, box.read(PATCH).replaceAll("\n", "\r\n"));
  await box.ok("sync", "--check");
  box.write(PATCH, box.read(PATCH).replace('"patched"', '"pulled"'));
  expect((await box.ok("run", "python", "-V")).stderr).toContain("(lib-a)");
  await box.ok("sync");
  expect(await box.python(SHOW)).toBe("pulled");
  box.write("pyproject.toml", pyproject({ dependencies: ["lib-a"] }));
  await box.ok("sync");
  expect(await box.python(SHOW)).toBe("original");
});

test("a new venv, --target and run --with get the patch, and list and export tell of it", async () => {
  const { box } = await patchedProject();
  box.remove(".venv");
  await box.ok("install");
  expect(await box.python(SHOW)).toBe("patched");
  await box.ok("sync", "--target", "out");
  expect(box.read("out/lib_a/__init__.py")).toContain("patched");
  expect((await box.ok("run", "--with", "b", "python", "-c", SHOW)).stdout).toBe("patched\n");
  expect((await box.ok("list")).stdout).toContain(PATCH);
  expect((await box.ok("export")).stderr).toContain(`other tools will install lib-a without ${PATCH}`);
  const { components } = JSON.parse((await box.ok("export", "-f", "cyclonedx")).stdout);
  expect(components[0].pedigree.patches).toEqual([{ type: "unofficial", diff: { url: PATCH } }]);
});

test("an update keeps a patch that fits, and changes nothing if it does not", async () => {
  const { index, box } = await patchedProject();
  await index.add(release("2.0", '# New.\nvalue = "original"\n'));
  expect((await box.ok("update")).stderr).toContain("was made for lib-a 1.0; it fits 2.0 too");
  expect(await box.python(SHOW)).toBe("patched");

  await index.add(release("3.0", 'value = "rewritten"\n'));
  expect(await refusal(box, "update")).toContain(`${PATCH} does not fit lib-a 3.0`);
  await box.ok("update", "--no-sync");
  await edit(box, "reworked");
  await box.ok("patch", "--commit", "lib-a");
  await box.ok("sync");
  expect(await box.python(SHOW)).toBe("reworked");
  expect([box.exists(PATCH), box.exists("patches/lib-a-3.0.patch")]).toEqual([false, true]);
});

test("edits are never lost, and what a patch cannot do is refused", async () => {
  const { box } = await patchedProject();
  const folder = await edit(box, "unsaved");
  expect((await box.ok("patch", "lib-a")).stderr).toContain("not committed");
  expect(box.read(`${folder}/lib_a/__init__.py`)).toContain("unsaved");
  box.write(`${folder}/lib_a/data.bin`, "\0");
  expect(await refusal(box, "patch", "--commit", "lib-a")).toContain("lib_a/data.bin is a binary file");
  expect(await refusal(box, "patch", "lib-b")).toContain('did you mean "lib-a"?');
  expect(await refusal(box, "patch", "--remove", "b")).toContain("no patch for b");
  box.write(PATCH, box.read(PATCH).replaceAll("/lib_a/", "/../"));
  await refusal(box, "sync");
  box.remove(PATCH);
  expect(await refusal(box, "sync")).toContain(`${PATCH}, which does not exist`);
});

test("in a workspace, a patch made from a member belongs to the root", async () => {
  const index = await startIndex([release("1.0")]);
  const box = project(index, [], {
    "pyproject.toml": pyproject({}, '[tool.pdm.workspace]\nmembers = ["app"]\n'),
    ...sourceTree({ name: "app", version: "1.0", requires: ["lib-a"] }, "app"),
  });
  await box.ok("install");
  await edit(box, "patched", "app");
  await box.ok("patch", "--commit", "lib-a", { cwd: "app" });
  expect([box.exists(PATCH), await box.python(SHOW)]).toEqual([true, "patched"]);
  expect(await refusal(box, "patch", "app")).toContain("edit its sources instead");
});
