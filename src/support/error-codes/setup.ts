/** Lists the error codes of one area, each with its cause and its cure: new and imported projects. */
export const SETUP_ERRORS = {
  "generator-failed": [
    "The project generator, such as cookiecutter, failed.",
    "Read its output above the error.",
  ],
  "invalid-requirements-file": ["A requirements file has a line that cannot be read.", "Correct that line."],
  "invalid-template": [
    "The template has no `pyproject.toml`.",
    "Add one to the template, or choose another.",
  ],
  "no-requirements-file": ["A requirements file cannot be opened.", "Correct its path."],
  "no-template": ["The template does not exist or cannot be cloned.", "Correct its name or address."],
  "setup-failed": ["tpdm could not read the metadata in `setup.py`.", "Read the output under the error."],
  "unknown-format": [
    "tpdm does not know what kind of file this is.",
    "Name the format with `-f`, or give another file.",
  ],
} as const;
