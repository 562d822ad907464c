/** Declares the flags of the commands that lock and install. Their names are those of the operations' options. */
import { buildFlags, dryRunFlag, lockfileFlag, projectFlags, skipFlag, venvFlag } from "./common-flags.js";
import { either, repeated, toggle } from "./flag.js";

export const jsonFlag = { json: toggle("--json", "Print the changes, or the error, as JSON") };

export const installFlags = {
  noSelf: toggle("--no-self", "Do not install the project itself", "PDM_NO_SELF"),
  noEditable: toggle("--no-editable", "Install editable packages as ordinary copies", "PDM_NO_EDITABLE"),
  failFast: toggle("-x, --fail-fast", "Stop at the first package that fails"),
  ...buildFlags,
  ...dryRunFlag,
  ...jsonFlag,
  ...venvFlag,
  ...skipFlag,
  ...lockfileFlag,
  ...projectFlags,
};

export const policyFlags = {
  overrideFiles: repeated(
    "--override <file>",
    "Override requirements with those in this file or URL",
    "PDM_OVERRIDE",
  ),
  constraintFiles: repeated(
    "--constraint <file>",
    "Limit versions to the constraints in this file or URL",
    "TPDM_CONSTRAINT",
  ),
};

const frozen = toggle("--frozen-lockfile, --no-lock", "Do not write the lockfile", "PDM_FROZEN_LOCKFILE");

export const frozenFlag = {
  frozen: {
    ...frozen,
    read: (...[given, env]: Parameters<typeof frozen.read>) =>
      frozen.read(given, { PDM_FROZEN_LOCKFILE: env.PDM_FROZEN_LOCKFILE ?? env.PDM_NO_LOCK }),
  },
};

export const editFlags = {
  noSync: toggle("--no-sync", "Leave the environment as it is"),
  ...frozenFlag,
  ...policyFlags,
  ...installFlags,
};

export const versionFlags = {
  save: either(
    ["--save-minimum", "minimum", "Write >=1.2.3 (the default)"],
    ["--save-compatible", "compatible", "Write ~=1.2"],
    ["--save-safe-compatible", "safe_compatible", "Write ~=1.2.3"],
    ["--save-exact", "exact", "Write ==1.2.3"],
    ["--save-wildcard", "wildcard", "Write no constraint"],
  ),
  update: either(
    ["--update-reuse", "reuse", "Keep the locked versions of other packages (the default)"],
    ["--update-reuse-installed", "reuse-installed", "Keep the installed versions"],
    ["--update-eager", "eager", "Also update the dependencies of these packages"],
    ["--update-all", "all", "Update every package"],
  ),
  prerelease: either(
    ["--pre, --prerelease", true, "Allow pre-releases of these packages"],
    ["--stable", false, "Forbid pre-releases of these packages"],
  ),
  unconstrained: toggle("-u, --unconstrained", "Ignore the project's constraints, and write new ones"),
};
