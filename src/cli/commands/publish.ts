/** Declares `tpdm publish`. */
import { defineCommand } from "../args/command.js";
import { projectFlags, skipFlag } from "../args/common-flags.js";
import { text, toggle, usageError } from "../args/flag.js";

export const command = defineCommand({
  details:
    "tpdm builds the project first. If you give no password, it tries the keyring, netrc and trusted publishing, and then asks you.",
  flags: {
    repository: text(
      "-r, --repository <name>",
      "pypi (the default), testpypi, a name from the settings, or a URL",
      "PDM_PUBLISH_REPO",
    ),
    username: text("-u, --username <name>", "The user name (default: __token__)", "PDM_PUBLISH_USERNAME"),
    password: text("-P, --password <secret>", "The password or token", "PDM_PUBLISH_PASSWORD"),
    sign: toggle("-S, --sign", "Sign each file with gpg"),
    identity: text("-i, --identity <key>", "The key to sign with"),
    comment: text("-c, --comment <text>", "Send this comment with each file"),
    noBuild: toggle("--no-build", "Upload the files that are already built"),
    dest: text("-d, --dest <dir>", "The project's directory of distributions (default: dist)"),
    skipExisting: toggle("--skip-existing", "Skip files that the index already has"),
    noVerifySsl: toggle("--no-verify-ssl, --no-very-ssl", "Do not check the server's certificate"),
    caCerts: text("--ca-certs <file>", "Trust the CA certificates in this file", "PDM_PUBLISH_CA_CERTS"),
    ...skipFlag,
    project: projectFlags.project,
  },
  examples: [
    "publish",
    "publish -r testpypi --skip-existing",
    "publish --no-build -r https://example.org/upload/",
  ],
  async run(values, _args, cli) {
    if (values.identity && !values.sign) throw usageError("--identity needs --sign");
    if (values.noVerifySsl && values.caCerts && values.caCerts !== cli.env.PDM_PUBLISH_CA_CERTS)
      throw usageError("--no-verify-ssl and --ca-certs cannot be used together");
    const { publishProject } = await import("../../operations/publish/publish.js");
    const pages = await publishProject(await cli.open(), values);
    for (const page of pages) cli.terminal.print(page);
  },
});
