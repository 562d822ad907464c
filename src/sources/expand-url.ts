import { pathToFileURL } from "node:url";
import { expandVariables, type Variables } from "../support/environment.js";

/** Fills in the project's folder and `${VAR}`. A value that stands for a login is percent-encoded. */
export function expandUrl(url: string, root: string, env: Variables): string {
  const rooted = url.replace(
    /^(file:\/\/\/?\$\{PROJECT_ROOT\}|\{root:uri\})/,
    () => pathToFileURL(root).href,
  );
  const [, scheme = "", login = "", rest = rooted] = /^([\w+.-]+:\/\/)([^/]*@)(.*)$/s.exec(rooted) ?? [];
  return scheme + expandVariables(login, env, encodeURIComponent) + expandVariables(rest, env);
}
