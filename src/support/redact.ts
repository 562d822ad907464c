/** Keeps credentials out of what is shown and what is stored. */

/**
 * The user information of a URL. The second form is a password with a "/" that should have been
 * percent-encoded; what tells it from a host and a path is that no port follows the colon.
 */
const USER_INFORMATION = /(:\/\/)([^\s/]+|[^\s/:@[]+:(?!\d*\/|\$\{)[^\s@"']{1,4096})@/g;

/** The part of an index's path that comes before `/simple`, where some hosts expect a token. */
const INDEX_PATH = /(?<=\bhttps?:\/\/[^\s/]{1,300})\/\S{16,500}?(?=\/\+?simple\b)/g;

/**
 * Hides the user information of every URL in a text, a token in the path of an index, and the value of a
 * password setting. `git@` and `${VAR}` stay.
 */
export function redact(text: string): string {
  return text
    .replace(USER_INFORMATION, (whole, scheme: string, user: string) =>
      holdsSecret(user) ? `${scheme}****@` : whole,
    )
    .replace(INDEX_PATH, (path) => path.replace(/[^/]+/g, (part) => (looksLikeToken(part) ? "****" : part)))
    .replace(/(\bpassword["']? *= *)(?! |["']?\$\{|\*{4}|<hidden>).+/g, "$1****");
}

/** Whether a segment of a path is a UUID, or has a long run of characters that no person would choose as a name. */
export function looksLikeToken(segment: string): boolean {
  if (/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/i.test(segment)) return true;
  return (segment.match(/[a-z\d]{16,}/gi) ?? []).some(
    (run) => (run.match(/[a-z](?=[A-Z\d])|[A-Z](?=[A-Z][a-z]|\d)|\d(?=[a-zA-Z])/g)?.length ?? 0) >= 4,
  );
}

/** Drops literal credentials from every URL in a text that is to be stored. */
export function withoutCredentials(text: string): string {
  if (!text.includes("@")) return text;
  return text.replace(USER_INFORMATION, (whole, scheme: string, user: string, at: number) => {
    const isSshLogin = text.endsWith("ssh", at) && !user.includes(":");
    return holdsSecret(user) && !isSshLogin ? scheme : whole;
  });
}

export function holdsCredentials(text: string): boolean {
  return withoutCredentials(text) !== text;
}

/** Some hosts take the token as the user name, with no password or a fixed one. */
function holdsSecret(user: string): boolean {
  return user !== "git" && !/^(?:[^:]*:)?(?:\$\{[^}]+\})+$|^\$\{[^}]+\}:(?:x-oauth-basic)?$/.test(user);
}
