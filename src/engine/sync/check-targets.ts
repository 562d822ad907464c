/** Checks that one of the lockfile's targets covers the interpreter. */
import type { Lock, LockTarget } from "../../lockfile/lock.js";
import { describeTarget } from "../../lockfile/target.js";
import { type Interpreter, meetsRequirement, pythonVersion } from "../../python/interpreter.js";
import { evaluateMarker, parseMarker } from "../../standards/marker/expression.js";
import { formatPlatform, parsePlatform } from "../../standards/platform.js";
import { parseSpecifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import type { Context } from "../context.js";
import { lockName } from "../read-lockfile.js";

/** Refuses a lockfile that was made for other Pythons or platforms, since packages could be missing from it. */
export function checkLockCovers(context: Context, lock: Lock, interpreter: Interpreter): void {
  const { targets, environments = [] } = lock;
  const inTargets = targets.length === 0 || targets.some((target) => covers(target, interpreter));
  if (
    inTargets &&
    (environments.length === 0 ||
      environments.some((text) => evaluateMarker(parseMarker(text), interpreter.markers)))
  )
    return;
  const platform = formatPlatform(interpreter.platform);
  const flags = `--python "==${interpreter.python.join(".")}.*"${targets.some((target) => target.platform) ? ` --platform ${platform}` : ""}`;
  throw new TpdmError(
    "lock-target",
    `${lockName(context)} does not cover Python ${pythonVersion(interpreter)} on ${platform}`,
    {
      detail: (inTargets ? environments : targets.map(describeTarget))
        .map((text) => `it is for ${text}`)
        .join("\n"),
      hint: `switch Python with \`tpdm use\`, or add this one with \`tpdm lock --append ${flags}\``,
    },
  );
}

function covers(target: LockTarget, interpreter: Interpreter): boolean {
  if (!meetsRequirement(interpreter, parseSpecifier(target.requiresPython))) return false;
  if (
    target.implementation &&
    (target.implementation !== interpreter.implementation || !target.gilDisabled === interpreter.freeThreaded)
  )
    return false;
  const platform = target.platform ? parsePlatform(target.platform) : interpreter.platform;
  return platform.os === interpreter.platform.os && platform.arch === interpreter.platform.arch;
}
