/** Lists the error codes of one area, each with its cause and its cure: tasks and scripts. */
export const RUNNING_ERRORS = {
  "cannot-start": ["The system could not start a program.", "Check its permissions and its `#!` line."],
  "env-file": [
    "An env file holds something that a variable cannot.",
    "Correct the line that the message names.",
  ],
  "hook-failed": ["A hook, such as `post_install`, failed.", "Fix the hook, or leave it out with `--skip`."],
  "invalid-script": ["A script's inline metadata cannot be read.", "Correct its `# /// script` block."],
  "no-matrix": ["The project has no matrix of that name.", "See which it has with `tpdm matrix list`."],
  "no-working-dir": ["The working directory does not exist.", "Create it, or correct `working_dir`."],
  "program-not-found": [
    "The name is neither a task nor a program on `PATH`.",
    "Install the program, or correct the name.",
  ],
} as const;
