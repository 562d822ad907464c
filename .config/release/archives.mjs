// Packs an executable as a wheel, and as an archive for those who copy one file.
import { createHash } from "node:crypto";
import { createWriteStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { Header } from "tar";
import { ZipFile } from "yazl";
import { root } from "../bundler.mjs";

const read = (...path) => readFileSync(join(root, ...path));
const { name, version, description } = JSON.parse(read("package.json"));
/** A fixed date makes two builds of one commit equal. A zip file stores local time, so this is local too. */
const ZIP_DATE = new Date(2000, 0, 1);

/** Each file is `[path, content, isProgram]`. */
function writeZip(path, files) {
  const zip = new ZipFile();
  for (const [file, content, isProgram] of files) {
    const mode = isProgram ? 0o100755 : 0o100644;
    zip.addBuffer(Buffer.from(content), file, { mode, mtime: ZIP_DATE, forceDosTimestamp: true });
  }
  zip.end();
  return pipeline(zip.outputStream, createWriteStream(path));
}

function writeTarball(path, files) {
  const blocks = files.flatMap(([file, content, isProgram]) => {
    const data = Buffer.from(content);
    const mode = isProgram ? 0o755 : 0o644;
    const header = new Header({
      path: file,
      type: "File",
      mode,
      size: data.length,
      mtime: new Date("2000-01-01"),
    });
    header.encode();
    return [header.block, data, Buffer.alloc(-data.length & 511)];
  });
  return pipeline([...blocks, Buffer.alloc(1024)], createGzip(), createWriteStream(path));
}

function metadata(licenses) {
  const fields = [
    "Metadata-Version: 2.4",
    `Name: ${name}`,
    `Version: ${version}`,
    `Summary: ${description}`,
    ...Object.keys(licenses).map((file) => `License-File: ${file}`),
    "Classifier: Environment :: Console",
    "Classifier: Topic :: Software Development :: Build Tools",
    "Requires-Python: >=3.8",
    "Description-Content-Type: text/markdown",
  ];
  return `${fields.join("\n")}\n\n${read("README.md")}`;
}

/** The executable is the wheel's script, so no Python starts before it. Returns the wheel's file name. */
export async function writeWheel(folder, platform, executable, licenses) {
  const info = `${name}-${version}.dist-info`;
  const tags = platform.tags.map((tag) => `Tag: py3-none-${tag}\n`).join("");
  const files = [
    [`${name}/__init__.py`, '"""Lets `python -m tpdm` start the tpdm executable."""\n'],
    [`${name}/__main__.py`, read(".config", "release", "__main__.py")],
    [`${name}-${version}.data/scripts/${name}${platform.suffix}`, executable, true],
    ...Object.entries(licenses).map(([file, text]) => [`${info}/licenses/${file}`, text]),
    [`${info}/METADATA`, metadata(licenses)],
    [`${info}/WHEEL`, `Wheel-Version: 1.0\nGenerator: ${name} ${version}\nRoot-Is-Purelib: false\n${tags}`],
  ];
  const rows = files.map(([file, content]) => {
    const digest = createHash("sha256").update(content).digest("base64url");
    return `${file},sha256=${digest},${Buffer.byteLength(content)}\n`;
  });
  const fileName = `${name}-${version}-py3-none-${platform.tags.toSorted().join(".")}.whl`;
  await writeZip(join(folder, fileName), [
    ...files,
    [`${info}/RECORD`, `${rows.join("")}${info}/RECORD,,\n`],
  ]);
  return fileName;
}

/** Returns the archive's file name. */
export async function writeArchive(folder, platform, executable, licenses) {
  const stem = `${name}-${version}-${platform.name}`;
  const files = [[`${name}${platform.suffix}`, executable, true], ...Object.entries(licenses)].map(
    ([file, ...rest]) => [`${stem}/${file}`, ...rest],
  );
  const [fileName, write] = platform.suffix ? [`${stem}.zip`, writeZip] : [`${stem}.tar.gz`, writeTarball];
  await write(join(folder, fileName), files);
  return fileName;
}
