/** Parses core metadata: the `METADATA` of a wheel and the `PKG-INFO` of a source distribution. */

export interface Headers {
  /** Each field's values by its lower-case name. */
  readonly fields: ReadonlyMap<string, readonly string[]>;
  readonly body: string;
}

/** What resolving needs to know of a release. Values are as published, and not checked. */
export interface CoreMetadata {
  readonly name: string;
  readonly version: string;
  readonly summary: string;
  readonly requiresPython: string;
  readonly requiresDist: readonly string[];
  readonly providesExtra: readonly string[];
}

/** Reads the e-mail style format that `METADATA` and `WHEEL` share. */
export function parseHeaders(text: string): Headers {
  const end = /\r?\n\r?\n/.exec(text);
  const fields = new Map<string, string[]>();
  for (const line of text.slice(0, end?.index).split(/\r?\n(?![ \t])/)) {
    const colon = line.indexOf(":");
    if (colon <= 0) continue;
    const name = line.slice(0, colon).trim().toLowerCase();
    // PDM copies a summary into the lockfile with any space at its end.
    const value =
      name === "summary"
        ? line
            .slice(colon + 1)
            .trimStart()
            .replace(/\r?\n?$/, "")
        : line.slice(colon + 1).trim();
    if (value === "UNKNOWN") continue;
    const values = fields.get(name);
    if (values) values.push(value);
    else fields.set(name, [value]);
  }
  return { fields, body: end ? text.slice(end.index + end[0].length) : "" };
}

export function coreMetadata({ fields }: Headers): CoreMetadata {
  const all = (name: string): string[] =>
    (fields.get(name) ?? []).map((value) => value.replace(/\r?\n/g, ""));
  return {
    name: all("name")[0] ?? "",
    version: all("version")[0] ?? "",
    summary: all("summary")[0] ?? "",
    requiresPython: all("requires-python")[0] ?? "",
    requiresDist: all("requires-dist").filter(Boolean),
    providesExtra: all("provides-extra"),
  };
}

export function parseMetadata(text: string): CoreMetadata {
  return coreMetadata(parseHeaders(text));
}

/** Whether a `PKG-INFO` promises that every wheel built from it has the same dependencies (PEP 643). */
export function isStatic({ fields }: Headers): boolean {
  const [major = 0, minor = 0] = (fields.get("metadata-version")?.[0] ?? "").split(".").map(Number);
  const dynamic = (fields.get("dynamic") ?? []).some((field) =>
    /^(requires-(dist|python)|provides-extra)$/i.test(field),
  );
  return (major > 2 || (major === 2 && minor >= 2)) && !dynamic;
}
