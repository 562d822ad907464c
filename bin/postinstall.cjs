// Makes the installed `tpdm` start with the shell lines of tpdm.cjs, where there is a shell.
// If this does not run, tpdm still works, with the limits that docs/reference/scripts.md lists.
const fs = require("node:fs");
const path = require("node:path");

const isCheckout = fs.existsSync(path.join(__dirname, "..", "src"));
if (process.platform !== "win32" && !isCheckout && fs.existsSync("/bin/sh")) {
  const entry = path.join(__dirname, "npm-entry.cjs");
  // The old file may be a hard link into a package manager's store, so it is replaced and not written to.
  fs.writeFileSync(`${entry}.new`, fs.readFileSync(path.join(__dirname, "tpdm.cjs")), { mode: 0o755 });
  fs.renameSync(`${entry}.new`, entry);
}
