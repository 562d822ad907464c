// Values that the bundler and the test runner inline; src/globals.d.ts declares them.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const { PackageURL, UrlConverter } = createRequire(import.meta.url)("@socketregistry/packageurl-js");
const { version } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));
const projectPage = UrlConverter.toDownloadUrl(PackageURL.fromString("pkg:pypi/name@1")).url;

export const constants = {
  TPDM_VERSION: JSON.stringify(version),
  IS_EXECUTABLE: "false",
  DEFAULT_INDEX_URL: JSON.stringify(projectPage.replace(/\/name\/$/, "")),
};
