import { delimiter, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { findProgram } from "../../../src/support/environment.js";
import { listFolder } from "../../../src/support/files.js";
import { CACHE, SITE, snapshot } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { type Files, sourceTree } from "../../helpers/packages.js";
import { pyproject, type Sandbox, succeeded } from "../../helpers/sandbox.js";
import { project, refusal } from "../../helpers/synced.js";

const index = await startIndex();
const WHO = "Test <test@example.org>";
const env = {
  HGUSER: WHO,
  BRZ_EMAIL: WHO,
  BZR_EMAIL: WHO,
  ...Object.fromEntries(
    ["AUTHOR", "COMMITTER"].flatMap((role) => [
      [`GIT_${role}_NAME`, "Test"],
      [`GIT_${role}_EMAIL`, "test@example.org"],
    ]),
  ),
};
const RECIPES = {
  git: { create: ["git init -q -b main"], commit: ["git add .", "git commit -qm x"] },
  hg: { create: ["hg init"], commit: ["hg commit -Aqm x"] },
  svn: {
    create: ["svnadmin create ../server", "svn checkout -q URL ."],
    commit: ["svn add -q --force .", "svn commit -qm x"],
  },
  bzr: { create: ["bzr init -q"], commit: ["bzr add -q", "bzr commit -qm x"] },
};

interface Repository {
  readonly url: string;
  run(...lines: string[]): Promise<string>;
  commit(files: Files): Promise<string>;
}

async function createRepository(box: Sandbox, vcs: keyof typeof RECIPES, name = "work"): Promise<Repository> {
  const cwd = join(box.root, name);
  const url = `file://${vcs === "svn" ? join(box.root, "server") : cwd}`;
  const run = async (...lines: string[]): Promise<string> => {
    let output = "";
    for (const line of lines) {
      const [program = "", ...args] = line.split(" ").map((word) => (word === "URL" ? url : word));
      output = succeeded(await box.run(program, ...args, { cwd, env })).stdout.trim();
    }
    return output;
  };
  box.write(join(cwd, "README"), "");
  await run(...RECIPES[vcs].create);
  const commit = (files: Files): Promise<string> => {
    for (const [path, content] of Object.entries(files)) box.write(join(cwd, path), content);
    return run(...RECIPES[vcs].commit);
  };
  return { url, run, commit };
}

const lib = (version: string, folder?: string): Files => sourceTree({ name: "lib", version }, folder);
const version = (box: Sandbox): Promise<string> => box.python("import lib; print(lib.__version__)");
const editable = (link: string): string =>
  pyproject({}, `[dependency-groups]\ndev = ["-e ${link}#egg=lib"]\n`);

test.for(["git", "hg", "svn", "bzr"] as const)(
  "%s installs the locked revision, or an editable checkout",
  async (vcs, { skip }) => {
    const client = findProgram(vcs, process.env);
    if (!client) return skip(`${vcs} is not installed`);
    const box = project(index, []);
    await box.ok("venv", "create");
    // Debian's bzr takes its library from the first Python on PATH.
    box.env.PATH = [dirname(client), box.env.PATH].join(delimiter);
    const { url, commit } = await createRepository(box, vcs);
    await commit(lib("1.0"));
    box.write("pyproject.toml", pyproject({ dependencies: [`lib @ ${vcs}+${url}`] }));
    await box.ok("lock");
    await commit(lib("2.0.0"));
    await box.ok("sync");
    expect(await version(box)).toBe("1.0");
    expect(JSON.parse(box.read(`${SITE}/lib-1.0.dist-info/direct_url.json`))).toEqual({
      url,
      vcs_info: { vcs, commit_id: box.lock().package[0]?.revision },
    });
    expect((await box.ok("sync")).stderr).toContain("up to date");

    box.write("pyproject.toml", editable(`${vcs}+${url}`));
    box.remove("pdm.lock");
    await box.ok("install");
    box.remove(CACHE);
    expect(await box.python("import lib; print(lib.__version__, lib.__file__)")).toBe(
      `2.0.0 ${box.path(".venv/src/lib/src/lib/__init__.py")}`,
    );
    expect(box.exists(`.venv/src/lib/.${vcs}`)).toBe(true);
  },
);

test("git takes a tag, a branch, a short hash, a subdirectory and submodules, even inside a git hook", async () => {
  const box = project(index, []);
  const part = await createRepository(box, "git", "part");
  await part.commit({ "inner.py": "" });
  const { url, run, commit } = await createRepository(box, "git");
  await commit(lib("1.0", "python"));
  await run("git tag -am x v1");
  await commit(lib("2.0", "python"));
  const short = await run("git rev-parse --short HEAD");
  await run(
    "git checkout -qb feature/x",
    "git -c protocol.file.allow=always submodule add -q ../part python/src/part",
  );
  await commit(lib("3.0", "python"));
  await run("git checkout -q main");

  box.env.GIT_DIR = box.path("no-such-repository");
  for (const [ref, expected] of [
    ["v1", "1.0"],
    [short, "2.0"],
    ["feature/x", "3.0"],
  ]) {
    await box.ok("add", `lib @ git+${url}@${ref}#subdirectory=python`);
    expect(await version(box)).toBe(expected);
  }
  await box.python("import part.inner");
  expect(await refusal(box, "add", `lib @ git+${url}@nowhere`)).toContain(
    'has no branch, tag or commit "nowhere"',
  );
});

test("a damaged clone in the cache is fetched again", async () => {
  const box = project(index, []);
  const { url, run, commit } = await createRepository(box, "git");
  await commit(lib("1.0"));
  await box.ok("add", `lib @ git+${url}`);
  const blob = await run("git rev-parse HEAD:src/lib/__init__.py");
  const [mirror = ""] = listFolder(box.path(CACHE, "repositories"));
  for (const path of [`objects/${blob.slice(0, 2)}/${blob.slice(2)}`, "HEAD"]) {
    expect(box.exists(join(CACHE, "repositories", mirror, path))).toBe(true);
    box.remove(join(CACHE, "repositories", mirror, path));
    box.remove(join(CACHE, "built"));
    await box.ok("sync", "-r");
    expect(await version(box)).toBe("1.0");
  }
});

test("a mirror that has lost the commit of a branch does not deny that the branch exists", async () => {
  const box = project(index, []);
  const { url, run, commit } = await createRepository(box, "git");
  await commit(lib("1.0"));
  box.write("pyproject.toml", pyproject({ dependencies: [`lib @ git+${url}@main`] }));
  for (let i = 0; i < 2; i++) await box.ok("lock");
  const id = await run("git rev-parse HEAD");
  const [mirror = ""] = listFolder(box.path(CACHE, "repositories"));
  const object = join(CACHE, "repositories", mirror, "objects", id.slice(0, 2), id.slice(2));
  box.remove(object);
  box.write(object, "");
  await box.ok("lock");
  expect(box.lock().package[0]?.revision).toBe(id);
});

test.each([
  ["a shallow clone", "git clone -q --depth 1 URL ../other"],
  ["a repository with SHA-256 ids", "git init -q -b main --object-format=sha256 ../other"],
])("%s serves as a dependency, by branch and by locked commit", async (_, create) => {
  const box = project(index, []);
  const { run, commit } = await createRepository(box, "git");
  for (const each of ["1.0", "2.0"]) await commit(lib(each));
  await run(create);
  box.write(lib("3.0", "../other"));
  await run("git -C ../other add .", "git -C ../other commit -qm x");
  await box.ok("add", `lib @ git+file://${join(box.root, "other")}@main`);
  await box.ok("lock");
  box.remove(CACHE);
  await box.ok("sync", "--reinstall");
  expect(await version(box)).toBe("3.0");
});

test.runIf(findProgram("git-lfs", process.env))(
  "a file in Git LFS is installed with its content",
  async () => {
    const box = project(index, []);
    const { url, run, commit } = await createRepository(box, "git");
    await run("git lfs install --local --skip-repo", "git lfs track *.bin");
    await commit({ ...lib("1.0"), "src/lib/model.bin": "weights" });
    await box.ok("add", `lib @ git+${url}`);
    expect(box.read(`${SITE}/lib/model.bin`)).toBe("weights");
  },
);

test("the package's real name wins over the one in the requirement, and over that in PDM's lockfile", async () => {
  const box = project(index, []);
  const { url, commit } = await createRepository(box, "git");
  await commit(lib("1.0"));
  box.write("pyproject.toml", pyproject({ dependencies: [`python-lib @ git+${url}`] }));
  expect((await box.ok("install")).stderr).toContain("the requirement python-lib leads to the package lib");
  expect([box.locked(), await box.installed()]).toEqual([{ lib: "1.0" }, { lib: "1.0" }]);

  box.write("pdm.lock", box.read("pdm.lock").replace('name = "lib"', 'name = "python-lib"'));
  box.remove(".venv");
  await box.ok("sync");
  expect((await box.ok("sync", "--clean")).stderr).toContain("up to date");
  await commit(lib("2.0"));
  await box.ok("lock", "--update-reuse");
  expect([box.locked(), await box.installed()]).toEqual([{ lib: "1.0" }, { lib: "1.0" }]);
});

test("add saves the package's real name in place of the one in #egg=, once", async () => {
  const box = project(index, []);
  const { url, commit } = await createRepository(box, "git");
  await commit(lib("1.0"));
  for (let i = 0; i < 2; i++) {
    expect((await box.ok("add", `git+${url}#egg=python-lib`)).stderr).not.toContain("warning");
    expect(box.toml("pyproject.toml").project).toMatchObject({ dependencies: [`lib @ git+${url}`] });
  }
  await box.ok("remove", "lib");
  expect(await box.installed()).toEqual({});
});

test("work in an editable checkout survives a reinstall, a failed update and a move to another ref", async () => {
  const box = project(index, []);
  const { url, run, commit } = await createRepository(box, "git");
  const broken = sourceTree({ name: "lib", version: "2.0", build: { onBuild: "1 / 0" } });
  for (const [i, files] of [lib("1.0"), broken, lib("3.0")].entries()) {
    await commit(files);
    await run(`git tag v${i + 1}`);
  }
  const use = async (ref: string): Promise<void> => {
    box.write("pyproject.toml", editable(`git+${url}@${ref}`));
    await box.ok("lock");
  };
  await use("v1");
  await box.ok("sync");
  box.write(".venv/src/lib/mine.txt", "work");
  const checkouts = snapshot(box.path(".venv/src"));
  await box.ok("sync", "--reinstall");
  expect(snapshot(box.path(".venv/src"))).toEqual(checkouts);

  await use("v2");
  expect(await refusal(box, "sync")).toContain("ZeroDivisionError");
  await use("v3");
  const kept = /earlier checkout of lib is now in (.*)/.exec((await box.ok("sync")).stderr)?.[1];
  expect([await version(box), box.read(`${kept}/mine.txt`)]).toEqual(["3.0", "work"]);
});
