import { expect, test } from "vitest";
import { relocateSysconfig } from "../../src/python/managed.js";
import { parseCatalog, targetTriple } from "../../src/python/standalone.js";

const line = (...names: string[]): string =>
  JSON.stringify({
    artifacts: names.map((name) => ({ url: `https://example.org/${name}`, sha256: "a".repeat(64) })),
  });

test("each version gets its newest release's smallest archive for this system", () => {
  const catalog = [
    line("cpython-3.9.9%2B20240101-x86_64-pc-windows-msvc-shared-install_only.tar.gz"),
    line("cpython-3.10.1%2B20240101-x86_64-pc-windows-msvc-install_only_stripped.tar.gz"),
    line(
      "cpython-3.10.1%2B20250101-x86_64-pc-windows-msvc-install_only.tar.gz",
      "cpython-3.10.1%2B20250101-x86_64-pc-windows-msvc-install_only_stripped.tar.gz",
      "cpython-3.10.1%2B20250101-x86_64-pc-windows-msvc-pgo-full.tar.zst",
      "cpython-3.11.1%2B20250101-x86_64-apple-darwin-install_only.tar.gz",
    ),
    line("cpython-3.12.1%2B20250101-x86_64-pc-windows-msvc-install_only.tar.gz").replace(/"a+"/, "null"),
  ];
  expect(
    parseCatalog(catalog.join("\n"), "list", "x86_64-pc-windows-msvc").map(({ fileName }) => fileName),
  ).toEqual([
    "cpython-3.10.1+20250101-x86_64-pc-windows-msvc-install_only_stripped.tar.gz",
    "cpython-3.9.9+20240101-x86_64-pc-windows-msvc-shared-install_only.tar.gz",
  ]);
});

test("a page that is no catalog is named, with the line", () => {
  expect(() => parseCatalog(`${line()}\n<html>`, "list", "x")).toThrow("list:2: this is not a release");
});

test.each([
  ["linux", "x64", "gnu", "x86_64-unknown-linux-gnu"],
  ["linux", "arm64", "musl", "aarch64-unknown-linux-musl"],
  ["linux", "arm", "gnu", "armv7-unknown-linux-gnueabihf"],
  ["darwin", "arm64", "gnu", "aarch64-apple-darwin"],
  ["win32", "ia32", "gnu", "i686-pc-windows-msvc"],
] as const)("%s on %s with %s is %s", (platform, arch, libc, triple) => {
  expect(targetTriple(platform, arch, libc)).toBe(triple);
});

test("the build's record names the new folder and the usual compilers", () => {
  const before =
    "{'A': '/install /install/lib', 'B': '/usr/bin/install -c', 'C': 'clang++ -I/install/x', 'AR': '/tools/llvm/bin/llvm-ar'}";
  expect(relocateSysconfig(before, "/o'$&")).toBe(
    String.raw`{'A': '/o\'$& /o\'$&/lib', 'B': '/usr/bin/install -c', 'C': 'c++ -I/o\'$&/x', 'AR': 'ar'}`,
  );
});
