#!/usr/bin/env node
// The program that npm links as `tpdm`. npm builds its Windows shims from the first line, so that must name Node.
// On other systems, postinstall.cjs replaces this file with tpdm.cjs, which starts in a shell.
require("./tpdm.cjs");
