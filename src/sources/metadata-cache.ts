/** The metadata of releases, as one file of appended lines for each package, so a long walk reads one file. */
import { appendFileSync, mkdirSync } from "node:fs";
import type { CoreMetadata } from "../standards/metadata.js";
import type { Store } from "../store/store.js";
import { readIfExists } from "../support/files.js";
import { holdsCredentials } from "../support/redact.js";
import { remember } from "../support/tasks.js";

const SEAL_LENGTH = 8;

/** Damage can leave valid JSON with another requirement in it. For short lines, FNV-1a beats a call to OpenSSL. */
function seal(key: string, json: string): string {
  const text = key + json;
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(16).padStart(SEAL_LENGTH, "0");
}

export class MetadataCache {
  private readonly packages = new Map<string, Map<string, string>>();
  private hasFolder = false;

  constructor(private readonly store: Store) {}

  /** `key` stands for content that cannot change, such as a file's hash, and has no white space. */
  get(name: string, key: string): CoreMetadata | undefined {
    const line = this.lines(name).get(key) ?? "";
    const json = line.slice(SEAL_LENGTH);
    return line.startsWith(seal(key, json)) ? (JSON.parse(json) as CoreMetadata) : undefined;
  }

  set(name: string, key: string, metadata: CoreMetadata): void {
    const json = JSON.stringify(metadata);
    const line = seal(key, json) + json;
    this.lines(name).set(key, line);
    if (holdsCredentials(json)) return;
    this.store.write(() => {
      if (!this.hasFolder) mkdirSync(this.store.path("metadata"), { recursive: true });
      this.hasFolder = true;
      // The line break comes first, so that a line cut short by a crash spoils no other.
      appendFileSync(this.store.path("metadata", name), `\n${key} ${line}`);
    });
  }

  private lines(name: string): Map<string, string> {
    return remember(this.packages, name, () => {
      const lines = new Map<string, string>();
      for (const line of readIfExists(this.store.path("metadata", name))?.toString().split("\n") ?? []) {
        const space = line.indexOf(" ");
        if (space > 0) lines.set(line.slice(0, space), line.slice(space + 1));
      }
      return lines;
    });
  }
}
