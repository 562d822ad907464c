import { statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../../helpers/sandbox.js";

function project(files: Record<string, string> = {}): Sandbox {
  const box = createSandbox({ files: { "pyproject.toml": pyproject(), ...files } });
  box.env.PDM_CONFIG_FILE = join(box.home, "user's $file.toml");
  return box;
}

describe.concurrent("config", () => {
  test("a variable beats the project, which beats the user", async () => {
    const box = project();
    const timeout = async (env = {}): Promise<string> =>
      (await box.ok("config", "request_timeout", { env })).stdout;
    await box.ok("config", "--local", "request_timeout", "2");
    expect((await box.ok("config", "request_timeout", "1")).stderr).toContain(
      "pdm.toml also sets request_timeout",
    );
    expect([await timeout(), await timeout({ PDM_REQUEST_TIMEOUT: "3" })]).toEqual(["2\n", "3\n"]);
    await box.ok("config", "-ld", "request_timeout");
    expect(await timeout()).toBe("1\n");
  });

  test("an edit keeps comments, line ends and the spelling of keys", async () => {
    const box = project({
      "pdm.toml": '# ours\r\n"venv.prompt" = "a"  # short\r\n[python]\r\nuse_venv = true\r\n',
    });
    await box.ok("config", "-l", "venv.prompt", 'say "hi"\\');
    await box.ok("config", "-l", "python.use_pyenv", "no");
    expect(box.read("pdm.toml")).toBe(
      '# ours\r\n"venv.prompt" = "say \\"hi\\"\\\\"  # short\r\n[python]\r\nuse_venv = true\r\nuse_pyenv = false\r\n',
    );
    expect((await box.ok("config", "python.use_pyenv")).stdout).toBe("False\n");
  });

  test("secrets are stored privately, never shown, and deleted with their table", async () => {
    const box = project();
    await box.ok("config", "pypi.own.url", "https://me:hunter2@example.org/simple");
    await box.ok("config", "pypi.own.password", "hunter2");
    expect((await box.ok("config", "pypi.own")).stdout).toBe(
      "pypi.own.password = <hidden>\npypi.own.url = https://****@example.org/simple\n",
    );
    expect((await box.ok("config", "-v")).stdout).not.toContain("hunter2");
    if (!IS_WINDOWS) expect(statSync(box.env.PDM_CONFIG_FILE ?? "").mode & 0o777).toBe(0o600);
    await box.ok("config", "--delete", "pypi.own");
    expect(box.read(box.env.PDM_CONFIG_FILE ?? "").trim()).toBe("");
  });

  test("a key that only tpdm has is moved out of the file that PDM reads", async () => {
    const box = project();
    const shared = box.env.PDM_CONFIG_FILE ?? "";
    box.write(shared, "use_uv = true\nrequest_retries = 1\n");
    expect((await box.ok("config")).stderr).toContain("request_retries makes PDM fail");
    await box.ok("config", "request_retries", "2");
    expect(box.read(shared)).toBe("use_uv = true\n");
    expect(box.read(shared.replace(/toml$/, "tpdm.toml"))).toBe("request_retries = 2\n");
    expect((await box.ok("config", "request_retries")).stdout).toBe("2\n");
  });

  test.each([
    [["venv.in_projet", "true"], 'did you mean "venv.in_project"?'],
    [["pypi.own.pasword", "x"], 'did you mean "pypi.own.password"?'],
    [["pypi.url.username", "x"], "is not a setting"],
    [["constructor"], "is not a setting"],
    [["venv.in_project", "flase"], 'must be true or false, not "flase"'],
    [["lock.format", "uv"], "must be pdm or pylock"],
    [["request_timeout", "Infinity"], "must be a number"],
    [["-l", "python.install_mirror", "x"], "a project cannot set python.install_mirror"],
  ])("%j is refused: %s", async (words, message) => {
    const box = project();
    const { code, stderr } = await box.tpdm("config", ...words);
    expect([code, box.exists(box.env.PDM_CONFIG_FILE ?? ""), box.exists("pdm.toml")]).toEqual([
      1,
      false,
      false,
    ]);
    expect(stderr).toContain(message);
  });

  test("the list points out keys and values that cannot work", async () => {
    const box = project({ "pdm.toml": 'venv.promt = "x"\nlock.format = "uv"\nvenv.with_pip = "True"\n' });
    const { stdout, stderr } = await box.ok("config");
    expect(stdout).toContain(`Project settings (${box.path("pdm.toml")})\nvenv.with_pip = True\n`);
    expect(stderr).toMatch(/did you mean "venv.prompt".*lock.format must be pdm or pylock/s);
  });

  test.skipIf(IS_WINDOWS)("--edit opens even a file that is not TOML", async () => {
    const box = project();
    box.write(box.env.PDM_CONFIG_FILE ?? "", "[broken");
    await box.ok("config", "--edit", { env: { EDITOR: "echo use_uv = true >" } });
    expect((await box.ok("config", "use_uv")).stdout).toBe("True\n");
  });
});

test.concurrent("info describes a project without making its environment", async () => {
  const box = project({ "src/a.py": "" });
  expect((await box.ok("info")).stdout).toMatch(
    new RegExp(`\\(${systemPython().version}.*\\)\nPackages +none yet`),
  );
  expect((await box.ok("info", "--where", { cwd: "src" })).stdout).toBe(`${box.project}\n`);
  expect(box.exists(".venv")).toBe(false);
});

test.concurrent("fix brings each leftover up to date, and --dry-run only names them", async () => {
  const lock = (strategy: string): string =>
    `[metadata]\nstrategy = [${strategy}"inherit_metadata"]\nlock_version = "4.5.0"\n`;
  const box = project({
    "pyproject.toml": '[project]\nname = "a"\n\n[tool.pdm]\n# ours\npackage-type = "application"\n',
    ".pdm.toml": '[python]\npath = "/opt/python"\nuse_venv = false\nuse_pyenv = false\n',
    "pdm.toml": "python.use_venv = true\n",
    ".gitignore": "dist\n.pdm.toml\n",
    ".pdm-plugins/lib/a.py": "",
    "pdm.lock": lock('"cross_platform", '),
  });
  expect((await box.ok("fix", "--dry-run")).stdout.match(/Would fix/g)).toHaveLength(4);
  expect((await box.ok("fix", "package-type")).stdout.match(/Fixed/g)).toHaveLength(1);
  expect((await box.ok("fix")).stdout.match(/Fixed/g)).toHaveLength(3);
  expect(
    ["pyproject.toml", "pdm.toml", ".pdm-python", ".gitignore", "pdm.lock"].map((name) => box.read(name)),
  ).toEqual([
    '[project]\nname = "a"\n\n[tool.pdm]\n# ours\ndistribution = false\n',
    "python.use_venv = true\npython.use_pyenv = false\n",
    "/opt/python",
    "dist\n.pdm-python\n",
    lock(""),
  ]);
  expect((await box.ok("fix")).stderr).toBe("There is nothing to fix\n");
});

test.concurrent("self says what to use instead, and fails", async () => {
  expect(await project().tpdm("self", "add", "pdm-bump")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("pdm self add"),
  });
});
