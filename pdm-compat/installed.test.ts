/** tpdm as people get it: from `npm pack`'s tarball, from a git URL, and through pre-commit. */
import { copyFileSync, existsSync, mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { IS_WINDOWS } from "../src/support/environment.js";
import { isFile, listFolder } from "../src/support/files.js";
import { startIndex } from "../test/helpers/index-server.js";
import { networkVariables, REPOSITORY } from "../test/helpers/machine.js";
import {
  type Arguments,
  createSandbox,
  pyproject,
  type Sandbox,
  succeeded,
} from "../test/helpers/sandbox.js";
import { installTools } from "./peers.js";

const GIT_USER = { "../home/.gitconfig": "[user]\nname = Test\nemail = test@example.org\n" };
/** npm keeps the user's own settings and cache, so the build tools need not be fetched again. */
const NPM = {
  ...networkVariables(),
  npm_config_userconfig: process.env.npm_config_userconfig ?? join(homedir(), ".npmrc"),
  npm_config_cache: process.env.npm_config_cache ?? join(homedir(), ".npm"),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
};

const index = await startIndex([
  { name: "web", version: "1.0", requires: ["base"], scripts: { web: "web:main" } },
  { name: "base", version: "1.0", tags: [], sdist: "static" },
  { name: "tester", version: "1.0" },
]);
const source = createSandbox({ folder: "tpdm", files: GIT_USER, env: NPM });
const gitUrl = `git+${pathToFileURL(source.project).href}`;
let revision = "";
let tarball = "";

async function run(box: Sandbox, program: string, ...args: Arguments): Promise<string> {
  return succeeded(await box.run(program, ...args)).stdout.trim();
}

function userSandbox(): Sandbox {
  return createSandbox({ index, files: GIT_USER, env: { ...NPM, TPDM_CODE_CACHE: undefined } });
}

describe.skipIf(IS_WINDOWS || !existsSync(join(REPOSITORY, ".git")))(
  "from a copy of this git checkout (POSIX)",
  () => {
    // The copy has the files as they are now, committed or not.
    beforeAll(async () => {
      const listing = await run(source, "git", "ls-files", "-zco", "--exclude-standard", { cwd: REPOSITORY });
      for (const path of listing.split("\0").filter((each) => isFile(join(REPOSITORY, each)))) {
        mkdirSync(dirname(source.path(path)), { recursive: true });
        copyFileSync(join(REPOSITORY, path), source.path(path));
      }
      for (const args of [
        ["init", "-q"],
        ["add", "."],
        ["commit", "-qm", "Copy"],
      ])
        await run(source, "git", ...args);
      revision = await run(source, "git", "rev-parse", "HEAD");
      tarball = source.path(
        "..",
        (await run(source, "npm", "pack", "--pack-destination", "..")).split("\n").at(-1) ?? "",
      );
      source.remove("node_modules");
      source.remove("dist");
    });

    test.each([
      ["the tarball", "local"],
      ["the tarball", "global"],
      ["a git URL", "local"],
      ["a git URL", "global"],
    ])("the main job runs from %s, in a %s install", async (origin, scope) => {
      const box = userSandbox();
      const prefix = box.path("../prefix");
      mkdirSync(prefix);
      const flags = scope === "global" ? ["--global"] : [];
      await run(
        box,
        "npm",
        "install",
        ...flags,
        "--prefix",
        prefix,
        origin === "a git URL" ? gitUrl : tarball,
      );
      const modules = join(prefix, scope === "global" ? "lib" : "", "node_modules");
      expect(listFolder(modules).filter((name) => !name.startsWith("."))).toEqual(["tpdm"]);
      const program = join(scope === "global" ? join(prefix, "bin") : join(modules, ".bin"), "tpdm");
      const tpdm = (...args: string[]): Promise<string> => run(box, program, ...args);

      await tpdm("init", "-n");
      await tpdm("add", "web");
      await tpdm("add", "-dG", "test", "tester");
      expect(await tpdm("run", "web")).toBe("web 1.0");
      // A task that calls PDM gets the stand-in, which must have kept its executable bit.
      expect(await tpdm("run", "sh", "-c", "pdm --version")).toContain(TPDM_VERSION);
      await tpdm("update");
      await tpdm("remove", "web");
      await tpdm("export", "-o", "requirements.txt");
      expect(box.read("requirements.txt")).toContain(index.file("tester-1.0-py3-none-any.whl").sha256);
      expect(await box.installed()).toEqual({ tester: "1.0" });
      await tpdm("new", "-n", "library", "../library");
      expect(box.exists("../library/.gitignore")).toBe(true);
    });

    test("pre-commit blocks a stale lock, rewrites requirements.txt, and syncs after a checkout", async () => {
      const box = userSandbox();
      const hooks = [
        { id: "tpdm-lock-check" },
        { id: "tpdm-export", args: ["-o", "requirements.txt", "--without-hashes"] },
        { id: "tpdm-sync", args: ["--clean"] },
      ];
      const config = {
        default_language_version: { node: "system" },
        repos: [{ repo: source.project, rev: revision, hooks }],
      };
      box.write({
        ".pre-commit-config.yaml": JSON.stringify(config),
        ".gitignore": ".venv\n.pdm-python\n",
        "pyproject.toml": pyproject(),
      });
      const commit = async (): Promise<{ code: number; stderr: string }> => {
        await run(box, "git", "add", ".");
        return box.run("git", "commit", "-m", "Change");
      };
      await run(box, "git", "init", "-qb", "main");
      await box.ok("lock");
      await box.ok("export", "-o", "requirements.txt", "--without-hashes");
      await run(
        box,
        (await installTools("pre-commit==4.7.0"))("pre-commit"),
        "install",
        "-t",
        "pre-commit",
        "-t",
        "post-checkout",
      );
      expect(await commit()).toMatchObject({
        code: 0,
        stderr: expect.stringMatching(/tpdm-lock-check\.+Passed/),
      });

      box.write("pyproject.toml", pyproject({ dependencies: ["tester"] }));
      expect(await commit()).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("pdm.lock does not match pyproject.toml"),
      });
      await box.ok("lock");
      expect(await commit()).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("files were modified by this hook"),
      });
      expect(box.read("requirements.txt")).toContain("tester==1.0");
      expect(await commit()).toMatchObject({ code: 0 });

      await run(box, "git", "checkout", "-b", "other");
      expect(await box.installed()).toEqual({ tester: "1.0" });
      await run(box, "git", "checkout", "HEAD~");
      expect(await box.installed()).toEqual({});
    });
  },
);
