/** Shows that each setting changes what tpdm does, by watching one command before and after it is set. */
import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { CONFIG_KEYS, type ConfigKey, type ConfigName } from "../../../src/project/config-keys.js";
import { findProgram, IS_WINDOWS } from "../../../src/support/environment.js";
import { listFolder } from "../../../src/support/files.js";
import { cleanUpLater } from "../../helpers/cleanup.js";
import { SITE } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import { REPOSITORY } from "../../helpers/machine.js";
import { TINY_BACKEND } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, temporaryFolder } from "../../helpers/sandbox.js";
import { chosenVersion, installFakePython, machineWith } from "../../python/fake-python.js";

interface Effect {
  /** Relative paths start from the project. */
  readonly value: string;
  /** By default a project that requires `a`. */
  create?(): Sandbox | Promise<Sandbox>;
  watch(box: Sandbox): Promise<unknown>;
  /** What `watch` sees without the setting, and with it. */
  readonly expected: readonly [unknown, unknown];
  readonly skip?: boolean;
}

const index = await startIndex([
  { name: "a", version: "1.0", uploadTime: "2020-01-01T00:00:00Z" },
  { name: "a", version: "2.0", uploadTime: "2022-01-01T00:00:00Z" },
  { name: "b", version: "1.2.3" },
  { name: "source", version: "1.0", tags: [], sdist: "static", build: { backend: "index" } },
  TINY_BACKEND,
]);
const guarded = await startIndex([{ name: "a", version: "1.0" }], {
  auth: { username: "me", password: "secret" },
});
const tls = findProgram("openssl", process.env) ? await startTlsIndexes() : undefined;

function project(dependencies = ["a"], rest = "", env: Sandbox["env"] = {}): Sandbox {
  return createSandbox({ index, env, files: { "pyproject.toml": pyproject({ dependencies }, rest) } });
}

/** A project whose default index is set in the user's settings, along with any others given. */
async function configured(
  settings: Readonly<Record<string, string>>,
  dependencies = ["a"],
): Promise<Sandbox> {
  const box = project(dependencies, "", { PDM_PYPI_URL: undefined });
  for (const [name, value] of Object.entries(settings)) await box.ok("config", name, value);
  return box;
}

/** Two indexes that have no packages. The strict one wants its own certificate from the client. */
async function startTlsIndexes(): Promise<{ url: string; strictUrl: string; cert: string; key: string }> {
  const folder = temporaryFolder();
  const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const flags = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test";
  const files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert];
  execFileSync("openssl", [...flags.split(" "), ...files], { stdio: "pipe" });
  const pair = { cert: readFileSync(cert), key: readFileSync(key) };
  const serve = async (requestCert: boolean): Promise<string> => {
    const server = createServer({ ...pair, requestCert, ca: pair.cert }, (_, reply) =>
      reply.writeHead(404).end(),
    );
    await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
    cleanUpLater(() => server.close().closeAllConnections());
    return `https://127.0.0.1:${(server.address() as AddressInfo).port}/simple`;
  };
  return { url: await serve(false), strictUrl: await serve(true), cert, key };
}

const succeeds = (line: string) => async (box: Sandbox) => (await box.tpdm(...line.split(" "))).code === 0;
const says = (line: string, text: string | RegExp) => async (box: Sandbox) => {
  const { stdout, stderr } = await box.tpdm(...line.split(" "));
  return (stdout + stderr).match(text) !== null;
};
const after = (line: string, look: (box: Sandbox) => unknown) => async (box: Sandbox) => {
  await box.ok(...line.split(" "));
  return look(box);
};
const makes = (line: string, path: string) => after(line, (box) => box.exists(path));
const turnsOn = (value: string, watch: Effect["watch"], rest: Partial<Effect> = {}): Effect => ({
  value,
  watch,
  expected: [false, true],
  ...rest,
});
const turnsOff = (value: string, watch: Effect["watch"], rest: Partial<Effect> = {}): Effect =>
  turnsOn(value, watch, { ...rest, expected: [true, false] });
const overTls = (value: string | undefined, settings: Record<string, string | undefined>): Effect =>
  turnsOn(value ?? "", says("lock", "the package a was not found"), {
    create: () => configured({ request_retries: "0", ...settings } as Record<string, string>),
    skip: !tls,
  });
const withFakes = (value: string, watch: Effect["watch"], expected: Effect["expected"]): Effect => ({
  value,
  create: () => machineWith(["3.9.1", "3.12.1"]),
  watch,
  expected,
  skip: IS_WINDOWS,
});
const outsideProjects = async (): Promise<Sandbox> => {
  const box = createSandbox();
  await box.ok("config", "global_project.fallback", "true");
  return box;
};

const EFFECTS: Partial<Record<ConfigName, Effect>> = {
  build_isolation: turnsOff("false", succeeds("install"), { create: () => project(["source"]) }),
  cache_dir: turnsOn("../elsewhere", makes("lock", "../elsewhere/tpdm-v1")),
  "global_project.fallback": turnsOn("true", succeeds("info --where"), { create: createSandbox }),
  "global_project.fallback_verbose": turnsOff("false", says("info --where", "global project is used"), {
    create: outsideProjects,
  }),
  "global_project.path": turnsOn("../own", makes("info -g --where", "../own/pyproject.toml")),
  "install.bytecode_cache": turnsOn("foreground", says("install -v", "in the foreground"), {
    create: () => project(["a"], "", { TPDM_BYTECODE_CACHE: undefined }),
  }),
  "install.compile_bytecode": turnsOn("true", makes("install", join(SITE, "a/__pycache__"))),
  "lock.format": turnsOn("pylock", makes("lock", "pylock.toml")),
  "pypi.ca_certs": overTls(tls?.cert, { "pypi.url": tls?.url }),
  "pypi.client_cert": overTls(tls?.cert, {
    "pypi.url": tls?.strictUrl,
    "pypi.ca_certs": tls?.cert,
    "pypi.client_key": tls?.key,
  }),
  "pypi.client_key": overTls(tls?.key, {
    "pypi.url": tls?.strictUrl,
    "pypi.ca_certs": tls?.cert,
    "pypi.client_cert": tls?.cert,
  }),
  "pypi.ignore_stored_index": turnsOff("true", succeeds("lock")),
  "pypi.password": turnsOn("secret", succeeds("lock"), {
    create: () => configured({ "pypi.url": guarded.url, "pypi.username": "me" }),
  }),
  "pypi.url": turnsOn(index.url, succeeds("lock"), { create: () => configured({ "pypi.url": guarded.url }) }),
  "pypi.username": turnsOn("me", succeeds("lock"), {
    create: () => configured({ "pypi.url": guarded.url, "pypi.password": "secret" }),
  }),
  "pypi.verify_ssl": overTls("false", { "pypi.url": tls?.url }),
  "python.install_root": withFakes(
    "../own",
    (box) => {
      installFakePython(box.path("../own/cpython@3.7.7"), "3.7.7");
      return says("python list", "3.7.7")(box);
    },
    [false, true],
  ),
  "python.providers": withFakes("path", succeeds("info --env"), [true, false]),
  "python.use_pyenv": withFakes("false", succeeds("info --env"), [true, false]),
  "python.use_python_version": withFakes(
    "false",
    (box) => {
      box.write(".python-version", "3.9");
      return chosenVersion(box);
    },
    ["3.9.1", "3.12.1"],
  ),
  "python.use_venv": turnsOn("false", makes("install", "__pypackages__")),
  request_retries: {
    value: "1",
    async watch(box) {
      const down = await startIndex([], { intercept: (_, reply) => Boolean(reply.writeHead(503).end()) });
      await box.tpdm("lock", { env: { PDM_PYPI_URL: down.url } });
      return down.requests.length;
    },
    expected: [5, 2],
  },
  request_timeout: turnsOn("0.2", says("lock", "did not answer in time"), {
    create: async () => configured({ "pypi.url": (await startIndex([], { delay: 2000 })).url }),
  }),
  "run.sync": turnsOn("install", succeeds("run python -m a.__init__"), {
    async create() {
      const box = project();
      await box.ok("lock");
      return box;
    },
  }),
  "scripts.show_header": turnsOn("true", says("run hi", "Greets"), {
    create: () => project([], '[tool.pdm.scripts]\nhi = { cmd = "python -V", help = "Greets" }\n'),
  }),
  "strategy.exclude-newer": {
    value: "2021-01-01",
    watch: after("lock", (box) => box.locked().a),
    expected: ["2.0", "1.0"],
  },
  "strategy.inherit_metadata": turnsOff(
    "false",
    after("lock", (box) => "groups" in (box.lock().package[0] ?? {})),
  ),
  "strategy.save": {
    value: "exact",
    watch: after("add --no-sync b", (box) => /"b\W.*?"/.exec(box.read("pyproject.toml"))?.[0]),
    expected: ['"b>=1.2.3"', '"b==1.2.3"'],
  },
  "strategy.update": {
    value: "all",
    async create() {
      const box = project();
      await box.ok("lock", "--exclude-newer", "2021-01-01");
      return box;
    },
    watch: after("add --no-sync b", (box) => box.locked().a),
    expected: ["1.0", "2.0"],
  },
  "venv.backend": turnsOn("conda", says("venv create", "this is conda"), {
    create() {
      const box = project();
      box.write("../bin/conda", "#!/bin/sh\necho this is conda >&2\nexit 1\n");
      chmodSync(box.path("../bin/conda"), 0o755);
      box.env.PATH = `${box.path("../bin")}${delimiter}${box.env.PATH}`;
      return box;
    },
    skip: IS_WINDOWS,
  }),
  "venv.in_project": turnsOff("false", makes("venv create", ".venv")),
  "venv.location": turnsOn(
    "../own",
    after("venv create -n x", (box) => listFolder(box.path("../own")).length > 0),
  ),
  "venv.prompt": turnsOn(
    "custom",
    after("venv create", (box) => box.read(".venv/pyvenv.cfg").includes("custom")),
  ),
  "venv.with_pip": turnsOn("true", makes("venv create", join(SITE, "pip"))),
};

/** These need the fixtures of another file, which sets them by name or by variable. */
const TESTED_ELSEWHERE: Partial<Record<ConfigName, string>> = {
  "global_project.user_site": "setup/environments",
  "install.break_system_packages": "dependencies/sync-environments",
  "install.link_mode": "dependencies/sync-wheels",
  "install.parallel": "dependencies/sync-failures",
  "python.auto_install": "setup/python-install",
  "python.install_catalog": "setup/python-install",
  "python.install_mirror": "setup/python-install",
};

describe.concurrent("a setting has its effect", () => {
  for (const [name, { value, create = project, watch, expected, skip }] of Object.entries(EFFECTS)) {
    test.skipIf(skip)(`${name}`, async () => {
      const [plain, changed] = [await create(), await create()];
      await changed.ok("config", name, value.startsWith("../") ? changed.path(value) : value);
      expect([await watch(plain), await watch(changed)]).toEqual(expected);
    });
  }
});

test("every setting has a test of its effect, or says why it has none", () => {
  const isTested = (name: ConfigName, { variable }: ConfigKey): boolean => {
    const file = TESTED_ELSEWHERE[name];
    const text = file ? readFileSync(join(REPOSITORY, "test/e2e", `${file}.test.ts`), "utf8") : "";
    return (
      name in EFFECTS || text.includes(`"${name}"`) || (variable !== undefined && text.includes(variable))
    );
  };
  const keys = Object.entries<ConfigKey>(CONFIG_KEYS);
  expect(
    keys.filter(([name, key]) => !key.noEffect && !isTested(name as ConfigName, key)).map(([name]) => name),
  ).toEqual([]);
});
