/** Prints a program's output with a label before each line, so that lines of parallel programs never mix. */
import { StringDecoder } from "node:string_decoder";
import type { Terminal } from "../output/terminal.js";

export interface LabelledOutput {
  write(descriptor: 1 | 2, chunk: Buffer): void;
  /** Prints a last line that has no line break. */
  flush(): void;
}

export function labelledOutput(terminal: Terminal, label: string): LabelledOutput {
  const open = (style: Terminal["style"]): { decoder: StringDecoder; prefix: string; rest: string } => ({
    decoder: new StringDecoder(),
    prefix: `${style.cyan(`${label} |`)} `,
    rest: "",
  });
  const streams = { 1: open(terminal.style), 2: open(terminal.statusStyle) };
  const write = (descriptor: 1 | 2, chunk: Buffer): void => {
    const stream = streams[descriptor];
    const lines = stream.decoder.write(chunk).split("\n");
    lines[0] = stream.rest + lines[0];
    stream.rest = lines.pop() ?? "";
    if (lines.length > 0)
      terminal.write(descriptor, lines.map((line) => `${stream.prefix}${line}\n`).join(""));
  };
  return {
    write,
    flush() {
      for (const descriptor of [1, 2] as const)
        if (streams[descriptor].rest) write(descriptor, Buffer.from("\n"));
    },
  };
}
