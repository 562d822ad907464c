/** Caches the metadata of releases. Each package has one file of appended lines, so backtracking reads only one file. */
import { appendFileSync, mkdirSync } from "node:fs";
import { sep } from "node:path";
import type { CoreMetadata } from "../standards/metadata.js";
import type { Store } from "../store/store.js";
import { remember } from "../support/async.js";
import { checksumText } from "../support/checksum.js";
import { readLikelyFile } from "../support/files.js";
import { holdsCredentials } from "../support/redact.js";

/** While the resolver backtracks, this much text is collected before each write. */
const BATCH_LENGTH = 2 ** 16;

export class MetadataCache {
  /** For each package, by key: the line, which is the key, the JSON and a checksum of both. */
  private readonly packages = new Map<string, Map<string, string>>();
  /** What is still to be appended, for each package that has been written to. */
  private readonly unwritten = new Map<string, string>();
  private readonly folder: string;

  constructor(private readonly store: Store) {
    this.folder = store.path("metadata");
    store.writeOnClose(() => {
      for (const [name, text] of this.unwritten) if (text) this.append(name, text);
    });
  }

  /** `key` identifies content that cannot change, such as a file's hash. It must have no white space. */
  get(name: string, key: string): CoreMetadata | undefined {
    const line = this.lines(name).get(key);
    if (line === undefined) return undefined;
    const end = line.lastIndexOf(" ");
    // Damage can leave valid JSON with another requirement in it.
    const isSound = line.slice(end + 1) === String(checksumText(line.slice(0, end)));
    return isSound ? (JSON.parse(line.slice(key.length + 1, end)) as CoreMetadata) : undefined;
  }

  set(name: string, key: string, metadata: CoreMetadata): void {
    const entry = `${key} ${JSON.stringify(metadata)}`;
    const line = `${entry} ${checksumText(entry)}`;
    this.lines(name).set(key, line);
    if (holdsCredentials(entry)) return;
    const waiting = this.unwritten.get(name);
    // The line break comes first, so that a line cut short by a crash spoils no other.
    const text = `${waiting ?? ""}\n${line}`;
    if (waiting === undefined || text.length > BATCH_LENGTH) this.append(name, text);
    else this.unwritten.set(name, text);
  }

  private append(name: string, text: string): void {
    this.store.write(() => {
      if (this.unwritten.size === 0) mkdirSync(this.folder, { recursive: true });
      appendFileSync(this.folder + sep + name, text);
    });
    this.unwritten.set(name, "");
  }

  private lines(name: string): Map<string, string> {
    return remember(this.packages, name, () => {
      const lines = new Map<string, string>();
      for (const line of readLikelyFile(this.folder + sep + name)?.split("\n") ?? [])
        if (line) lines.set(line.slice(0, line.indexOf(" ")), line);
      return lines;
    });
  }
}
