/** Chooses the CA certificates that TLS trusts, and the client certificate that it presents. */
import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { ConnectionOptions, SecureContext } from "node:tls";
import { lazy, remember } from "../support/async.js";
import type { Variables } from "../support/environment.js";
import { errorCode, errorMessage, explainSystemError, TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { isFile, isFolder, listFolder } from "../support/files.js";

export interface TlsSettings {
  readonly verifySsl?: boolean | undefined;
  /** A PEM file, or a directory of them. */
  readonly caCerts?: string | undefined;
  readonly clientCert?: string | undefined;
  readonly clientKey?: string | undefined;
  /** Unless a setting names the only CA certificates to trust, trusts those of every default source. */
  readonly trustSystem?: boolean | undefined;
}

/** Where Debian and Alpine, Red Hat, SUSE, and macOS and the BSDs keep their CA certificates. */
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

  /** The certificates in `SSL_CERT_FILE`. They add to the others, so a bad path is not fatal. */
  private readonly added = lazy((): string[] => {
    const path = this.env.SSL_CERT_FILE;
    if (!path) return [];
    try {
      return requireAuthorities(path);
    } catch (error) {
      const message = `SSL_CERT_FILE (${path}) is ignored: ${errorMessage(explainSystemError(error))}`;
      this.reporter({ kind: "warning", message });
      return [];
    }
  });

  constructor(
    private readonly env: Variables,
    private readonly reporter: Reporter,
  ) {}

  /** The path of the only CA certificates to trust, if the user names one. */
  namedAuthorities({ caCerts }: TlsSettings): string | undefined {
    const bundle = this.env.REQUESTS_CA_BUNDLE || this.env.CURL_CA_BUNDLE;
    // Node has already read the file in NODE_EXTRA_CA_CERTS.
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
        const [cert, key] = [clientCert, clientKey].map((path) => (path ? readFileSync(path) : undefined));
        return tls.createSecureContext({
          ca: authorities
            ? requireAuthorities(authorities)
            : trustSystem
              ? this.system(tls)
              : verifySsl
                ? this.likeliest()
                : undefined,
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

  /** The certificates to try first. Undefined means the runtime's own, which cost nothing to load. */
  private likeliest(): string[] | undefined {
    if (this.env.SSL_CERT_FILE === process.env.NODE_EXTRA_CA_CERTS) return undefined;
    return this.added().length > 0 ? this.added() : undefined;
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
      ...this.added(),
    ];
  }
}

function requireAuthorities(path: string): string[] {
  const found = readAuthorities(path);
  if (found.length === 0) throw new Error("it holds no certificate in PEM form");
  return found;
}

function readAuthorities(path: string): string[] {
  const files = isFolder(path)
    ? listFolder(path)
        .map((name) => join(path, name))
        .filter(isFile)
    : [path];
  return files.map((file) => readFileSync(file, "utf8")).filter((text) => text.includes("CERTIFICATE-----"));
}
