/** Lists the error codes of one area, each with its cause and its cure: tasks and scripts. */
export const RUNNING_ERRORS = {
  "cannot-start": ["The system could not start a program.", "Check its permissions and its `#!` line."],
  "command-exists": [
    "A tool's command would replace another file in the `bin` directory.",
    "Remove that file, or add `--force` if it belongs to another tool.",
  ],
  "env-file": [
    "An env file holds something that a variable cannot.",
    "Correct the line that the message names.",
  ],
  "hook-failed": ["A hook, such as `post_install`, failed.", "Fix the hook, or leave it out with `--skip`."],
  "invalid-script": ["A script's inline metadata cannot be read.", "Correct its `# /// script` block."],
  "no-command": ["The tool's package has no such command.", "Name the right package with `--from`."],
  "no-matrix": ["The project has no matrix of that name.", "See which it has with `tpdm matrix --list`."],
  "no-tool": ["The tool is not installed, not recorded, or not available here.", "See `tpdm tool list`."],
  "no-working-dir": ["The working directory does not exist.", "Create it, or correct `working_dir`."],
  "nothing-to-run": ["A member of the workspace, or its task, does not exist.", "Correct the name."],
  "unknown-changes": [
    "git cannot say what has changed since a revision.",
    "Correct the revision, or fetch more history.",
  ],
  "program-not-found": [
    "The name is neither a task nor a program on `PATH`.",
    "Install the program, or correct the name.",
  ],
} as const;
