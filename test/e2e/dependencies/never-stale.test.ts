/**
 * A model-based test of every cache of builds and metadata. The model is a copy of the project with an empty
 * cache and no venv. Each edit changes one input of a build, and the seed decides the order of the edits and the
 * commands between them. Set TPDM_TEST_SEED to try another sequence.
 */
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { buildWheel, type Files, tarball } from "../../helpers/packages.js";
import backend from "../../helpers/revealing_backend.py?raw";
import { createSandbox, pyproject, type Sandbox, succeeded } from "../../helpers/sandbox.js";

const SEED = Number(process.env.TPDM_TEST_SEED ?? 1);

function tree(folder: string, name: string, needs = "", tools = ""): Files {
  const files = {
    "pyproject.toml": `[build-system]\nrequires = [${tools}]\nbuild-backend = "backend"\nbackend-path = ["."]\n`,
    "backend.py": backend,
    "name.txt": name,
    "needs.txt": needs,
    "native.c": "first",
    ".gitignore": "*.so\n*_generated.py\n",
    [`src/${name}/__init__.py`]: "first",
    [`src/${name}/old.py`]: "",
  };
  return Object.fromEntries(Object.entries(files).map(([path, text]) => [`${folder}/${path}`, text]));
}

class World {
  readonly box = createSandbox({ env: { PDM_IGNORE_STORED_INDEX: "1" } });
  flags: string[] = [];
  tensor = "1.0";
  subdirectory = "one";
  settings = "";

  async git(...args: string[]) {
    const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org"];
    succeeded(await this.box.run("git", ...identity, ...args, { cwd: "../repository" }));
  }

  async publish(name: string, version: string, text = "") {
    const files = { [`${name}.py`]: `__version__ = "${version}" # ${text}` };
    const { fileName, content } = await buildWheel({ name, version, files });
    this.box.write(`../files/${fileName}`, content);
  }

  publishSdist(text: string) {
    const files = { ...tree("fast-1.0", "fast", "tensor", '"compiler"'), "fast-1.0/src/fast/old.py": text };
    this.box.write("../files/fast-1.0.tar.gz", tarball(files));
  }

  writeProject(changes: Partial<Pick<World, "tensor" | "subdirectory" | "settings">> = {}) {
    Object.assign(this, changes);
    const outside = pathToFileURL(this.box.root).href;
    const dependencies = [
      `tensor==${this.tensor}`,
      "plain",
      "fast",
      "copied @ file:///${PROJECT_ROOT}/copied",
      `tagged @ git+${outside}/repository`,
      `inner @ git+${outside}/repository#subdirectory=${this.subdirectory}`,
    ];
    const tables = `[tool.pdm.dev-dependencies]\ndev = ["-e linked @ file:///\${PROJECT_ROOT}/linked"]
[[tool.pdm.source]]\nname = "files"\ntype = "find_links"\nurl = "${outside}/files"\n${this.settings}`;
    this.box.write("pyproject.toml", pyproject({ dependencies }, tables));
  }

  async create() {
    this.box.write({
      ...tree("copied", "copied"),
      ...tree("linked", "linked"),
      ...tree("../repository", "tagged"),
      ...tree("../repository/one", "inner"),
      ...tree("../repository/two", "inner", "other"),
      "../repository/two/src/inner/old.py": "second",
    });
    this.publishSdist("");
    for (const release of [
      "tensor 1.0",
      "tensor 2.0",
      "plain 1.0",
      "extra 1.0",
      "other 1.0",
      "compiler 1.0",
      "compiler 2.0",
    ])
      await this.publish(...(release.split(" ") as [string, string]));
    for (const args of ["init -q", "add .", "commit -qm first"]) await this.git(...args.split(" "));
    this.writeProject();
  }
}

interface Edit {
  /** What a user must run for the edit to count. By default `install` notices it. */
  readonly needs?: "lock" | "new venv";
  apply(world: World): unknown;
}

const EDITS: Record<string, Edit> = {
  "edit a copy, keeping the size": {
    apply: ({ box }) => box.write("copied/src/copied/__init__.py", "later"),
  },
  "add a module to a copy": { apply: ({ box }) => box.write("copied/src/copied/new.py", "") },
  "add an ignored module to a copy": {
    apply: ({ box }) => box.write("copied/src/copied/a_generated.py", ""),
  },
  "delete a module of a copy": { apply: ({ box }) => box.remove("copied/src/copied/old.py") },
  "edit a file outside that builds read": { apply: ({ box }) => box.write("shared.txt", "new") },
  "edit compiled code": { apply: ({ box }) => box.write("linked/native.c", "later") },
  "delete a generated file": { apply: ({ box }) => box.remove("linked/src/native.so") },
  "add a top-level package": { apply: ({ box }) => box.write("linked/src/second/__init__.py", "") },
  "give a copy a requirement": { apply: ({ box }) => box.write("copied/needs.txt", "extra") },
  "give an editable a requirement": {
    needs: "lock",
    apply: ({ box }) => box.write("linked/needs.txt", "other"),
  },
  "tag the locked commit": { needs: "lock", apply: (world) => world.git("tag", "2.0") },
  "upload a file again": { needs: "lock", apply: (world) => world.publish("plain", "1.0", "again") },
  "set a compiler flag": { needs: "new venv", apply: ({ box }) => Object.assign(box.env, { CFLAGS: "-O1" }) },
  "pass a config setting": { needs: "new venv", apply: ({ flags }) => flags.push("-C", "mode=fast") },
  "upgrade what a build runs against": { apply: (world) => world.writeProject({ tensor: "2.0" }) },
  "upload an sdist again": { needs: "lock", apply: (world) => world.publishSdist("again") },
  "commit to the repository": {
    needs: "lock",
    apply(world) {
      world.box.write("../repository/one/src/inner/__init__.py", "later");
      world.box.write("../repository/src/tagged/__init__.py", "later");
      return world.git("commit", "-qam", "second");
    },
  },
  "take another subdirectory": { apply: (world) => world.writeProject({ subdirectory: "two" }) },
  "give a package a build setting": {
    apply: (world) =>
      world.writeProject({ settings: `${world.settings}[tool.tpdm.build.fast]\nenv = { CFLAGS = "-O3" }\n` }),
  },
  "hold a build tool back": {
    needs: "new venv",
    apply: (world) =>
      world.writeProject({
        settings: `${world.settings}[tool.pdm.resolution]\nbuild-constraints = ["compiler<2"]\n`,
      }),
  },
};

/** All that a program could see of the lockfile, the venv and the generated files. */
function observe(box: Sandbox) {
  const [python = ""] = readdirSync(box.path(".venv/lib"));
  const site = box.path(".venv/lib", python, "site-packages");
  const paths = readdirSync(site, { recursive: true, encoding: "utf8" }).filter(
    (path) => /\.(py|json)$|METADATA$/.test(path) && !/dist-info.*json$/.test(path),
  );
  return {
    lock: box.read("pdm.lock"),
    native: box.exists("linked/src/native.so") && box.read("linked/src/native.so"),
    ...Object.fromEntries(paths.map((path) => [path, readFileSync(join(site, path), "utf8")])),
  };
}

async function expected({ box, flags }: World) {
  const { CFLAGS, PDM_BUILD_ISOLATION, PDM_IGNORE_STORED_INDEX } = box.env;
  const model = createSandbox({ env: { CFLAGS, PDM_BUILD_ISOLATION, PDM_IGNORE_STORED_INDEX } });
  const filter = (path: string) => !/(\.venv|\.pdm-python|pdm\.lock|\.so|__pycache__)$/.test(path);
  cpSync(box.project, model.project, { recursive: true, filter });
  await model.ok("install", ...flags);
  return observe(model);
}

test.concurrent.for([
  ["with isolation", "true", Object.keys(EDITS)],
  ["without isolation", "false", ["upgrade what a build runs against", "edit compiled code"]],
] as const)(
  "%s, every sequence of edits ends as it would with an empty cache",
  { timeout: 600_000 },
  async ([, isolation, names]) => {
    const world = new World();
    const { box } = world;
    box.env.PDM_BUILD_ISOLATION = isolation;
    await world.create();
    await box.ok("install");
    const order = fc.shuffledSubarray([...names], { minLength: names.length });
    const detours = fc.array(fc.constantFrom("", "", "sync", "update --no-sync"), {
      minLength: names.length,
    });
    const [[steps, before] = [[], []]] = fc.sample(fc.tuple(order, detours), { seed: SEED, numRuns: 1 });
    for (const [i, name] of steps.entries()) {
      const { apply, needs } = EDITS[name] as Edit;
      await apply(world);
      if (needs === "lock") await box.ok("lock");
      if (needs === "new venv") box.remove(".venv");
      if (before[i]) await box.ok(...before[i].split(" "), ...world.flags);
      await box.ok("install", ...world.flags);
      expect(observe(box), `seed ${SEED}, after: ${steps.slice(0, i + 1).join("; ")}`).toEqual(
        await expected(world),
      );
    }
    expect((await box.ok("sync", ...world.flags)).stderr).toContain("up to date");
  },
);
