/** Finds the Python interpreters on this machine. */
import { join } from "node:path";
import { homeFolder, searchPath } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { listFolder } from "../support/files.js";
import { type Interpreter, type ProbeOptions, probeInterpreter } from "./interpreter.js";

/** In order of preference. Each is asked about itself only when the one before did not do. */
export async function* findInterpreters(options: ProbeOptions): AsyncGenerator<Interpreter> {
  const pyenv = join(options.env.PYENV_ROOT ?? join(homeFolder(options.env), ".pyenv"), "versions");
  for (const folder of [
    ...searchPath(options.env),
    ...listFolder(pyenv).map((name) => join(pyenv, name, "bin")),
  ]) {
    for (const name of listFolder(folder).filter((file) => /^python(3(\.\d+t?)?)?(\.exe)?$/.test(file))) {
      try {
        yield await probeInterpreter(join(folder, name), options);
      } catch (error) {
        if (!(error instanceof TpdmError)) throw error;
      }
    }
  }
}
