/** Makes a CA certificate, and a certificate that it signs for the loopback address. It needs `openssl`. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";

export interface ServerCertificate {
  readonly key: Buffer;
  readonly cert: Buffer;
  /** The path of the CA certificate, for clients to trust. */
  readonly authority: string;
}

/** There are two because uv refuses a server whose own certificate is a CA certificate. */
export function makeCertificate(folder: string): ServerCertificate {
  const make = (name: string, more: string): void => {
    const flags = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2";
    const words = `${flags} -subj /CN=${name} -keyout ${name}.key -out ${name}.pem ${more}`;
    execFileSync("openssl", words.split(" "), { cwd: folder, stdio: "pipe" });
  };
  make("authority", "-addext keyUsage=keyCertSign");
  make(
    "server",
    "-CA authority.pem -CAkey authority.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
  );
  return {
    key: readFileSync(join(folder, "server.key")),
    cert: readFileSync(join(folder, "server.pem")),
    authority: join(folder, "authority.pem"),
  };
}
