import fc from "fast-check";
import { expect, test } from "vitest";
import { applyEnvFile, parseEnvFile } from "../src/scripts/env-file.js";
import { toVariableMap } from "../src/scripts/variables.js";
import { decodeText } from "../src/support/text.js";
import { ENV_FILES } from "../test/helpers/env-files.js";
import { askPython } from "./peers.js";

const OUTSIDE = { OUTER: "outer", EMPTY: "" };

const LOAD = `
import io, json, logging, os, sys
from dotenv import load_dotenv
logging.disable()
outside, texts = json.load(sys.stdin)
results = []
for text in texts:
    for override in (False, True):
        os.environ = dict(outside)
        load_dotenv(stream=io.StringIO(text, newline=None), override=override)
        results.append(os.environ)
print(json.dumps(results))`;

async function expectSameValues(texts: readonly string[]): Promise<void> {
  const theirs = await askPython<Record<string, string>[]>(LOAD, [OUTSIDE, texts]);
  for (const [i, text] of texts.entries()) {
    for (const override of [false, true]) {
      const variables = toVariableMap(OUTSIDE);
      applyEnvFile(parseEnvFile(decodeText(Buffer.from(text), ".env").text, ".env"), variables, override);
      expect(variables, JSON.stringify(text)).toEqual(toVariableMap(theirs[2 * i + Number(override)] ?? {}));
    }
  }
}

test(`${ENV_FILES.length} env files give python-dotenv's values, with and without override`, async () => {
  await expectSameValues(ENV_FILES.map(([text]) => text));
});

test("so do 5,000 generated ones", async () => {
  const pieces = [
    "A=",
    "\nA=",
    "\nB=",
    "\nOUTER=",
    "export ",
    "${A}",
    "${OUTER}",
    "${B:-",
    "\r\n",
    ..."AB=  \t\n#''\"\"\\n$}é",
  ];
  const file = fc
    .array(fc.constantFrom(...pieces), { maxLength: 16, size: "max" })
    .map((parts) => parts.join(""));
  await expectSameValues(fc.sample(file, { numRuns: 5000, seed: 1 }));
});
