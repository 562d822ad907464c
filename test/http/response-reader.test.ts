import fc from "fast-check";
import { expect, test } from "vitest";
import { ResponseReader } from "../../src/http/response-reader.js";
import { SEED } from "../helpers/arbitraries.js";

const OK = "HTTP/1.1 200 OK\r\n";
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;

function read(text: string, cuts: readonly number[] = [], method = "GET"): object {
  const seen = { status: 0, headers: {}, body: "", isComplete: false };
  const reader = new ResponseReader({
    method,
    onResponse(status, headers) {
      Object.assign(seen, { status, headers: { ...headers } });
      return (chunk) => (seen.body += chunk.toString("latin1"));
    },
  });
  const ends = [...cuts.toSorted((a, b) => a - b), text.length];
  for (const [i, end] of ends.entries())
    seen.isComplete = reader.push(Buffer.from(text.slice(ends[i - 1], end), "latin1"));
  return { ...seen, keepsAlive: reader.keepsAlive, mayEnd: reader.mayEnd };
}

test.each<[string, string, object]>([
  [
    "a length",
    `${OK}Content-Length: 2\r\n\r\nab`,
    { status: 200, body: "ab", isComplete: true, keepsAlive: true },
  ],
  ["a body cut short", `${OK}Content-Length: 3\r\n\r\nab`, { isComplete: false, mayEnd: false }],
  ["no length", `${OK}\r\nab`, { body: "ab", isComplete: false, mayEnd: true, keepsAlive: false }],
  [
    "chunks",
    `${CHUNKED}2;x=y\r\nab\r\nA\r\n0123\r\n6789\r\n0\r\nA: b\r\n\r\n`,
    { body: "ab0123\r\n6789", isComplete: true },
  ],
  ["chunks cut short", `${CHUNKED}2\r\nab\r\n`, { isComplete: false, mayEnd: false }],
  [
    "an interim answer",
    "HTTP/1.1 103 Early\r\nLink: x\r\n\r\nHTTP/1.1 204\r\n\r\n",
    { status: 204, isComplete: true },
  ],
  [
    "304 and a length",
    "HTTP/1.1 304 Same\r\nContent-Length: 9\r\n\r\n",
    { isComplete: true, keepsAlive: true },
  ],
  [
    "bare line feeds",
    "HTTP/1.0 200 OK\ncontent-length: 1\n\na",
    { body: "a", isComplete: true, keepsAlive: false },
  ],
  [
    "a notice of closing",
    `${OK}Connection: Close\r\nContent-Length: 0\r\n\r\n`,
    { isComplete: true, keepsAlive: false },
  ],
  [
    "bytes after its end",
    `${OK}Content-Length: 1\r\n\r\nab`,
    { body: "a", isComplete: true, keepsAlive: false },
  ],
  ["repeated and folded fields", `${OK}A: 1\r\na:2\r\n\t3\r\n\r\n`, { headers: { a: "1, 2 3" } }],
  ["a long field", `${OK}A: ${"x".repeat(5000)}\r\n\r\n`, { headers: { a: "x".repeat(5000) } }],
])("a response with %s is read alike wherever it is cut", (_, text, expected) => {
  expect(read(text)).toMatchObject(expected);
  const property = fc.property(fc.array(fc.nat(text.length)), (cuts) => {
    expect(read(text, cuts)).toEqual(read(text));
  });
  fc.assert(property, { seed: SEED, numRuns: 200 });
});

test("the answer to HEAD has no body", () => {
  expect(read(`${OK}Content-Length: 9\r\n\r\n`, [], "HEAD")).toMatchObject({
    isComplete: true,
    keepsAlive: true,
  });
});

test.each([
  ["SSH-2.0-server\r\n", "HTTP_MALFORMED"],
  ["HTTP/1.1 20 OK\r\n\r\n", "HTTP_MALFORMED"],
  ["HTTP/1.1 101 Switching\r\n\r\n", "HTTP_MALFORMED"],
  [`${OK}no colon\r\n\r\n`, "HTTP_MALFORMED"],
  [`${OK}Content-Length: 1\r\nContent-Length: 2\r\n\r\n`, "HTTP_MALFORMED"],
  [`${OK}Content-Length: -1\r\n\r\n`, "HTTP_MALFORMED"],
  [`${OK}Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n`, "HTTP_MALFORMED"],
  [`${OK}Transfer-Encoding: gzip\r\n\r\n`, "HTTP_MALFORMED"],
  [`${CHUNKED}-1\r\n`, "HTTP_MALFORMED"],
  [`${CHUNKED}1\r\nab\r\n`, "HTTP_MALFORMED"],
  [OK + "A: b\r\n".repeat(30_000), "HTTP_HEADERS_TOO_LARGE"],
  ["HTTP/1.1 100 Continue\r\n\r\n".repeat(9000), "HTTP_HEADERS_TOO_LARGE"],
])("refused response %#", (text, code) => {
  expect(() => read(text)).toThrow(code);
});
