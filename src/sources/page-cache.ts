/** Index pages on disk. A file is a checksum, a line of JSON, and the packed releases. */
import { createHash } from "node:crypto";
import type { Freshness } from "../http/freshness.js";
import type { Store } from "../store/store.js";
import { readIfExists, writeAtomic } from "../support/files.js";
import { holdsCredentials } from "../support/redact.js";
import type { ListingIndex } from "./listing.js";

export interface CachedPage {
  readonly freshness: Freshness;
  /** Of the response that it was made from, so that an unchanged page is not parsed again. */
  readonly digest: string;
  readonly apiVersion: string;
  readonly index: ListingIndex;
  readonly body: Buffer;
}

const CHECKSUM_LENGTH = 40;

/** Guards against damage, not against an attacker, so the fastest digest will do. */
export function checksum(...parts: readonly Uint8Array[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha1")).digest("hex");
}

export function readCachedPage(path: string): CachedPage | undefined {
  const data = readIfExists(path);
  if (!data || data.toString("latin1", 0, CHECKSUM_LENGTH) !== checksum(data.subarray(CHECKSUM_LENGTH)))
    return undefined;
  const end = data.indexOf(10);
  return {
    ...(JSON.parse(data.toString("utf8", CHECKSUM_LENGTH, end)) as CachedPage),
    body: data.subarray(end + 1),
  };
}

/** Some indexes repeat the login in each link, and such a page is not kept. */
export function writeCachedPage(store: Store, path: string, { body, ...head }: CachedPage): void {
  const line = Buffer.from(`${JSON.stringify(head)}\n`);
  if ([line, body].some((part) => part.includes("@") && holdsCredentials(part.toString()))) return;
  store.write(() => writeAtomic(path, Buffer.concat([Buffer.from(checksum(line, body)), line, body])));
}
