/** Lists the error codes of one area, each with its cause and its cure: resolving and lockfiles. */
export const LOCKING_ERRORS = {
  "ambiguous-lock": ["The lockfile has two versions of a package for this machine.", "Run `tpdm lock`."],
  "bad-metadata": [
    "A package's metadata is invalid, or names another package.",
    "Use another release of it.",
  ],
  "conflicting-groups": [
    "Groups that `conflicts` keeps apart were asked for together, or one group includes both.",
    "Choose one of them with `-G`.",
  ],
  "conflicting-sources": [
    "Two entries under `[tool.pdm.resolution.sources]` take a package from different sources in the same place.",
    "Declare their groups in `conflicts`, or give them markers that exclude each other.",
  ],
  "conflicting-links": [
    "A package is required from two different URLs or paths.",
    "Use one, or add an override.",
  ],
  git: [
    "A git setting for the merge driver could not be changed.",
    "Run the command inside a git repository.",
  ],
  "foreign-source": [
    "A table of uv or Poetry ties a package to a directory, a repository or an index that tpdm does not know of.",
    "Run `tpdm import pyproject.toml`.",
  ],
  "group-not-locked": [
    "The lockfile lacks a group that the command needs.",
    "Run `tpdm lock -G` with that group.",
  ],
  "invalid-lock": ["Another tool's lockfile cannot be read.", "Write it again with that tool."],
  "lock-conflict": [
    "The lockfile has an unresolved merge conflict.",
    "Run `tpdm lock`, which keeps both sides' pins.",
  ],
  "lock-target": [
    "The lockfile does not cover this Python or platform.",
    "Add the target with `tpdm lock --append`.",
  ],
  "marker-too-complex": [
    "The markers combine in too many ways.",
    "Narrow `requires-python` or the lockfile's targets.",
  ],
  "no-dependencies": [
    "The lockfile does not record what its packages depend on.",
    "Write it with `tpdm lock`.",
  ],
  "no-lock": ["There is no lockfile.", "Run `tpdm lock` or `tpdm install`."],
  "no-solution": [
    "No set of versions meets every requirement.",
    "Loosen a requirement that the explanation names.",
  ],
  "not-locked": ["The package is not in the lockfile.", "Check its name with `tpdm list`."],
  "stale-lock": ["The lockfile no longer matches the project.", "Run `tpdm lock --update-reuse`."],
  "unknown-revision": [
    "The argument is neither a file nor a git revision.",
    "Correct it, or fetch the revision.",
  ],
} as const;
