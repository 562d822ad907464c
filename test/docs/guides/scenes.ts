/** Sets up what each page takes for granted, and runs the recipes that a page writes to a file. */
import { buffer } from "node:stream/consumers";
import { expect } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { filesHolding } from "../../helpers/indexes.js";
import { advisory, startOsv } from "../../helpers/osv-server.js";
import type { Release } from "../../helpers/packages.js";
import { LINUX, MAC, WINDOWS } from "../../helpers/pytorch-layout.js";
import { startPdmProject, startPoetryProject, startUvProject } from "./other-tools.js";
import { runDockerfile, runWorkflow } from "./recipes.js";
import type { Shell } from "./shell.js";

interface Scene {
  before?(shell: Shell, mirror: Index): Promise<void>;
  after?(shell: Shell): Promise<void>;
}

const COMPANY_INDEX = "https://packages.example.org";
const TOKEN = "example-token";

export const SCENES: Readonly<Record<string, Scene>> = {
  "docs/guides/from-pdm.md": { before: startPdmProject },
  "docs/guides/from-uv.md": { before: startUvProject },
  "docs/guides/from-poetry.md": { before: startPoetryProject },
  "docs/guides/ci.md": {
    async after(shell) {
      expect(await runWorkflow(shell, ".github/workflows/test.yml")).toContain("1 passed");
      const [, cached] = /path: (.*)/.exec(shell.read(".github/workflows/test.yml")) ?? [];
      await shell.ok(`test "$(tpdm config cache_dir)" = ${cached}`);
      expect(await runDockerfile(shell)).toBe("Hello, world!");
      expect(await shell.ok("python -m pytest || true")).toContain("No module named pytest");
    },
  },
  "docs/guides/monorepo.md": {
    async after(shell) {
      expect(await runDockerfile(shell)).toBe("Hello, world!");
      await shell.ok("rm -r ../last-stage && python -c 'import api, click, core'");
      expect(await shell.ok("python -m pytest || true")).toContain("No module named pytest");
    },
  },
  "docs/guides/pytorch.md": { before: startPytorchIndexes },
  "docs/guides/private-index.md": {
    before: startPrivateIndex,
    async after(shell) {
      expect(filesHolding(shell.box, TOKEN).filter((path) => path.startsWith(shell.box.home))).toEqual([]);
    },
  },
  "docs/guides/publishing.md": { before: startUploadServer },
  "docs/guides/security.md": { before: startVulnerableProject },
};

async function startPrivateIndex(shell: Shell, mirror: Index): Promise<void> {
  const index = await startIndex([{ name: "acme-billing", version: "1.4.0", requires: ["idna"] }], {
    auth: { username: "you", password: TOKEN },
  });
  shell.redirect(COMPANY_INDEX, index.origin);
  // The page says that this release is not installed.
  await mirror.add({ name: "acme-billing", version: "99" });
}

async function startPytorchIndexes(shell: Shell, mirror: Index): Promise<void> {
  const torch = (version: string, tags: string[], ...requires: string[]): Release => ({
    name: "torch",
    version,
    tags,
    requires: ["numpy", ...requires],
    files: { "torch/__init__.py": `__version__ = "${version}"` },
  });
  const cublas = "nvidia-cublas-cu12; sys_platform == 'linux'";
  await mirror.add(
    torch("2.8.0", [...LINUX, ...MAC, ...WINDOWS], cublas),
    { name: "numpy", version: "2.3.0" },
    { name: "nvidia-cublas-cu12", version: "12.8.4.1" },
    { name: "accelerate", version: "1.10.0", requires: ["torch"] },
  );
  // The page says that this numpy is not installed.
  const numpy = { name: "numpy", version: "99" };
  const cpu = await startIndex([torch("2.8.0+cpu", [...LINUX, ...WINDOWS]), torch("2.8.0", MAC), numpy]);
  const cuda = await startIndex([torch("2.8.0+cu128", [...LINUX, ...WINDOWS], cublas), numpy]);
  shell.redirect("https://download.pytorch.org/whl/cpu", cpu.url);
  shell.redirect("https://download.pytorch.org/whl/cu128", cuda.url);
  shell.redirect("https://pypi.org/simple", mirror.url);
}

async function startUploadServer(shell: Shell): Promise<void> {
  const stored = new Set<string>();
  const { origin } = await startIndex([], {
    async intercept(request, response) {
      const { authorization, "content-type": type = "" } = request.headers;
      const form = await new Response(await buffer(request), {
        headers: { "content-type": type },
      }).formData();
      const { name } = form.get("content") as File;
      if (authorization !== `Basic ${btoa(`__token__:${TOKEN}`)}`) response.writeHead(403).end();
      else if (stored.has(name)) response.writeHead(400).end("File already exists.");
      else {
        stored.add(name);
        response.end("OK");
      }
      return true;
    },
  });
  shell.redirect(COMPANY_INDEX, origin);
}

async function startVulnerableProject(shell: Shell, mirror: Index): Promise<void> {
  const parser = { name: "acme-parser", headers: ["License-Expression: MPL-2.0"] };
  await mirror.add(
    { name: "acme-web", version: "3.0", requires: ["acme-parser"], headers: ["License-Expression: MIT"] },
    { ...parser, version: "1.0" },
  );
  await shell.ok("tpdm new -n application shop && cd shop && tpdm add acme-web");
  await mirror.add({ ...parser, version: "1.1" }, { ...parser, version: "2.0" });
  const osv = await startOsv([
    advisory("CVE-2030-0001", parser.name, ["1.0"], "1.1", {
      summary: "The parser hangs on deeply nested input",
      severity: [{ type: "CVSS_V3", score: "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:N/I:N/A:H" }],
    }),
  ]);
  shell.box.env.TPDM_AUDIT_SERVICE_URL = osv.url;
}
