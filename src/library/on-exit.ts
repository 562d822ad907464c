/**
 * Stands in for `signal-exit` in the library's bundle. execa ends its children through that package, which
 * listens for every fatal signal and patches `process`; a library may do neither.
 */
const handlers = new Set<() => void>();

function runHandlers(): void {
  for (const handler of handlers) handler();
}

export function onExit(handler: () => void): () => void {
  if (handlers.size === 0) process.on("exit", runHandlers);
  handlers.add(handler);
  return () => {
    if (handlers.delete(handler) && handlers.size === 0) process.off("exit", runHandlers);
  };
}
