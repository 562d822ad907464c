import { pathToFileURL } from "node:url";
import { expandVariables, type Variables } from "../support/environment.js";

/** Expands the project's directory and `${VAR}`. A value that is used as a user name or password is percent-encoded. */
export function expandUrl(url: string, root: string, env: Variables): string {
  const rooted = url.replace(
    /^(file:\/\/\/?\$\{PROJECT_ROOT\}|\{root:uri\})/,
    () => pathToFileURL(root).href,
  );
  const [, scheme = "", login = "", rest = rooted] = /^([\w+.-]+:\/\/)([^/]*@)(.*)$/s.exec(rooted) ?? [];
  return scheme + expandVariables(login, env, encodeURIComponent) + expandVariables(rest, env);
}
