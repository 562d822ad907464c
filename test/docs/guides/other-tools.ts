/** Makes the projects that the guides for users of PDM, uv and Poetry start from, each locked by that tool. */
import type { Index } from "../../helpers/index-server.js";
import type { Files } from "../../helpers/packages.js";
import { installPeers, installTools } from "../../helpers/python-tools.js";
import { codeBlocks, readPage } from "../markdown.js";
import type { Shell } from "./shell.js";

/** Writes the `pyproject.toml` that the page opens with, and gives its text. */
async function startProject(shell: Shell, guide: string, files: Files = {}): Promise<string> {
  const text = `${codeBlocks(readPage(`docs/guides/${guide}.md`))[0]?.text}\n`;
  await shell.ok("git init -q shop && cd shop");
  shell.write({ "pyproject.toml": text, ".gitignore": ".venv\n", ...files });
  return text;
}

const COMMIT = "git add . && git commit -qm Start";

export async function startPdmProject(shell: Shell): Promise<void> {
  shell.addProgram("pdm", (await installPeers())("pdm"));
  await startProject(shell, "from-pdm");
  await shell.ok(`pdm install && ${COMMIT}`);
}

export async function startUvProject(shell: Shell): Promise<void> {
  shell.addProgram("uv", (await installPeers())("uv"));
  await startProject(shell, "from-uv");
  await shell.ok("uv init -q --lib --no-workspace --build-backend pdm libs/utils");
  await shell.ok(`uv lock --upgrade-package click==8.1.7 && ${COMMIT}`);
}

export async function startPoetryProject(shell: Shell, mirror: Index): Promise<void> {
  shell.addProgram("poetry", (await installTools("poetry==2.1.3"))("poetry"));
  const text = await startProject(shell, "from-poetry", { "shop/__init__.py": "" });
  // Poetry takes an index only from the project's file, so it locks a copy that names the mirror.
  const source = `[[tool.poetry.source]]\nname = "mirror"\nurl = "${mirror.url}"\n`;
  shell.write({ "pyproject.toml": text.replace('"^8.1"', '"8.1.7"') + source });
  await shell.ok("POETRY_VIRTUALENVS_CREATE=false POETRY_KEYRING_ENABLED=false poetry lock");
  shell.write({ "pyproject.toml": text });
  await shell.ok(COMMIT);
}
