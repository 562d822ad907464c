/** Runs the real PDM, uv, pip and `packaging` in a sandbox. The first call installs them. */
import { installPeers } from "../test/helpers/python-tools.js";
import {
  type Arguments,
  createSandbox,
  type Outcome,
  type Sandbox,
  splitArguments,
  succeeded,
} from "../test/helpers/sandbox.js";

export { installPeers, installTools } from "../test/helpers/python-tools.js";

export function pdm(box: Sandbox, ...args: Arguments): Promise<Outcome> {
  return runPeer(box, "pdm", args, { PDM_CHECK_UPDATE: "false" });
}

export function uv(box: Sandbox, ...args: Arguments): Promise<Outcome> {
  return runPeer(box, "uv", args, { UV_DEFAULT_INDEX: box.env.PDM_PYPI_URL, UV_PYTHON_DOWNLOADS: "never" });
}

/** The Python that has `packaging`, `dotenv`, `build`, `pip` and `pdm`. Its pip uses the sandbox's index. */
export function peerPython(box: Sandbox, ...args: Arguments): Promise<Outcome> {
  return runPeer(box, "python", args, {
    PIP_INDEX_URL: box.env.PDM_PYPI_URL,
    PIP_DISABLE_PIP_VERSION_CHECK: "1",
  });
}

/** Runs a script that reads JSON from standard input and prints JSON. */
export async function askPython<T>(script: string, input: unknown): Promise<T> {
  const outcome = await peerPython(createSandbox(), "-c", script, { input: JSON.stringify(input) });
  return JSON.parse(succeeded(outcome).stdout);
}

async function runPeer(box: Sandbox, name: string, args: Arguments, env: Sandbox["env"]): Promise<Outcome> {
  const [words, options] = splitArguments(args);
  const program = (await installPeers())(name);
  return box.run(program, ...words, { ...options, env: { ...env, ...options.env } });
}
