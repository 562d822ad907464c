/** Lists the error codes of one area, each with its cause and its cure: building and installing. */
export const INSTALLING_ERRORS = {
  "bad-archive": [
    "A wheel or source distribution is damaged or invalid.",
    "Use another release, and tell its author.",
  ],
  "bad-journal": [
    "A newer tpdm left an unfinished change in the environment.",
    "Sync with that version of tpdm.",
  ],
  "build-cycle": [
    "A package needs itself in order to be built.",
    "Allow a wheel for one package in the cycle.",
  ],
  "build-failed": ["A package's build backend failed.", "Read the end of its output, under the error."],
  cache: ["An entry in the cache is damaged.", "Run the command again, or `tpdm cache clear`."],
  "file-in-the-way": [
    "`sync --target` would overwrite a file that tpdm did not write.",
    "Move the file, or name another directory.",
  ],
  "invalid-patch": [
    "A patch file is malformed, or the change is one that a patch cannot hold.",
    "Correct the patch, or undo that change.",
  ],
  "needs-backend": [
    "tpdm cannot write an editable wheel by itself.",
    "Do nothing: tpdm then calls the backend.",
  ],
  "no-distribution": ["The path is not a wheel or a source distribution.", "Correct the path."],
  "no-file": [
    "A package has no file for this machine, or a named file is absent.",
    "Use a release that has one.",
  ],
  "no-patch": ["There is no patch to remove, or no edit to commit.", "Start one with `tpdm patch NAME`."],
  "not-a-project": [
    "A directory has neither `pyproject.toml` nor `setup.py`.",
    "Correct the path or `subdirectory`.",
  ],
  "not-installed": ["The package is not in the project's environment.", "Run `tpdm install`."],
  "patch-failed": [
    "A patch does not fit the locked version of its package.",
    "Rework it with `tpdm patch NAME`, or drop it with `--remove`.",
  ],
  "unsafe-archive": ["An archive would write outside its place.", "Do not install it, and tell its author."],
} as const;
