/** Lists the error codes of one area, each with its cause and its cure: indexes, downloads and version control. */
export const NETWORK_ERRORS = {
  "bad-advisories": [
    "The vulnerability service, or the file given to `--db`, holds something other than OSV records.",
    "Check `--service-url`, or download the file again.",
  ],
  "bad-index": [
    "An index sent a page that cannot be read.",
    "Check the source's address, or try again later.",
  ],
  certificate: [
    "A TLS certificate is not trusted or cannot be loaded.",
    "Name the CA certificate in `pypi.ca_certs`.",
  ],
  "hash-mismatch": [
    "A file does not have the hash that was recorded for it.",
    "Find out why before you lock it again.",
  ],
  "invalid-hash": ["A hash is malformed, or uses an unknown algorithm.", "Run `tpdm lock --refresh`."],
  "invalid-header": [
    "A header would hold a character that HTTP forbids.",
    "Remove line breaks from the credentials.",
  ],
  "invalid-url": ["An address is neither an HTTP URL nor a path.", "Correct the address."],
  "login-refused": [
    "A server wants credentials, or refused those given.",
    "Set the source's username and password.",
  ],
  "missing-hash": ["A file has no hash in a lockfile whose other files do.", "Run `tpdm lock --refresh`."],
  network: [
    "A server or proxy cannot be reached, or answered with an error.",
    "Check the connection, and try again.",
  ],
  "no-ranges": [
    "A server does not serve parts of a file.",
    "Do nothing: tpdm then downloads the whole file.",
  ],
  "not-found": ["No source has the package or file.", "Check the name, and the project's sources."],
  offline: ["tpdm is offline, and the cache lacks what it needs.", "Run the command once with the network."],
  vcs: ["git, or another version control program, failed.", "Check the URL, the revision and your access."],
} as const;
