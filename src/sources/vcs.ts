/** Checks out git, Mercurial, Subversion and Bazaar repositories with their own clients. */
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { parseLink, type VcsName } from "../standards/link.js";
import { expandVariables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { expandUrl } from "./expand-url.js";
import { checkOutGit } from "./git.js";
import { type Checkout, clientFor, type VcsLink, type VcsTools } from "./vcs-client.js";

/** Puts a working copy at `destination`, which must not exist, and returns its exact revision. */
export async function checkOut(
  link: VcsLink,
  revision: string | undefined,
  destination: string,
  tools: VcsTools,
): Promise<string> {
  const url = expandUrl(link.url, tools.root, tools.env);
  const wanted = revision ?? (link.ref && expandVariables(link.ref, tools.env));
  if ([url, wanted].some((word) => word?.startsWith("-")))
    throw new TpdmError("vcs", `"${link.url}" or its revision begins with a dash`);
  const isCutOff = tools.offline && parseLink(url).kind !== "path";
  const goOnline = (): void => {
    if (isCutOff) throw new TpdmError("offline", `${link.url} is not in the cache, and tpdm is offline`);
    tools.reporter({ kind: "progress", message: `fetching ${link.url}` });
  };
  const checkout = { url, wanted, destination, run: clientFor(link, tools), isCutOff, goOnline };
  mkdirSync(dirname(destination), { recursive: true });
  if (link.vcs === "git") return checkOutGit(checkout, tools);
  goOnline();
  return (await OTHERS[link.vcs](checkout)).trim();
}

const OTHERS: Readonly<Record<Exclude<VcsName, "git">, (checkout: Checkout) => Promise<string>>> = {
  async hg({ url, wanted, destination, run }) {
    await run([
      "clone",
      "--quiet",
      "--noninteractive",
      ...(wanted ? [`--updaterev=${wanted}`] : []),
      url,
      destination,
    ]);
    return run(["log", "--rev=.", "--template={node}"], { cwd: destination });
  },
  async svn({ url, wanted, destination, run }) {
    const address = url.replace(/^ssh:/, "svn+ssh:");
    await run([
      "checkout",
      "--quiet",
      "--non-interactive",
      ...(wanted ? [`--revision=${wanted}`] : []),
      address,
      destination,
    ]);
    return run(["info", "--show-item=revision"], { cwd: destination });
  },
  async bzr({ url, wanted, destination, run }) {
    await run([
      "branch",
      "--quiet",
      ...(wanted ? [`--revision=${wanted}`] : []),
      url.replace(/^ssh:/, "bzr+ssh:"),
      destination,
    ]);
    return run(["revno"], { cwd: destination });
  },
};
