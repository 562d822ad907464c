/** Tests the effect of the flags that no feature's own tests use. */
import { chmodSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { listFolder } from "../../../src/support/files.js";
import { startIndex } from "../../helpers/index-server.js";
import { TPDM_COMMAND } from "../../helpers/machine.js";
import onTerminal from "../../helpers/on_terminal.py?raw";
import { TINY_BACKEND } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, succeeded, systemPython } from "../../helpers/sandbox.js";
import { chosenVersion, machineWith } from "../../python/fake-python.js";

const index = await startIndex([
  { name: "a", version: "2.0", summary: "Comes first", headers: ["Platform: any", "Keywords: x,y"] },
  { name: "b", version: "1.0" },
  TINY_BACKEND,
]);
const LIBRARY = `[project]\nname = "demo"\nversion = "1"\ndependencies = ["a"]\n
[build-system]\nrequires = ["tiny-backend"]\nbuild-backend = "tiny_backend"\n`;
const ENTER = "\r";
const DOWN = "\u001b[B";

function project(text = pyproject({ dependencies: ["a", "b"] })): Sandbox {
  return createSandbox({ index, files: { "pyproject.toml": text } });
}

const output = async (box: Sandbox, line: string): Promise<string> =>
  (await box.ok(...line.split(" "))).stdout;

/** Runs tpdm on a terminal, and types each reply once its question is shown. */
async function converse(
  box: Sandbox,
  line: string,
  ...dialogue: (readonly [string, string])[]
): Promise<string> {
  const input = JSON.stringify(dialogue);
  const outcome = await box.run(systemPython().path, "-c", onTerminal, ...TPDM_COMMAND, ...line.split(" "), {
    input,
  });
  const { code, shown } = JSON.parse(succeeded(outcome).stdout);
  expect(code, shown).toBe(0);
  return shown;
}

describe.concurrent("on any system", () => {
  test("--config replaces the user's settings", async () => {
    const box = project();
    await box.ok("config", "venv.prompt", "usual");
    box.write("other.toml", '[venv]\nprompt = "other"\n');
    expect(await output(box, "--config other.toml config venv.prompt")).toBe("other\n");
  });

  test("the old flags of lock change its strategies", async () => {
    const box = project();
    await box.ok("lock", "--static-urls", "-S", "cross_platform");
    expect(box.lock().metadata.strategy).toEqual(["cross_platform", "inherit_metadata", "static_urls"]);
    expect(box.lock().package[0]?.files?.[0]?.url).toBe(index.file("a-2.0-py3-none-any.whl").url);
    await box.ok("lock", "--no-static-urls", "--no-cross-platform");
    expect(box.lock().metadata.strategy).toEqual(["inherit_metadata"]);
  });

  test("list sorts by any field, show prints single fields, and info prints JSON", async () => {
    const box = project();
    await box.ok("install");
    expect(await output(box, "list --csv --fields name,version --sort version")).toBe(
      "name,version\r\nb,1.0\r\na,2.0\r\n",
    );
    expect(await output(box, "show a --summary --platform --keywords")).toBe("Comes first\nany\nx, y\n");
    const markers = JSON.parse(await output(box, "info --env"));
    expect(markers.python_full_version).toBe(systemPython().version);
    expect(JSON.parse(await output(box, "info --json"))).toMatchObject({
      python: { markers },
      project: { root: box.project },
    });
  });

  test("install --plugins names the plugins, and installs nothing", async () => {
    const box = project(pyproject({ dependencies: ["a"] }, 'plugins = ["pdm-unheard-of"]\n'));
    expect((await box.ok("install", "--plugins")).stderr).toContain("pdm-unheard-of");
    expect([box.exists("pdm.lock"), box.exists(".venv")]).toEqual([false, false]);
  });

  test("export and download can take the project itself, or leave it out", async () => {
    const box = project(LIBRARY);
    await box.ok("lock");
    expect(await output(box, "export --no-hashes --editable-self")).toMatch(/^-e \./m);
    const wheels = async (line: string, folder: string): Promise<string[]> => {
      await output(box, `${line} ${folder}`);
      return listFolder(box.path(folder)).flatMap((name) => /^(\w+)-.*\.whl$/.exec(name)?.[1] ?? []);
    };
    expect(await wheels("download", "all")).toEqual(["a", "tiny_backend"]);
    expect(await wheels("download --no-self", "some")).toEqual(["a"]);
  });

  test("venv create takes a prompt, and can see the system's packages", async () => {
    const box = project();
    await box.ok("venv", "create", "--prompt", "mine", "--system-site-packages");
    expect(box.read(".venv/pyvenv.cfg")).toMatch(/^prompt = '?mine/m);
    expect(await box.python("import site, sys; print(sys.base_prefix in site.PREFIXES)")).toBe("True");
  });

  test("matrix --recreate starts from a new environment", async () => {
    const box = project(
      pyproject({}, `[tool.pdm.matrix.ci]\nvariables = { python = ["${systemPython().series}"] }\n`),
    );
    box.write(
      "mark.py",
      'import pathlib, sys\nmark = pathlib.Path(sys.prefix, "mark")\nprint("marked:", mark.exists())\nmark.touch()',
    );
    const seen: (string | undefined)[] = [];
    for (const line of ["matrix ci mark.py", "matrix ci mark.py", "matrix --recreate ci mark.py"])
      seen.push(/marked: (\w+)/.exec(await output(box, line))?.[1]);
    expect(seen).toEqual(["False", "True", "False"]);
  });

  test.each([
    ["self list --plugins", 0, "tpdm loads no plugins"],
    ["self add x --pip-args=-v", 1, "run `pdm self add`"],
    ["self remove x --yes", 1, "run `pdm self remove`"],
    ["self update --head --pre --no-frozen-deps", 1, "tpdm does not update itself"],
  ])("%s says what tpdm does not do", async (line, code, message) => {
    const outcome = await project().tpdm(...line.split(" "));
    expect(outcome).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
  });
});

describe.skipIf(IS_WINDOWS).concurrent("with shell scripts or a terminal", () => {
  test("--ignore-python passes over the saved interpreter", async () => {
    const box = machineWith(["3.9.1", "3.12.1"]);
    box.write(".pdm-python", join(box.home, ".pyenv/versions/3.9.1/bin/python3"));
    expect(await chosenVersion(box)).toBe("3.9.1");
    expect(JSON.parse(await output(box, "info --env --ignore-python")).python_full_version).toBe("3.12.1");
  });

  test("use remembers a pick until --ignore-remembered, and --non-interactive takes the best", async () => {
    const box = machineWith(["3.12.1", "3.12.2"]);
    await converse(box, "use 3.12", ["Which Python", DOWN + ENTER]);
    await box.ok("use", "3.12");
    expect(await chosenVersion(box)).toBe("3.12.1");
    box.remove(".venv");
    const shown = await converse(box, "use --ignore-remembered --non-interactive 3.12", [
      "Which Python",
      ENTER,
    ]);
    expect([shown.includes("Which Python"), await chosenVersion(box)]).toEqual([false, "3.12.2"]);
  });

  test("venv purge --interactive deletes only what is picked", async () => {
    const box = project();
    await box.ok("config", "venv.location", join(box.root, "venvs"));
    for (const name of ["one", "two"]) await box.ok("venv", "create", "--name", name);
    await converse(box, "venv purge --interactive --force", ["should be deleted?", ` ${ENTER}`]);
    expect(listFolder(join(box.root, "venvs"))).toEqual([expect.stringMatching(/two$/)]);
  });

  test("init --cookiecutter hands the template and its arguments to Cookiecutter", async () => {
    const box = createSandbox();
    box.write("../bin/cookiecutter", `#!/bin/sh\necho "$@" > '${box.root}/arguments'\n`);
    chmodSync(box.path("../bin/cookiecutter"), 0o755);
    const env = { PATH: `${box.path("../bin")}${delimiter}${box.env.PATH}` };
    await box.ok("init", "--cookiecutter", "template", "--no-input", { env });
    expect(box.read("../arguments")).toMatch(/template.*--no-input/);
  });
});
