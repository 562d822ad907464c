/** Parses `entry_points.txt`. */

export interface EntryPoint {
  readonly group: string;
  readonly name: string;
  /** `module:attribute`, perhaps with extras after it. */
  readonly value: string;
}

export function parseEntryPoints(text: string): EntryPoint[] {
  const entryPoints: EntryPoint[] = [];
  let group: string | undefined;
  for (const line of text.split("\n").map((raw) => raw.trim())) {
    const equals = line.indexOf("=");
    if (line.startsWith("[") && line.endsWith("]")) group = line.slice(1, -1).trim();
    else if (group !== undefined && equals > 0 && !/^[#;]/.test(line)) {
      entryPoints.push({ group, name: line.slice(0, equals).trim(), value: line.slice(equals + 1).trim() });
    }
  }
  return entryPoints;
}

const DOTTED = "[\\p{L}_][\\p{L}\\p{N}_]*(?:\\.[\\p{L}_][\\p{L}\\p{N}_]*)*";

/** Undefined unless both parts are dotted Python names, so they are safe to put in source code. */
export function parseObjectReference(
  value: string,
): { module: string; attribute: string | undefined } | undefined {
  const dotted = /^[ -~]*$/.test(value) ? "[A-Za-z_]\\w*(?:\\.[A-Za-z_]\\w*)*" : DOTTED;
  const match = new RegExp(`^(${dotted})(?:\\s*:\\s*(${dotted}))?\\s*(?:\\[[^\\]]*\\])?$`, "u").exec(value);
  return match ? { module: match[1] as string, attribute: match[2] } : undefined;
}
