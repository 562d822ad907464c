/** HTTP caching (RFC 9111), as far as a private cache of index pages needs it. */
import type { ResponseHead } from "./client.js";

export interface Freshness {
  /** The time until which the response may be used without asking. */
  readonly expires: number;
  readonly etag?: string | undefined;
  readonly lastModified?: string | undefined;
}

/** Undefined if the response must not be stored. A 304 may leave out the validators of `previous`. */
export function freshnessOf(head: ResponseHead, now: number, previous?: Freshness): Freshness | undefined {
  const control = head.header("cache-control")?.toLowerCase() ?? "";
  if (/\bno-store\b/.test(control)) return undefined;
  const maxAge = /(?:^|[\s,])max-age="?(\d+)/.exec(control)?.[1];
  const sent = Date.parse(head.header("date") ?? "") || now;
  // No lifetime is guessed: a page that states none is checked each time, so a new release is never missed.
  const lifetime = maxAge ? Number(maxAge) * 1000 : Date.parse(head.header("expires") ?? "") - sent || 0;
  const age = (Number(head.header("age")) || 0) * 1000;
  return {
    expires: /\bno-cache\b/.test(control) ? 0 : now + lifetime - age,
    etag: head.header("etag") ?? previous?.etag,
    lastModified: head.header("last-modified") ?? previous?.lastModified,
  };
}

export function conditionalHeaders(freshness: Freshness | undefined): Record<string, string> {
  if (freshness?.etag) return { "if-none-match": freshness.etag };
  return freshness?.lastModified ? { "if-modified-since": freshness.lastModified } : {};
}
