/** `[build-system]`, with the defaults for a project that has none. */
import { resolve } from "node:path";
import { loadProject } from "../project/project.js";
import { TpdmError } from "../support/errors.js";
import { isFile, isInside } from "../support/files.js";

export interface BuildSystem {
  readonly requires: readonly string[];
  readonly backend: string;
  /** Absolute, and inside the source tree. */
  readonly backendPath: readonly string[];
}

export function readBuildSystem(tree: string, subject: string): BuildSystem {
  const project = loadProject(tree, process.cwd());
  if (!project.exists && !isFile(resolve(tree, "setup.py")) && !isFile(resolve(tree, "setup.cfg"))) {
    throw new TpdmError(
      "not-a-project",
      `cannot build ${subject}: it has neither pyproject.toml nor setup.py`,
    );
  }
  const table = project.document.at("build-system");
  const backend = table.at("build-backend").string();
  const requires = table.at("requires").strings();
  if (!backend) {
    const hasSetuptools = requires.some((line) => /^setuptools(?![\w.-])/i.test(line));
    return {
      requires: hasSetuptools ? requires : [...requires, "setuptools>=61"],
      backend: "setuptools.build_meta:__legacy__",
      backendPath: [],
    };
  }
  const field = table.at("backend-path");
  const backendPath = (typeof field.value === "string" ? [field.value] : field.strings()).map((path) =>
    resolve(tree, path),
  );
  if (!backendPath.every((path) => isInside(tree, path)))
    throw field.error("must stay inside the source tree");
  return { requires, backend, backendPath };
}
