/** Validates the entries of `authors` and `maintainers`. */
import { keyed, type Rule } from "./findings.js";

const ATOM = "[\\p{L}\\p{N}!#$%&'*+/=?^_`{|}~\\[\\]-]+";
const LABEL = "[\\p{L}\\p{N}]+(?:-+[\\p{L}\\p{N}]+)*";
const ADDRESS = new RegExp(`^(?:${ATOM}(?:\\.${ATOM})*|"[^"\\r\\n]+")@${LABEL}(?:\\.${LABEL})*$`, "u");

/** Square brackets pass, against RFC 5322, because the addresses of GitHub's bots have them. */
export function isEmailAddress(text: string): boolean {
  return ADDRESS.test(text);
}

const fields = keyed({
  name(value, findings) {
    const name = value.requiredString();
    if (/[\r\n]/.test(name)) findings.error(value, "must be one line");
    else if (/<.*@.*>/.test(name)) findings.error(value, "holds an address", 'move it to the key "email"');
    else if (name.includes(",")) {
      findings.warn(value, "has a comma, which metadata uses to separate people", "give each person a table");
    } else if (!name.trim()) findings.warn(value, "is empty");
  },
  email(value, findings) {
    const address = value.requiredString();
    // PDM writes an empty address when git knows none, and its own backend passes over it.
    if (address === "") findings.warn(value, "is empty, which setuptools rejects", "remove the key");
    else if (!isEmailAddress(address)) findings.error(value, "is not an e-mail address");
  },
});

export const person: Rule = (value, findings) => {
  if (typeof value.value === "string") {
    throw value.error("must be a table", { hint: 'write {name = "...", email = "..."}' });
  }
  fields(value, findings);
  if (value.entries().length === 0) findings.error(value, "needs a name or an email");
};
