/** Lists the error codes of one area, each with its cause and its cure: any command. */
export const GENERAL_ERRORS = {
  "editor-failed": ["The editor exited with an error.", "Name another in `EDITOR`."],
  "file-system": [
    "A file cannot be read or written.",
    "Check its permissions, and the free space on the disk.",
  ],
  internal: ["tpdm has a bug.", "Run the command again with `-v`, and report the output."],
  interrupted: ["The command was stopped before it finished.", "Run it again."],
  limit: ["An input is larger than one of tpdm's limits.", "Make it smaller; the message gives the limit."],
  unsupported: ["tpdm does not do this.", "Follow the hint under the error."],
  usage: ["The command line, or a library call, is wrong.", "See `tpdm COMMAND --help`."],
} as const;
