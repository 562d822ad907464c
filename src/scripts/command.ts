/** Turns a task and its arguments into what is to be run. */
import { IS_WINDOWS } from "../support/environment.js";
import type { TomlReader } from "../support/toml-reader.js";
import { fillPlaceholders, type Placeholders, type Syntax, takesArguments } from "./placeholders.js";
import { keepPathSeparators, splitWords } from "./shell-words.js";
import type { Task } from "./task.js";
import { removeMarks } from "./variables.js";

/** A program and its arguments. References to variables are still in them. */
export type Words = readonly [string, ...string[]];

export type Command =
  { readonly kind: "program"; readonly words: Words } | { readonly kind: "shell"; readonly line: string };

export function commandOf(
  task: Exclude<Task, { kind: "composite" }>,
  values: Placeholders,
  shell: Exclude<Syntax, "words">,
): Command {
  const { args } = values;
  switch (task.kind) {
    case "cmd": {
      const parts = [task.body].flat();
      const words = parts.flatMap((part) => {
        const filled = fillPlaceholders(part, values, "words");
        // An array's item is one word, unless a placeholder was in it.
        return typeof task.body !== "string" && filled === part ? [part] : split(filled, task.place);
      });
      return {
        kind: "program",
        words: nonEmpty(parts.some(takesArguments) ? words : [...words, ...args], task.place),
      };
    }
    case "shell": {
      // A script of several lines ends in a line break, after which the arguments would run as a command.
      const template =
        takesArguments(task.body) || args.length === 0 ? task.body : `${task.body.trimEnd()} {args}`;
      return { kind: "shell", line: removeMarks(fillPlaceholders(template, values, shell)) };
    }
    case "call": {
      const [, module, callable] = /^([^:]+):(.+)$/s.exec(task.body.trim()) ?? [];
      if (!module || !callable) throw task.place.error('must have the form "module:function"');
      const call = /\(.*\)/s.test(callable) ? callable : `${callable}()`;
      return {
        kind: "program",
        words: ["python", "-c", `import sys, ${module} as _1;sys.exit(_1.${call})`, ...args],
      };
    }
  }
}

/** The arguments go to every step, unless some step says where it wants them. */
export function stepsOf(task: Extract<Task, { kind: "composite" }>, values: Placeholders): Words[] {
  const appended = task.body.some(takesArguments) ? [] : values.args;
  return task.body.map((step, i) => {
    const place = task.place.at(i);
    return [...nonEmpty(split(fillPlaceholders(step, values, "words"), place), place), ...appended];
  });
}

function split(line: string, place: TomlReader): string[] {
  const words = splitWords(IS_WINDOWS ? keepPathSeparators(line) : line);
  if (words) return words;
  throw place.error("has a quote that is never closed, or ends in a backslash");
}

function nonEmpty([program, ...args]: readonly string[], place: TomlReader): Words {
  if (program === undefined) throw place.error("names no command");
  return [program, ...args];
}
