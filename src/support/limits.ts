/** Defines the limits on untrusted input. Each lies far above real use; docs/reference/limits.md lists them. */

export const LIMITS = {
  pageBytes: 256 * 2 ** 20,
  metadataBytes: 32 * 2 ** 20,
  projectFileBytes: 8 * 2 ** 20,
  textFileBytes: 128 * 2 ** 20,
  unpackedBytes: 64 * 2 ** 30,
  archiveEntries: 1_000_000,
  headerBytes: 2 ** 17,
  redirects: 10,
  pauseSeconds: 60,
  markerDepth: 64,
  markerComparisons: 500,
  tomlDepth: 100,
  includeDepth: 100,
} as const;
