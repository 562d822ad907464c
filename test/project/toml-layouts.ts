/** Generates TOML documents, each in one of the many ways in which people lay the same data out. */
import fc from "fast-check";

export type Data = string | Data[] | { [key: string]: Data };
export type Table = Record<string, Data>;

const KEYS = ["a", "b", "c", "x.y", "1"];
const key = fc.constantFrom(...KEYS);
export const word: fc.Arbitrary<string> = fc.constantFrom(
  "p",
  "q>=1,<2",
  "r; a == 'b'",
  's "t"',
  "], # no",
  "é😀",
  "u\\v",
  "w\nx",
  "",
);

const tableOf = (value: fc.Arbitrary<Data>): fc.Arbitrary<Table> =>
  fc.dictionary(key, value, { maxKeys: 3, noNullPrototype: true });
const words = fc.array(word, { maxLength: 3 });
const leaf = fc.oneof(word, words, words, fc.array(tableOf(fc.oneof(word, words)), { maxLength: 2 }));
const data = tableOf(fc.oneof(leaf, tableOf(fc.oneof(leaf, tableOf(leaf))), tableOf(leaf)));

export const isTable = (value: Data | undefined): value is Table =>
  typeof value === "object" && !Array.isArray(value);

/** Each comment is `# c<number>;`, with a number of its own. */
export const document: fc.Arbitrary<{ data: Table; text: string }> = fc
  .tuple(data, fc.array(fc.nat(59), { minLength: 97, maxLength: 97 }))
  .map(([table, dice]) => ({ data: table, text: render(table, dice) }));

function render(root: Table, dice: readonly number[]): string {
  let thrown = 0;
  let comments = 0;
  const pick = <T>(...choices: T[]): T => choices[(dice[thrown++ % dice.length] ?? 0) % choices.length] as T;
  const comment = (): string => `# c${comments++};`;
  const lineEnd = (): string => pick("\n", "\n", ` ${comment()}\n`, "\n\n", `\n${comment()}\n`, " \n");
  const name = (text: string): string =>
    text.includes(".") ? `"${text}"` : pick(text, text, `"${text}"`, `'${text}'`);
  const dotted = (path: readonly string[]): string => path.map(name).join(pick(".", ".", " . "));

  const inline = (value: Data): string => {
    if (typeof value === "string") {
      const plain = JSON.stringify(value);
      return /['\n]/.test(value) ? plain : pick(plain, plain, `'${value}'`, `'''\n${value}'''`);
    }
    if (isTable(value)) {
      const pad = pick("", " ");
      return `{${pad}${Object.entries(value)
        .flatMap(([child, item]) => pairs([child], item))
        .join(", ")}${pad}}`;
    }
    const items = value.map(inline);
    const comma = items.length > 0 ? pick("", ",") : "";
    const indent = pick("    ", "  ", "\t", "");
    const separators = {
      line: () => pick(", ", ",", " , "),
      block: () => `,${lineEnd()}${indent}`,
      wrapped: () => pick(", ", `,${lineEnd()}${indent}`),
      commaFirst: () => `${lineEnd()}${indent}, `,
    };
    const style = pick("line", "block", "block", "wrapped", "commaFirst") as keyof typeof separators;
    const body = items.map((item, i) => (i > 0 ? separators[style]() : "") + item).join("");
    if (style === "line") return `[${pick("", " ")}${body}${comma}${pick("", " ")}]`;
    return `[${pick(lineEnd() + indent, lineEnd() + indent, "")}${body}${comma}${pick(lineEnd(), lineEnd(), "")}]`;
  };
  const pairs = (path: readonly string[], value: Data): string[] =>
    isTable(value) && Object.keys(value).length > 0 && pick(true, false)
      ? Object.entries(value).flatMap(([child, item]) => pairs([...path, child], item))
      : [`${dotted(path)}${pick(" = ", " = ", "=")}${inline(value)}`];

  const section = (path: readonly string[], table: Table, isItem: boolean): string => {
    let own = "";
    let below = "";
    for (const [child, value] of Object.entries(table)) {
      if (isTable(value) && pick(true, true, false)) below += section([...path, child], value, false);
      else if (Array.isArray(value) && isTable(value[0]) && pick(true, true, false)) {
        below += value.map((item) => section([...path, child], item as Table, true)).join("");
      } else for (const pair of pairs([child], value)) own += `${pick("", "", "  ")}${pair}${lineEnd()}`;
    }
    if (isItem) return `[[${dotted(path)}]]${lineEnd()}${own}${below}`;
    if (path.length === 0 || (own === "" && below !== "" && pick(true, false))) return own + below;
    const headed = `[${dotted(path)}]${lineEnd()}${own}`;
    return pick(headed + below, headed + below, below + headed);
  };

  const text = pick("", `${comment()}\n`) + section([], root, false);
  return pick(text, text, text.trimEnd());
}
