/**
 * Follows a page from top to bottom, as a reader would. The words after a code block's fence say what to do:
 *
 *     console             runs each line that starts with "$ ", and compares the lines below it with its output
 *     toml file=PATH      writes the block to that file (the language may be any)
 *     toml append=PATH    adds the block to the end of that file
 *     toml excerpt=PATH   checks that the file has the block's lines, where "..." stands for any lines
 *
 * Any other block is only read.
 */
import { codeBlocks } from "../markdown.js";
import type { Shell } from "./shell.js";
import {
  type Exchange,
  lastingLines,
  parseTranscript,
  renderTranscript,
  showsFailure,
  showsOutput,
} from "./transcript.js";

/**
 * Gives the page with the real output wherever it shows another. A command that fails where the page shows success, or
 * the reverse, is an error, so that rewriting a page can change its wording but never its outcome.
 */
export async function followPage(page: string, shell: Shell): Promise<string> {
  let done = "";
  let rest = page;
  for (const { lang = "", text, raw } of codeBlocks(page)) {
    const start = rest.indexOf(raw);
    if (start < 0) throw new Error(`a code block must not be indented:\n${raw}`);
    const current = lang === "console" ? await runTranscript(text, shell) : useFile(lang, text, shell);
    done += rest.slice(0, start) + raw.replace(text, () => current);
    rest = rest.slice(start + raw.length);
  }
  return done + rest;
}

async function runTranscript(text: string, shell: Shell): Promise<string> {
  const shown = parseTranscript(text);
  const current: Exchange[] = [];
  for (const [place, exchange] of shown.entries()) {
    const { command } = exchange;
    const { code, output } = await shell.run(command);
    if ((code !== 0) !== showsFailure(exchange, shown[place + 1])) {
      throw new Error(`\`${command}\` exited with ${code}, which the page does not show:\n${output}`);
    }
    const lines = lastingLines(output);
    current.push(showsOutput(exchange.output, lines) ? exchange : { command, output: lines });
  }
  return renderTranscript(current);
}

function useFile(fence: string, text: string, shell: Shell): string {
  const directive = fence.split(" ")[1];
  if (directive === undefined) return text;
  const [action, path = ""] = directive.split("=");
  if (action === "file") shell.write({ [path]: `${text}\n` });
  else if (action === "append") shell.write({ [path]: `${shell.read(path)}\n${text}\n` });
  else if (action !== "excerpt") throw new Error(`"${directive}" is not file=, append= or excerpt=`);
  else if (!showsOutput(["...", ...text.split("\n"), "..."], shell.read(path).split("\n"))) {
    throw new Error(`${path} does not have the lines that the page shows:\n${shell.read(path)}`);
  }
  return text;
}
