/**
 * The user information of a URL. The second form is a password with a "/" that should have been
 * percent-encoded; what tells it from a host and a path is that no port follows the colon.
 */
const USER_INFORMATION = /(:\/\/)([^\s/]+|[^\s/:@[]+:(?!\d*\/|\$\{)[^\s@"']{1,4096})@/g;

/** Hides the user information of every URL in a text, and a password setting's value. `git@` and `${VAR}` stay. */
export function redact(text: string): string {
  return text
    .replace(USER_INFORMATION, (whole, scheme: string, user: string) =>
      holdsSecret(user) ? `${scheme}****@` : whole,
    )
    .replace(/(\bpassword["']? *= *)(?! |["']?\$\{|\*{4}|<hidden>).+/g, "$1****");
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
