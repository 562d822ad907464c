import { expect, test } from "vitest";
import { parseRegistry } from "../../src/python/providers.js";
import { type PythonBuild, parsePythonRequest, satisfies } from "../../src/python/request.js";

function build(text: string): PythonBuild {
  const [, implementation = "cpython", version = "", free, bits] =
    /^(?:(\w+)@)?(.+?)(t)?(-32)?$/.exec(text) ?? [];
  return { implementation, version, freeThreaded: !!free, is64Bit: !bits };
}

test.each([
  ["3", "3.12.1", true],
  ["3.1", "3.12.1", false],
  ["3.12.1", "3.12.10", false],
  ["3.13", "3.13.0rc1", true],
  ["3.13.0rc2", "3.13.0rc1", false],
  ["3.13", "3.13.1t", false],
  ["3.13t", "3.13.1t", true],
  ["3.13t", "3.13.1", false],
  ["python3.10", "pypy@3.10.14", true],
  ["CPython@3.10", "pypy@3.10.14", false],
  ["pypy", "pypy@3.10.14", true],
  ["3.9-32", "3.9.1", false],
  ["3.9-32", "3.9.1-32", true],
  [">=3.10,<3.12", "3.11.0", true],
  [">=3.10,<3.12", "3.12.0a1", false],
])("%s admits %s: %s", (text, candidate, expected) => {
  const request = parsePythonRequest(text);
  expect(request && satisfies(build(candidate), request)).toBe(expected);
});

test.each(["", "system", "./3.12", "3.x", ">=three", "my-env"])("%j is no version", (text) => {
  expect(parsePythonRequest(text)).toBeUndefined();
});

test("the registry names a program, or else its folder", () => {
  const listing = String.raw`
HKEY_CURRENT_USER\Software\Python\PythonCore\3.12\Help
    (Default)    REG_SZ    C:\Docs\

HKEY_CURRENT_USER\Software\Python\PythonCore\3.12\InstallPath
    (Default)    REG_SZ    C:\Program Files\Python312\
    ExecutablePath    REG_SZ    C:\Program Files\Python312\python3.exe

HKEY_CURRENT_USER\Software\Python\PythonCore\3.8\InstallPath
    (Standard)    REG_SZ    C:\Python38\
`.replaceAll("\n", "\r\n");
  expect(parseRegistry(listing)).toEqual([
    "C:\\Program Files\\Python312\\python3.exe",
    "C:\\Python38\\python.exe",
  ]);
});
