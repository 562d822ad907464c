/** Lists the error codes of one area, each with its cause and its cure: Pythons and virtual environments. */
export const ENVIRONMENTS_ERRORS = {
  "ambiguous-python": [
    "The name fits several installed Pythons.",
    "Give the full name that the message lists.",
  ],
  "bad-interpreter": [
    "A Python does not run, or a venv has lost its Python.",
    "Choose another with `tpdm use`.",
  ],
  "conda-base": [
    "The global project would change conda's base environment.",
    "Activate another environment.",
  ],
  "externally-managed": [
    "The system's package manager owns this Python (PEP 668).",
    "Use a venv, or set `install.break_system_packages`.",
  ],
  "invalid-catalog": ["The catalog of Python downloads cannot be read.", "Check the mirror that serves it."],
  "invalid-name": ["A venv or link cannot have that name.", "Use a name without path separators."],
  "no-download": [
    "There is no Python to download for the request.",
    "Ask for another version, or install it yourself.",
  ],
  "no-python": ["No Python on this machine fits the request.", "Run `tpdm python install`."],
  "no-venv": ["The project has no such virtual environment.", "See which it has with `tpdm venv list`."],
  "not-a-venv": ["The directory holds more than a virtual environment.", "Move your files out of it first."],
  "python-exists": ["A link to a Python of that name already exists.", "Remove it, or choose another name."],
  "venv-exists": ["The virtual environment already exists.", "Add `--force` to replace it."],
  "venv-failed": [
    "The virtual environment could not be created.",
    "Read the output, or choose another Python.",
  ],
} as const;
