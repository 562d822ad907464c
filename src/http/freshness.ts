/** Decides how long a response may be reused, following as much of RFC 9111 as a private cache needs. */
import type { ResponseHead } from "./exchange.js";

export interface Freshness {
  /** The time until which the response may be used without asking. */
  readonly expires: number;
  /** In milliseconds, as the server stated it. */
  readonly lifetime?: number | undefined;
  readonly etag?: string | undefined;
  readonly lastModified?: string | undefined;
}

/** Undefined if the response must not be stored. A 304 keeps whatever of `previous` it leaves out. */
export function freshnessOf(head: ResponseHead, now: number, previous?: Freshness): Freshness | undefined {
  const control = head.header("cache-control")?.toLowerCase();
  if (/\bno-store\b/.test(control ?? "")) return undefined;
  // No lifetime is guessed: a page that states none is checked each time, so a new release is never missed.
  const lifetime = statedLifetime(head, control, now) ?? previous?.lifetime ?? 0;
  const age = Math.max(0, Number.parseInt(head.header("age") ?? "", 10) || 0) * 1000;
  return {
    expires: lifetime > age ? now + lifetime - age : 0,
    lifetime,
    etag: head.header("etag") ?? previous?.etag,
    lastModified: head.header("last-modified") ?? previous?.lastModified,
  };
}

function statedLifetime(head: ResponseHead, control: string | undefined, now: number): number | undefined {
  if (/\bno-cache\b(?!=)/.test(control ?? "") || head.header("vary")?.includes("*")) return 0;
  const maxAge = /(?:^|[\s,])max-age="?(\d+)/.exec(control ?? "")?.[1];
  if (maxAge) return Math.min(Number(maxAge), 2 ** 31) * 1000;
  const expires = head.header("expires");
  if (expires === undefined) return control === undefined ? undefined : 0;
  // Date.parse would take a bare number for a year, where HTTP says that it means "expired".
  if (!/\d:\d\d:/.test(expires)) return 0;
  return Math.max(0, Date.parse(expires) - (Date.parse(head.header("date") ?? "") || now) || 0);
}

export function conditionalHeaders(freshness: Freshness | undefined): Record<string, string> {
  if (freshness?.etag) return { "if-none-match": freshness.etag };
  return freshness?.lastModified ? { "if-modified-since": freshness.lastModified } : {};
}
