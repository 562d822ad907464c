/** Validates trove classifiers. PyPI's list grows every month, so only the parts of it that are closed are checked. */
import { didYouMean, listOf } from "../../support/words.js";

const CATEGORIES = [
  ...["Development Status", "Environment", "Framework", "Intended Audience", "License", "Natural Language"],
  ...["Operating System", "Programming Language", "Topic", "Typing", "Private"],
];
const CLOSED = new Map([
  [
    "Development Status",
    [
      "1 - Planning",
      "2 - Pre-Alpha",
      "3 - Alpha",
      "4 - Beta",
      "5 - Production/Stable",
      "6 - Mature",
      "7 - Inactive",
    ],
  ],
  ["Typing", ["Typed", "Stubs Only"]],
]);

/** Undefined if nothing is known to be wrong with it. */
export function classifierProblem(
  classifier: string,
): { problem: string; hint: string | undefined } | undefined {
  const parts = classifier.split("::").map((part) => part.trim());
  const [category = "", ...rest] = parts;
  if (rest.length === 0 || parts.includes(""))
    return { problem: 'it needs the form "Category :: Value"', hint: undefined };
  const spaced = parts.join(" :: ");
  if (spaced !== classifier) return { problem: "its spacing is wrong", hint: `did you mean "${spaced}"?` };
  if (!CATEGORIES.includes(category)) {
    return { problem: `there is no category "${category}"`, hint: didYouMean(category, CATEGORIES) };
  }
  const values = CLOSED.get(category);
  const value = rest.join(" :: ");
  if (!values || values.includes(value)) return undefined;
  const quoted = values.map((known) => `"${known}"`);
  return {
    problem: `${category} has no "${value}"`,
    hint: didYouMean(value, values) ?? `use ${listOf(quoted, "or")}`,
  };
}
