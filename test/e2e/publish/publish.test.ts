/** Every test names a repository on loopback; the public ones are only ever looked up. */
import { chmodSync } from "node:fs";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { delimiter } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { meansAlreadyThere } from "../../../src/formats/upload-form.js";
import { findRepository } from "../../../src/operations/publish/repository.js";
import { Config } from "../../../src/project/config.js";
import { loadProject } from "../../../src/project/project.js";
import { findProgram, IS_WINDOWS } from "../../../src/support/environment.js";
import { sha256 } from "../../../src/support/hash.js";
import { cleanUpLater } from "../../helpers/cleanup.js";
import { startIndex } from "../../helpers/index-server.js";
import { TPDM_COMMAND } from "../../helpers/machine.js";
import onTerminal from "../../helpers/on_terminal.py?raw";
import { buildArtifacts, type Release, sourceTree } from "../../helpers/packages.js";
import { createSandbox, type Sandbox, succeeded, systemPython } from "../../helpers/sandbox.js";

const RELEASE: Release = {
  name: "demo",
  version: "1.0",
  sdist: "static",
  summary: 'Café "quoted"',
  requires: ["a>=1", "b"],
  headers: ["Classifier: Typing :: Typed", "Project-URL: Home, https://example.org", "License-File: LICENSE"],
};
const [WHEEL, SDIST] = ["demo-1.0-py3-none-any.whl", "demo-1.0.tar.gz"];
const ARTIFACTS = Object.fromEntries(
  (await buildArtifacts(RELEASE)).map(({ fileName, content }) => [`dist/${fileName}`, content]),
);

interface Service {
  readonly box: Sandbox;
  readonly origin: string;
  readonly uploads: { login: string; form: FormData; file: File }[];
}

/** An index that takes uploads and mints tokens, and a CI service that vouches for jobs. */
async function startService(files = { ...sourceTree(RELEASE), ...ARTIFACTS }): Promise<Service> {
  const uploads: Service["uploads"] = [];
  const { origin } = await startIndex([], {
    async intercept(request, response) {
      const { authorization = "", "content-type": type = "" } = request.headers;
      const body = await buffer(request);
      const reply = (status: number, answer: unknown): true => {
        response
          .writeHead(status, { location: "/upload/" })
          .end(typeof answer === "string" ? answer : JSON.stringify(answer));
        return true;
      };
      if (request.url === "/_/oidc/audience") return reply(200, { audience: "my-index" });
      if (request.url === "/ci?job=1&audience=my-index" && authorization === "Bearer job")
        return reply(200, { value: "vouched" });
      if (request.url === "/_/oidc/mint-token") {
        const isTrusted = JSON.parse(body.toString()).token === "vouched";
        return isTrusted
          ? reply(200, { token: "minted" })
          : reply(422, { errors: [{ description: "no such publisher" }] });
      }
      if (request.url !== "/upload/") return reply(301, "");
      const login = Buffer.from(authorization.slice("Basic ".length), "base64").toString();
      if (login.endsWith("wrong-secret")) return reply(403, `<h1>Bad login ${login}</h1>`);
      const form = await new Response(body, { headers: { "content-type": type } }).formData();
      const file = form.get("content") as File;
      if (uploads.some((each) => each.file.name === file.name)) return reply(400, "File already exists.");
      uploads.push({ login, form, file });
      return reply(200, "OK");
    },
  });
  return { origin, uploads, box: createSandbox({ files, env: { PDM_PUBLISH_REPO: `${origin}/upload/` } }) };
}

test("publish builds, fires its hooks and sends the wheel first, to a named repository", async () => {
  const { box, origin, uploads } = await startService({ ...sourceTree(RELEASE), "dist/other-1.0.zip": "" });
  const hooks = ["pre_publish", "pre_build", "post_build", "post_publish"];
  const tasks = hooks.map((name) => `${name} = {shell = "echo ${name}"}\n`).join("");
  box.write({
    "pyproject.toml": `${box.read("pyproject.toml")}[tool.pdm.scripts]\n${tasks}`,
    "pdm.toml": `[repository.company]\nurl = "${origin}/upload/"\nusername = "jo"\n`,
  });
  await box.ok("config", "repository.company.password", "pä:ss");
  const { stdout } = await box.ok("publish", "-r", "company", "-c", "two\nlines");
  expect(stdout.trim().split(/\s+/)).toEqual(hooks);
  expect(
    uploads.map(({ login, file, form }) => [login, file.name, form.get("filetype"), form.get("pyversion")]),
  ).toEqual([
    ["jo:pä:ss", WHEEL, "bdist_wheel", "py3"],
    ["jo:pä:ss", SDIST, "sdist", "source"],
  ]);
  for (const { form, file } of uploads) {
    expect(form.getAll("requires_dist")).toEqual(["a>=1", "b"]);
    expect(form.has("license_file")).toBe(false);
    expect(Object.fromEntries(form)).toMatchObject({
      ":action": "file_upload",
      name: "demo",
      version: "1.0",
      summary: RELEASE.summary,
      classifiers: "Typing :: Typed",
      project_urls: "Home, https://example.org",
      comment: "two\nlines",
      sha256_digest: sha256(Buffer.from(await file.arrayBuffer())),
    });
  }
});

test("a file that is there already stops the upload, unless --skip-existing is given", async () => {
  const { box, uploads } = await startService();
  box.env.PDM_PUBLISH_PASSWORD = "token";
  box.write(`first/${WHEEL}`, ARTIFACTS[`dist/${WHEEL}`] as Buffer);
  await box.ok("publish", "--no-build", "-d", "first");
  const again = await box.tpdm("publish", "--no-build");
  expect([again.code, again.stderr]).toEqual([1, expect.stringContaining("--skip-existing")]);
  expect((await box.ok("publish", "--no-build", "--skip-existing")).stderr).toContain(`Skipped ${WHEEL}`);
  expect(uploads.map(({ login, file }) => `${login} ${file.name}`)).toEqual([
    `__token__:token ${WHEEL}`,
    `__token__:token ${SDIST}`,
  ]);
});

test("failures name their cause, show no secret and send nothing", async () => {
  const { box, origin, uploads } = await startService();
  box.write({ "broken/demo-1.0.tar.gz": "junk", [`broken/${WHEEL}`]: ARTIFACTS[`dist/${WHEEL}`] as Buffer });
  const cases: [string[], string][] = [
    [["-P", "wrong-secret", "-v"], "Bad login __token__:****"],
    [["-r", `${origin.replace("//", "//jo:wrong-secret@")}/upload/`, "--skip-existing"], "HTTP 403"],
    [["-P", "x", "-r", `${origin}/upload`], "it redirects to /upload/"],
    [[], "there is no password or token"],
    [["-r", "company"], "repository.company.url"],
    [["-P", "x", "-d", "broken"], "demo-1.0.tar.gz is damaged"],
    [["-P", "x", "-d", "absent"], "no wheel or sdist in absent"],
    [["-P", "x", "--offline"], "offline"],
  ];
  for (const [args, message] of cases) {
    const { code, stderr } = await box.tpdm("publish", "--no-build", ...args);
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
    expect(stderr).not.toContain("wrong-secret");
  }
  expect(uploads).toEqual([]);
});

test.skipIf(IS_WINDOWS)(
  "a login comes from netrc, the keyring, a CI service or a question (needs sh and a pty)",
  async () => {
    const { box, origin, uploads } = await startService();
    const programs = {
      keyring: '[ "$*" = "get pdm-repository-company __token__" ] && echo kept',
      "buildkite-agent": '[ "$4" = my-index ] && echo vouched',
      circleci: 'case "$*" in *my-index*) echo vouched;; esac',
    };
    for (const [name, script] of Object.entries(programs)) {
      box.write(`../bin/${name}`, `#!/bin/sh\n${script}\n`);
      chmodSync(box.path("../bin", name), 0o755);
    }
    box.env.PATH = box.path("../bin") + delimiter + box.env.PATH;
    box.write({
      netrc: "machine 127.0.0.1 login jo password saved\n",
      "named.toml": `repository.company.url = "${origin}/upload/"\n`,
    });
    const github = { GITHUB_ACTIONS: "true", ACTIONS_ID_TOKEN_REQUEST_URL: `${origin}/ci?job=1` };
    const cases: [Record<string, string>, string][] = [
      [{ NETRC: box.path("netrc") }, "jo:saved"],
      [{ PDM_CONFIG_FILE: box.path("named.toml") }, "__token__:kept"],
      [{ ...github, ACTIONS_ID_TOKEN_REQUEST_TOKEN: "job" }, "__token__:minted"],
      [{ GITLAB_CI: "true", MY_INDEX_ID_TOKEN: "vouched" }, "__token__:minted"],
      [{ BUILDKITE: "true" }, "__token__:minted"],
      [{ CIRCLECI: "true" }, "__token__:minted"],
    ];
    for (const [env, login] of cases) {
      const { stdout, stderr } = await box.ok("publish", "--no-build", "-v", { env });
      expect(uploads.splice(0).map((upload) => upload.login)).toEqual([login, login]);
      expect(stdout + stderr).not.toMatch(/minted|vouched/);
    }
    expect((await box.tpdm("publish", "--no-build", { env: github })).stderr).toContain("id-token: write");
    const stranger = { GITLAB_CI: "true", MY_INDEX_ID_TOKEN: "other" };
    expect((await box.tpdm("publish", "--no-build", { env: stranger })).stderr).toContain(
      "no such publisher",
    );

    const input = JSON.stringify([
      ["User name", "jo\r"],
      ["Password", "typed-secret\r"],
    ]);
    const command = [...TPDM_COMMAND, "publish", "--no-build"];
    const { stdout } = await box.run(systemPython().path, "-c", onTerminal, ...command, { input });
    expect(stdout).not.toContain("typed-secret");
    expect(uploads[0]?.login).toBe("jo:typed-secret");
  },
);

test.skipIf(!findProgram("gpg", process.env))("--sign sends signatures that verify (needs gpg)", async () => {
  const { box, uploads } = await startService();
  cleanUpLater(() => box.run("gpgconf", "--kill", "gpg-agent"));
  succeeded(
    await box.run("gpg", "--batch", "--passphrase", "", "--quick-gen-key", "key@example.org", "ed25519"),
  );
  const failed = await box.tpdm("publish", "--no-build", "-P", "x", "-S", "-i", "absent@example.org");
  expect([failed.stderr, uploads]).toEqual([expect.stringContaining(`gpg cannot sign ${WHEEL}`), []]);
  await box.ok("publish", "--no-build", "-P", "x", "-S", "-i", "key@example.org");
  expect(uploads).toHaveLength(2);
  for (const { form, file } of uploads) {
    box.write("sent.asc", await (form.get("gpg_signature") as File).text());
    succeeded(await box.run("gpg", "--verify", "sent.asc", `dist/${file.name}`));
  }
});

test.skipIf(!findProgram("openssl", process.env))(
  "a private authority must be named, or the check turned off (needs openssl)",
  async () => {
    const box = createSandbox({ files: ARTIFACTS, env: { PDM_PUBLISH_PASSWORD: "x" } });
    const request =
      "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    succeeded(await box.run("openssl", ...request.split(" ")));
    let received = 0;
    const server = createServer(
      { key: box.read("key.pem"), cert: box.read("ca.pem") },
      (upload, response) => {
        received++;
        upload.resume().on("end", () => response.end());
      },
    );
    await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
    cleanUpLater(() => server.close());
    const publish = [
      "publish",
      "--no-build",
      "-r",
      `https://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    ];
    expect([(await box.tpdm(...publish)).stderr, received]).toEqual([
      expect.stringContaining("certificate"),
      0,
    ]);
    await box.ok(...publish, "--ca-certs", "ca.pem");
    await box.ok(...publish, "--no-verify-ssl");
    expect(received).toBe(4);
  },
);

test("the public services' addresses follow from the default index", () => {
  const context = {
    config: new Config([], {}),
    env: {},
    cwd: ".",
    project: loadProject(createSandbox().project),
  };
  const { host } = new URL(DEFAULT_INDEX_URL);
  expect(findRepository(context, {})).toMatchObject({
    url: `https://upload.${host}/legacy/`,
    website: `https://${host}`,
  });
  expect(findRepository(context, { repository: `https://test.${host}/legacy/` }).name).toBe("testpypi");
});

test.each([
  [409, "", true],
  [400, "Repository does not allow updating assets", true],
  [400, "File name has already been taken", true],
  [403, "Not enough permissions to overwrite artifact", true],
  [403, "Invalid token", false],
  [400, "Invalid classifier", false],
])("HTTP %d %s means that the file is there: %s", (status, text, expected) => {
  expect(meansAlreadyThere(status, text)).toBe(expected);
});

test("a refusal that is explained only in the status line is shown, and --skip-existing reads it", async () => {
  const { origin } = await startIndex([], {
    intercept: (_, response) => !!response.writeHead(400, "hosted/demo-1.0 cannot be updated").end(),
  });
  const box = createSandbox({ files: { ...sourceTree(RELEASE), ...ARTIFACTS } });
  const publish = ["publish", "--no-build", "-r", origin, "-P", "token"];
  expect((await box.tpdm(...publish)).stderr).toMatch(/HTTP 400.*cannot be updated.*--skip-existing/s);
  expect((await box.ok(...publish, "--skip-existing")).stderr).toContain(`Skipped ${SDIST}`);
});
