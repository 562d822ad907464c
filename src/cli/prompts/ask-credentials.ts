/** Asks on the terminal for the credentials of an index. */
import type { Credentials } from "../../http/credentials.js";
import type { Terminal } from "../output/terminal.js";
import { answered, screen } from "./prompts.js";

export function askCredentials(
  terminal: Terminal,
  host: string,
  known: string | undefined,
): Promise<Credentials> {
  return terminal.whileAsking(async () => {
    const prompts = await import("@clack/prompts");
    const output = screen();
    const token = { defaultValue: "__token__", placeholder: "__token__" };
    const username =
      known ?? answered(await prompts.text({ message: `User name for ${host}`, ...token, output }));
    const message = `Password or token${known ? ` for ${known} on ${host}` : ""}`;
    return { username, password: answered(await prompts.password({ message, output })) ?? "" };
  });
}
