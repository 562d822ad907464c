/** Lists the error codes of one area, each with its cause and its cure: exporting and publishing. */
export const PUBLISHING_ERRORS = {
  export: [
    "Something in the lockfile cannot be written in that format.",
    "Leave it out, or choose another format.",
  ],
  "no-login": ["There is no password or token for the repository.", "Set `PDM_PUBLISH_PASSWORD`."],
  "no-repository": ["No address is set for the repository.", "Set `repository.NAME.url` with `tpdm config`."],
  "not-a-distribution": [
    "The project is not meant to be built.",
    "Set `distribution = true` in `[tool.pdm]`.",
  ],
  "not-a-package": [
    "The project is not a package, so it has no metadata.",
    "Set `distribution = true` in `[tool.pdm]`.",
  ],
  "signing-failed": ["gpg could not sign a file.", "Check the key that `--identity` names."],
  "trusted-publishing": [
    "The repository gave no token for this CI job.",
    "Register the job as a trusted publisher.",
  ],
  "upload-refused": ["The repository refused a file.", "Read its reason under the error."],
} as const;
