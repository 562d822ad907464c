/** Reads the user's netrc file. */
import { join } from "node:path";
import { expandHome, homeFolder, type Variables } from "../support/environment.js";
import { errorMessage } from "../support/errors.js";
import { type Reporter, silent } from "../support/events.js";
import { readIfExists } from "../support/files.js";
import { decodeText } from "../support/text.js";

export interface NetrcEntry {
  /** The host in lower case, or empty for the `default` entry. */
  readonly machine: string;
  readonly username: string;
  readonly password?: string | undefined;
}

export function readNetrc(env: Variables, reporter: Reporter = silent): NetrcEntry[] {
  const paths = env.NETRC
    ? [expandHome(env.NETRC, env)]
    : [".netrc", "_netrc"].map((name) => join(homeFolder(env), name));
  for (const path of paths) {
    try {
      const bytes = readIfExists(path);
      if (bytes) return parseNetrc(decodeText(bytes, path).text);
    } catch (error) {
      // Most requests need no credentials, and one that does will fail and say so.
      reporter({ kind: "warning", message: `netrc is ignored: ${errorMessage(error)}` });
    }
  }
  return [];
}

export function parseNetrc(text: string): NetrcEntry[] {
  const words = /"((?:\\.|[^"\\])*)"|\S+/g;
  const next = (): string | undefined => {
    const match = words.exec(text);
    if (!match) words.lastIndex = text.length;
    return match?.[1]?.replace(/\\(.)/g, "$1") ?? match?.[0];
  };
  const skipPast = (end: RegExp): void => {
    end.lastIndex = words.lastIndex;
    words.lastIndex = end.test(text) ? end.lastIndex : text.length;
  };
  const entries: { machine: string; username: string; password?: string | undefined }[] = [];
  for (let word = next(); word !== undefined; word = next()) {
    // Only where a keyword is due does "#" start a comment: a password may start with one.
    if (word.startsWith("#")) skipPast(/\n/g);
    else if (word === "macdef") skipPast(/\n\r?\n/g);
    else if (word === "default") entries.push({ machine: "", username: "" });
    else {
      const [value, entry] = [next(), entries.at(-1)];
      if (word === "machine" && value) entries.push({ machine: value.toLowerCase(), username: "" });
      else if (entry && word === "password") entry.password = value;
      else if (entry && (word === "login" || word === "user")) entry.username = value ?? "";
    }
  }
  return entries.filter(({ username, password }) => username || password);
}
