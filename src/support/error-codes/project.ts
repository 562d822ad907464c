/** Lists the error codes of one area, each with its cause and its cure: the project and its files. */
export const PROJECT_ERRORS = {
  "changed-meanwhile": [
    "Another program changed `pyproject.toml` while tpdm was working.",
    "Run the command again.",
  ],
  "dynamic-version": [
    "The project's version comes from git or from code, so tpdm cannot set it.",
    "Tag the commit, or change that code.",
  ],
  encoding: ["A file is in an encoding that tpdm cannot read.", "Save the file as UTF-8."],
  "invalid-config": [
    "A setting is unknown, is not set, or has a wrong value.",
    "Correct it with `tpdm config`.",
  ],
  "invalid-date": ["A value is not a date, a timestamp or a span.", "Write it as `2025-01-31` or `7d`."],
  "invalid-group": [
    "A group's name has characters that a name cannot have.",
    "Use letters, digits, `-`, `_` and `.`.",
  ],
  "invalid-marker": [
    "An environment marker does not follow PEP 508.",
    "Correct it where the message points.",
  ],
  "invalid-platform": ["A platform's name is unknown.", "Use a name such as `linux`, `macos` or `windows`."],
  "invalid-requirement": ["A requirement does not follow PEP 508.", "Correct it where the message points."],
  "invalid-specifier": [
    "A version specifier does not follow PEP 440.",
    "Write it as `>=1.2,<2`, for example.",
  ],
  "invalid-toml": ["A file is not valid TOML.", "Correct the line that the message names."],
  "invalid-value": [
    "A key in a project file or lockfile has a wrong value.",
    "Correct the key that the message names.",
  ],
  "invalid-version": [
    "A version is missing or does not follow PEP 440, or a bump would not raise it.",
    "Write it as `1.2.0`, for example, or bump a larger part.",
  ],
  "no-project": [
    "There is no `pyproject.toml` here or above.",
    "Run `tpdm init`, or name the project with `-p`.",
  ],
  "not-listed": ["The package to remove is not in that group.", "Name its group with `-G` or `-d`."],
  "unknown-group": [
    "The project has no group of that name.",
    "Correct the name, or add a package to the group.",
  ],
  "unknown-member": [
    "The workspace has no member of the name that `--package` was given.",
    "Use the `name` in the member's `pyproject.toml`.",
  ],
} as const;
