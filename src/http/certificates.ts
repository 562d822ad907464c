/** Whom to trust over TLS, and which certificate to show. */
import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { ConnectionOptions, SecureContext } from "node:tls";
import { remember } from "../support/async.js";
import type { Variables } from "../support/environment.js";
import { errorCode, errorMessage, explainSystemError, TpdmError } from "../support/errors.js";
import { isFile, isFolder, listFolder } from "../support/files.js";

export interface TlsSettings {
  readonly verifySsl?: boolean | undefined;
  /** A PEM file, or a folder of them. */
  readonly caCerts?: string | undefined;
  readonly clientCert?: string | undefined;
  readonly clientKey?: string | undefined;
  /** Where no authorities are named, trusts the operating system's as well as Node's. */
  readonly trustSystem?: boolean | undefined;
}

/** Where Debian and Alpine, Red Hat, SUSE, and macOS and the BSDs keep theirs. */
const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
];

export function isUnknownAuthority(error: unknown): boolean {
  return /SELF_SIGNED|^UNABLE_TO_(VERIFY|GET_ISSUER)/.test(errorCode(error) ?? "");
}

export class Certificates {
  private readonly contexts = new Map<string, SecureContext>();

  constructor(private readonly env: Variables) {}

  /** The path of the only authorities to trust, if the user names any. */
  namedAuthorities({ caCerts }: TlsSettings): string | undefined {
    const bundle = this.env.REQUESTS_CA_BUNDLE || this.env.CURL_CA_BUNDLE || this.env.SSL_CERT_FILE;
    // Node has read its extra authorities already.
    return caCerts || (bundle && bundle !== process.env.NODE_EXTRA_CA_CERTS ? bundle : undefined);
  }

  /** Connections share one context, since reading the authorities anew for each takes longer than its handshake. */
  async options(
    settings: TlsSettings,
  ): Promise<Pick<ConnectionOptions, "secureContext" | "rejectUnauthorized">> {
    const tls = await import("node:tls");
    const { verifySsl = true, clientCert, clientKey = clientCert, trustSystem } = settings;
    const authorities = verifySsl ? this.namedAuthorities(settings) : undefined;
    const files = [authorities, clientCert, clientKey];
    const secureContext = remember(this.contexts, [...files, trustSystem].join("\n"), () => {
      try {
        const named = authorities ? readAuthorities(authorities) : undefined;
        if (named?.length === 0) throw new Error("it holds no certificate in PEM form");
        const [cert, key] = [clientCert, clientKey].map((path) => (path ? readFileSync(path) : undefined));
        return tls.createSecureContext({
          ca: named ?? (trustSystem ? this.system(tls) : undefined),
          cert,
          key,
        });
      } catch (error) {
        const place = [...new Set(files)].filter(Boolean).join(", ") || "the system's store";
        const reason = errorMessage(explainSystemError(error));
        throw new TpdmError("certificate", `cannot load the certificates in ${place}: ${reason}`);
      }
    });
    return { secureContext, rejectUnauthorized: verifySsl };
  }

  /** Node can read the stores of Windows and macOS from version 22.15 on. */
  private system(tls: {
    rootCertificates: readonly string[];
    getCACertificates?(kind: "system"): string[];
  }): string[] {
    const paths = [
      ...(this.env.SSL_CERT_DIR?.split(delimiter).filter(isFolder) ?? []),
      ...[SYSTEM_BUNDLES.find(isFile), process.env.NODE_EXTRA_CA_CERTS].flatMap((path) =>
        path && isFile(path) ? path : [],
      ),
    ];
    return [
      ...tls.rootCertificates,
      ...(tls.getCACertificates?.("system") ?? []),
      ...paths.flatMap(readAuthorities),
    ];
  }
}

function readAuthorities(path: string): string[] {
  const files = isFolder(path)
    ? listFolder(path)
        .map((name) => join(path, name))
        .filter(isFile)
    : [path];
  return files.map((file) => readFileSync(file, "utf8")).filter((text) => text.includes("CERTIFICATE-----"));
}
