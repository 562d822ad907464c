/** Decides whether a response is a redirect to follow, and where it leads. */
import { TpdmError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { type Address, splitCredentials } from "./credentials.js";
import type { ResponseHead } from "./exchange.js";
import { withoutQuery } from "./failures.js";

/** Only 307 and 308 ask for a POST to be sent again. */
export function isRedirect(head: ResponseHead, method: string): boolean {
  return (
    (method === "POST" ? [307, 308] : [301, 302, 303, 307, 308]).includes(head.status) &&
    head.header("location") !== undefined
  );
}

/** `count` is the number of redirects so far, this one included, since the request for `start`. */
export function redirectTarget(head: ResponseHead, count: number, start: string): Address {
  const fail = (reason: string): TpdmError =>
    new TpdmError("network", `cannot fetch ${withoutQuery(start)}: ${reason}`);
  if (count > LIMITS.redirects) throw fail(`it redirects more than ${LIMITS.redirects} times`);
  const location = head.header("location") ?? "";
  const next = URL.canParse(location, head.url)
    ? splitCredentials(new URL(location, head.url).href)
    : undefined;
  if (!next || !/^https?:$/.test(next.url.protocol))
    throw fail("it redirects to something other than an HTTP address");
  return next;
}
