/** Hides the user information of every URL in a text. `git@` and `${VAR}` are no secrets, and stay. */
export function redact(text: string): string {
  return text.replace(/(:\/\/)([^\s/]+)@/g, (whole, scheme: string, user: string) =>
    holdsSecret(user) ? `${scheme}****@` : whole,
  );
}

/** Drops literal credentials from every URL in a text that is to be stored. */
export function withoutCredentials(text: string): string {
  return text.replace(/(:\/\/)([^\s/]+)@/g, (whole, scheme: string, user: string, at: number) => {
    const isSshLogin = text.slice(0, at).endsWith("ssh") && !user.includes(":");
    return holdsSecret(user) && !isSshLogin ? scheme : whole;
  });
}

function holdsSecret(user: string): boolean {
  return user !== "git" && !/^(?:[^:]*:)?\$\{[^}]+\}$/.test(user);
}
