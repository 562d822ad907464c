/** Runs the steps of a Dockerfile or of a GitHub workflow in plain directories, with neither Docker nor GitHub. */
import { cpSync, mkdirSync, renameSync } from "node:fs";
import { basename, join } from "node:path";
import type { Shell } from "./shell.js";

/** Runs the workflow's tpdm steps in a fresh clone of the shell's project, and gives their output. */
export async function runWorkflow(shell: Shell, path: string): Promise<string> {
  const steps = [...shell.read(path).matchAll(/- run: (tpdm .*)/g)].map(([, command]) => command);
  const clone = "git add . && git commit -qm Test && git clone -q . ~/runner && cd ~/runner";
  return shell.ok(`(${[clone, ...steps].join(" && ")})`);
}

/**
 * Builds the Dockerfile in the shell's directory, and gives the output of its CMD. `/app` is a directory that each stage
 * starts empty, and the base image is this machine. The shell is left in the final stage.
 */
export async function runDockerfile(shell: Shell): Promise<string> {
  const context = shell.cwd;
  const ignored = shell.read(".dockerignore").split("\n");
  const app = join(shell.box.root, "app");
  const lastStage = join(shell.box.root, "last-stage");
  let output = "";
  mkdirSync(app);
  for (const line of shell.read("Dockerfile").split("\n").filter(Boolean)) {
    const [instruction, ...words] = line.replaceAll("/app", app).split(" ");
    const operands = words.filter((word) => !/^--(mount|chmod|from)=/.test(word));
    const [source = "", target = ""] = operands;
    if (instruction === "FROM" && !words.includes("AS")) {
      renameSync(app, lastStage);
      mkdirSync(app);
    } else if (instruction === "WORKDIR") await shell.ok(`cd ${source}`);
    else if (instruction === "RUN") await shell.ok(operands.join(" "));
    else if (instruction === "ENV") await shell.ok(`export ${source}`);
    else if (instruction === "CMD") output = await shell.ok(JSON.parse(operands.join(" ")).join(" "));
    else if (words[0]?.startsWith("--from=")) renameSync(source.replace(app, lastStage), target);
    else if (instruction === "COPY" && source !== "tpdm") {
      const folder = join(app, operands.at(-1) ?? "");
      for (const path of operands.slice(0, -1)) {
        const filter = (each: string): boolean => !ignored.includes(basename(each));
        cpSync(join(context, path), join(folder, basename(path)), { recursive: true, filter });
      }
    } else if (instruction !== "FROM" && instruction !== "COPY") throw new Error(`cannot run "${line}"`);
  }
  return output;
}
