/** Builds the form for PyPI's upload API, which other indexes accept too. */
import { createHash, getHashes, randomUUID } from "node:crypto";
import { parseWheelName } from "../standards/file-name.js";
import type { Headers } from "../standards/metadata.js";

export interface Upload {
  readonly fileName: string;
  readonly content: Buffer;
  readonly metadata: Headers;
  readonly comment?: string | undefined;
  readonly signature?: Buffer | undefined;
}

/** Any other field has the header's name, with underscores. */
const FIELD_NAMES: Readonly<Record<string, string>> = {
  classifier: "classifiers",
  "project-url": "project_urls",
};
const HEADERS =
  `metadata-version name version summary description-content-type keywords home-page download-url
  author author-email maintainer maintainer-email license license-expression license-file classifier platform
  supported-platform project-url requires-python requires-dist requires-external provides-dist provides-extra
  obsoletes-dist dynamic import-name import-namespace`.split(/\s+/);

export function uploadFields({
  fileName,
  content,
  metadata,
  comment,
}: Upload): [name: string, value: string][] {
  const { fields, body } = metadata;
  const wheel = parseWheelName(fileName);
  // setuptools wrote License-File before it was defined, and PyPI rejects it in such metadata.
  const isTooOld = Number.parseFloat(fields.get("metadata-version")?.[0] ?? "") < 2.4;
  const digests = ["sha256", "md5"].filter((algorithm) => getHashes().includes(algorithm));
  const pairs = [
    [":action", "file_upload"],
    ["protocol_version", "1"],
    ["filetype", wheel ? "bdist_wheel" : "sdist"],
    ["pyversion", wheel?.tags.split("-")[0] ?? "source"],
    ...HEADERS.filter((header) => !(isTooOld && header === "license-file")).flatMap((header) =>
      (fields.get(header) ?? []).map((value) => [FIELD_NAMES[header] ?? header.replaceAll("-", "_"), value]),
    ),
    ["description", body || fields.get("description")?.[0]],
    ["comment", comment],
    ...digests.map((algorithm) => [
      `${algorithm}_digest`,
      createHash(algorithm).update(content).digest("hex"),
    ]),
  ];
  return pairs.filter((pair): pair is [string, string] => Boolean(pair[1]));
}

/** `FormData` would rewrite the line ends of the description, which then differs from the file's. */
export function encodeUpload(upload: Upload): { contentType: string; body: Buffer } {
  const boundary = randomUUID();
  const part = (disposition: string, content: Buffer): Buffer[] => [
    Buffer.from(`--${boundary}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`),
    content,
    Buffer.from("\r\n"),
  ];
  const file = (field: string, name: string, content: Buffer): Buffer[] => {
    const quoted = name.replace(/["\\\r\n]/g, encodeURIComponent);
    return part(`name="${field}"; filename="${quoted}"\r\nContent-Type: application/octet-stream`, content);
  };
  const body = Buffer.concat([
    ...uploadFields(upload).flatMap(([name, value]) => part(`name="${name}"`, Buffer.from(value))),
    ...(upload.signature ? file("gpg_signature", `${upload.fileName}.asc`, upload.signature) : []),
    ...file("content", upload.fileName, upload.content),
    Buffer.from(`--${boundary}--\r\n`),
  ]);
  return { contentType: `multipart/form-data; boundary=${boundary}`, body };
}

/** Whether a refusal means that the index has the file. Each kind of server says so in its own way. */
export function meansAlreadyThere(status: number, text: string): boolean {
  if (status === 403) return /overwrite artifact/i.test(text);
  const phrases = /already exist|updating asset|cannot be updated|already been taken/i;
  return status === 409 || (status === 400 && phrases.test(text));
}
