/** Writes a workload's project into a directory. Most are copied from `workloads/`, and the rest are generated. */
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY } from "../helpers/machine.js";
import { generatedProject, generatedSize } from "./generated.js";

export const WORKLOADS: string = join(REPOSITORY, "test", "bench", "workloads");

const SOURCE_FILES = 2000;
const FILES_IN_A_PACKAGE = 20;

export function writeWorkload(name: string, project: string): void {
  mkdirSync(project, { recursive: true });
  const size = generatedSize(name);
  if (size) writeFileSync(join(project, "pyproject.toml"), generatedProject(size));
  else if (name === "many-files") writeManyFiles(project);
  else cpSync(join(WORKLOADS, name), project, { recursive: true });
}

function writeManyFiles(project: string): void {
  writeWorkload("library", project);
  for (let i = 0; i < SOURCE_FILES; i++) {
    const folder = join(project, "src", "workload_library", `part_${Math.floor(i / FILES_IN_A_PACKAGE)}`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, i % FILES_IN_A_PACKAGE ? `module_${i}.py` : "__init__.py"), `VALUE = ${i}\n`);
  }
}
