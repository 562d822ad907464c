/** Finds or installs the Python that a matrix or `run --python` asks for. */
import { type Interpreter, meetsRequirement, pythonVersion } from "../../python/interpreter.js";
import { parsePythonRequest } from "../../python/request.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import { isDisjoint } from "../../support/range-set.js";
import { type Context, requiredPython } from "../context.js";
import { chooseInterpreter, findPythons, noPython } from "./interpreters.js";
import { environmentOwner } from "./project-venvs.js";

/** Without `wanted`, returns the usual choice. `hint` is for a version that `requires-python` rules out. */
export async function requestedPython(
  context: Context,
  wanted: string | undefined,
  hint = "choose another Python, or widen requires-python",
): Promise<Interpreter> {
  if (wanted === undefined) return chooseInterpreter(context);
  const required = requiredPython(environmentOwner(context));
  const outside = (version: string): TpdmError =>
    new TpdmError(
      "no-python",
      `Python ${version} is outside requires-python "${formatSpecifier(required)}"`,
      { hint },
    );
  const request = parsePythonRequest(wanted);
  if (request && isDisjoint(request.versions.range, required.range)) throw outside(wanted);
  for await (const interpreter of findPythons(context, wanted)) {
    if (meetsRequirement(interpreter, required)) return interpreter;
    if (!request) throw outside(pythonVersion(interpreter));
  }
  if (context.offline) throw await noPython(context, `is ${wanted}`, wanted);
  context.reporter({
    kind: "notice",
    message: `Python ${wanted} is not on this machine, so it will be installed`,
  });
  return (await import("./install-python.js")).installPython(context, { request, forProject: true });
}
