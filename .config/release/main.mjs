// `npm run dist` builds the executable and its wheel for this machine, in release/.
//
//   --all               also builds a wheel and an archive for every platform, with checksums
//   --platform NAME     builds for that platform instead of this machine's
//   --executable-only   leaves the wheel out
//   --out DIRECTORY     writes there instead of in release/
import { createHash } from "node:crypto";
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import { parseArgs } from "node:util";
import { root } from "../bundler.mjs";
import { writeArchive, writeWheel } from "./archives.mjs";
import { bundle, compile } from "./executable.mjs";
import { licenseFiles } from "./notices.mjs";
import { hostPlatform, PLATFORMS, platformNamed } from "./platforms.mjs";

/** The files that an earlier build wrote. A wheel of another version would spoil `pip install release/*.whl`. */
const OUTPUT = /^(tpdm-.+\.(whl|zip|tar\.gz)|SHA256SUMS)$/;

async function release(options, scratch) {
  if (options.all && options["executable-only"]) throw new Error("--all cannot go with --executable-only");
  const bare = options.platform ? platformNamed(options.platform) : hostPlatform();
  const out = resolve(options.out ?? join(root, "release"));
  const report = (name) => {
    const path = join(out, name);
    console.log(`${relative(".", path)} (${(statSync(path).size / 1e6).toFixed(1)} MB)`);
  };
  mkdirSync(out, { recursive: true });
  for (const name of readdirSync(out)) if (OUTPUT.test(name)) rmSync(join(out, name));

  const inputs = await bundle(scratch);
  const packed = [];
  for (const platform of options.all ? PLATFORMS : [bare]) {
    const name = `tpdm${platform.suffix}`;
    compile(scratch, platform, join(scratch, name));
    if (platform === bare) {
      // A program that is running cannot be written over, but it can be unlinked.
      rmSync(join(out, name), { force: true });
      copyFileSync(join(scratch, name), join(out, name));
      report(name);
    }
    if (options["executable-only"]) continue;
    const contents = [out, platform, readFileSync(join(scratch, name)), licenseFiles(inputs)];
    const names = await Promise.all([
      writeWheel(...contents),
      ...(options.all ? [writeArchive(...contents)] : []),
    ]);
    names.forEach(report);
    packed.push(...names);
  }
  if (!options.all) return;
  const sum = (name) =>
    createHash("sha256")
      .update(readFileSync(join(out, name)))
      .digest("hex");
  writeFileSync(join(out, "SHA256SUMS"), packed.map((name) => `${sum(name)}  ${name}\n`).join(""));
}

const scratch = mkdtempSync(join(tmpdir(), "tpdm-dist-"));
try {
  const { values } = parseArgs({
    options: {
      all: { type: "boolean" },
      platform: { type: "string" },
      "executable-only": { type: "boolean" },
      out: { type: "string" },
    },
  });
  await release(values, scratch);
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
