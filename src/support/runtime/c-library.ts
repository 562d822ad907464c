/** Calls functions of the C library. Only the executable can, and not on Windows. */
import { IS_WINDOWS } from "../environment.js";

type Signatures<Functions> = Record<keyof Functions, { args: string[]; returns: string }>;

interface Ffi {
  dlopen<Functions>(path: string, functions: Signatures<Functions>): { symbols: Functions };
  ptr(buffer: Buffer): number;
}

const ffi = (): Ffi => process.getBuiltinModule("bun:ffi") as Ffi;

/** Is undefined where the functions cannot be called, so every caller needs another way. */
export function loadCFunctions<Functions>(signatures: Signatures<Functions>): Functions | undefined {
  if (!IS_EXECUTABLE || IS_WINDOWS) return undefined;
  try {
    // musl's loader answers to glibc's name too.
    const library = process.platform === "darwin" ? "/usr/lib/libSystem.B.dylib" : "libc.so.6";
    return ffi().dlopen(library, signatures).symbols;
  } catch {
    // The system forbids generated code, or its library is too old for one of the functions.
    return undefined;
  }
}

export function addressOf(buffer: Buffer): number {
  return ffi().ptr(buffer);
}
