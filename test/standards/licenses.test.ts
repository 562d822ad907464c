/** Tests how licences are read from metadata and judged against a policy. */
import { expect, test } from "vitest";
import { declaredLicenses, licenseFields } from "../../src/standards/license/declared.js";
import { type SingleLicense, tryParseLicense } from "../../src/standards/license/expression.js";
import { judgeLicenses } from "../../src/standards/license/policy.js";
import { parseHeaders } from "../../src/standards/metadata.js";

const OSI = "Classifier: License :: OSI Approved ::";
const declared = (metadata: string): ReturnType<typeof declaredLicenses> =>
  declaredLicenses(licenseFields(parseHeaders(metadata)));
const list = (text: string): SingleLicense[] =>
  text.split(",").flatMap((each) => (each ? (tryParseLicense(each) as SingleLicense) : []));

test.each([
  [`License-Expression: mit or apache-2.0\nLicense: GPL\n${OSI} BSD License`, ["MIT OR Apache-2.0"]],
  ["License: The Apache License, Version 2.0", ["Apache-2.0"]],
  ["License: GPL-3.0+", ["GPL-3.0-or-later"]],
  ["License: GPLv2", ["GPL-2.0-only"]],
  [`License: BSD 3-Clause License\n${OSI} BSD License`, ["BSD-3-Clause"]],
  [`License: BSD\n${OSI} BSD License`, ["BSD License"]],
  [`License: UNKNOWN\n${OSI} MIT License\nClassifier: License :: OSI Approved`, ["MIT"]],
  [`License: MIT License\n        Copyright someone\n${OSI} ISC License (ISCL)`, ["ISC"]],
  [`License: GPL\n${OSI} MIT License`, ["GPL", "MIT"]],
  [
    `License: Dual License\n${OSI} BSD License\n${OSI} Apache Software License`,
    ["BSD License", "Apache-2.0"],
  ],
  [`${OSI} Mozilla Public License 2.0 (MPL 2.0)`, ["MPL-2.0"]],
  [`${OSI} GNU Lesser General Public License v3 or later (LGPLv3+)`, ["LGPL-3.0-or-later"]],
  [`${OSI} GNU Affero General Public License v3`, ["AGPL-3.0-only"]],
  ["License: MIT (non-commercial use only)", ["MIT (non-commercial use only)"]],
  ["License: BSD or Public Domain", ["BSD or Public Domain"]],
  ["Name: bare", []],
])("%j declares %j", (metadata, names) => {
  expect(declared(metadata).map(({ name }) => name)).toEqual(names);
});

test.each([
  // The expression, then `allow`, `deny`, the package's exceptions and the verdict.
  ["MIT OR GPL-3.0-only", "MIT", "", "", "allowed"],
  ["MIT AND GPL-3.0-only", "MIT", "", "", "refused"],
  ["MIT OR GPL-3.0-only", undefined, "GPL-3.0-only", "", "allowed"],
  ["MIT AND GPL-3.0-only", undefined, "GPL-3.0", "", "refused"],
  ["MIT OR ISC AND Zlib", "MIT", "", "", "allowed"],
  ["(MIT OR ISC) AND Zlib", "MIT", "", "", "refused"],
  ["Apache-2.0 WITH LLVM-exception", "Apache-2.0", "", "", "allowed"],
  ["Apache-2.0", "Apache-2.0 WITH LLVM-exception", "", "", "refused"],
  ["GPL-2.0-only WITH Classpath-exception-2.0", undefined, "GPL-2.0-only", "", "refused"],
  [
    "GPL-2.0-only WITH Classpath-exception-2.0",
    "GPL-2.0-only WITH Classpath-exception-2.0",
    "GPL-2.0-only",
    "",
    "allowed",
  ],
  ["GPL-2.0-or-later", "GPL-3.0-only", "", "", "allowed"],
  ["GPL-3.0-or-later", undefined, "GPL-3.0-only", "", "refused"],
  ["GPL-3.0-only", undefined, "GPL-2.0-or-later", "", "refused"],
  ["LGPL-3.0-only", undefined, "GPL-3.0-only", "", "allowed"],
  ["MIT AND GPL-3.0-only", "MIT", "GPL-3.0-only", "GPL-3.0-only", "allowed"],
  ["AGPL-3.0-only", "MIT", "", "GPL-3.0-only", "refused"],
  ["BSD", "BSD-2-Clause,BSD-3-Clause", "", "", "allowed"],
  ["BSD", "BSD-3-Clause", "", "", "refused"],
  ["BSD", "MIT", "", "BSD-3-Clause", "allowed"],
  ["GPL", undefined, "GPL-3.0-only", "", "refused"],
  ["Beer", "MIT", "", "", "unknown"],
  ["Beer", "MIT", "", "Beerware", "allowed"],
])("%s with allow %j, deny %j and exceptions %j is %s", (text, allow, deny, excepted, verdict) => {
  const rules = {
    allow: allow === undefined ? undefined : list(allow),
    deny: list(deny),
    excepted: list(excepted),
  };
  expect(judgeLicenses(declared(`License: ${text}`), rules).kind).toBe(verdict);
});
