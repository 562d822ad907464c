/** Starts real servers on loopback for the length of one test file: devpi, nginx and Squid. */
import { chmodSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { delimiter } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findProgram } from "../src/support/environment.js";
import { cleanUpLater } from "../test/helpers/cleanup.js";
import { createSandbox, type Sandbox, succeeded } from "../test/helpers/sandbox.js";
import { installTools } from "./peers.js";

/** Every server knows this one user. */
export const USER = { name: "jo", password: "s3cret" } as const;
/** The user's line in an htpasswd file, from `openssl passwd -apr1`. */
const HTPASSWD = `${USER.name}:$apr1$tpdmtest$FFme4UAFrUpNGeX8seC1x1\n`;

const serverPath = { PATH: [process.env.PATH, "/usr/sbin"].join(delimiter) };
export const NGINX: string | undefined = findProgram("nginx", serverPath);
export const SQUID: string | undefined = findProgram("squid", serverPath);
const SQUID_AUTH = findProgram("basic_ncsa_auth", {
  PATH: ["/usr/lib/squid", "/usr/lib64/squid", "/opt/homebrew/opt/squid/libexec"].join(delimiter),
});

async function freePort(): Promise<number> {
  const probe = createServer();
  await new Promise<void>((listening) => probe.listen(0, "127.0.0.1", listening));
  const { port } = probe.address() as AddressInfo;
  await new Promise((closed) => probe.close(closed));
  return port;
}

function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(!!socket.destroy()));
    socket.on("error", () => resolve(false));
  });
}

/** Returns once the server accepts connections, and fails with its output if it ends before that. */
async function serve(box: Sandbox, port: number, program: string, ...args: string[]): Promise<void> {
  const { child, done } = box.start(program, ...args);
  cleanUpLater(() => child.kill("SIGTERM") && Promise.race([done, sleep(10_000, 0, { ref: false })]));
  while (!(await isListening(port))) {
    const outcome = await Promise.race([done, sleep(100)]);
    if (outcome) throw new Error(`${program} ended at its start\n${outcome.stdout}${outcome.stderr}`);
  }
}

/** Returns the URL of an index that only `USER` may upload to, and that takes each file once. */
export async function startDevpi(): Promise<string> {
  const [box, port] = [createSandbox(), await freePort()];
  const tools = await installTools("devpi-server==6.22.0");
  const directory = ["--serverdir", box.path("devpi")];
  succeeded(await box.run(tools("devpi-init"), ...directory, "--no-root-pypi", "--root-passwd", "admin"));
  const address = ["--host", "127.0.0.1", "--port", String(port)];
  await serve(box, port, tools("devpi-server"), ...directory, ...address, "--offline-mode");

  const authorization = `Basic ${btoa("root:admin")}`;
  const create = async (path: string, settings: object): Promise<void> => {
    const response = await fetch(`http://127.0.0.1:${port}/${path}`, {
      method: "PUT",
      headers: { accept: "application/json", "content-type": "application/json", authorization },
      body: JSON.stringify(settings),
    });
    if (!response.ok) throw new Error(`devpi did not create ${path}: ${await response.text()}`);
  };
  await create(USER.name, { password: USER.password });
  await create(`${USER.name}/stable`, { bases: [], volatile: false, acl_upload: [USER.name] });
  return `http://127.0.0.1:${port}/${USER.name}/stable/`;
}

export interface Nginx {
  readonly http: string;
  /** Offers HTTP/2. */
  readonly https: string;
  readonly certificate: string;
  /** A line for each request so far: protocol, method, path, status and content encoding. */
  log(): string;
}

/** Serves the sandbox's `www` directory to `USER`. `directives` gets the plain HTTP origin, and gives more of the `server` block. */
export async function startNginx(box: Sandbox, directives: (origin: string) => string): Promise<Nginx> {
  const [plain, secure] = [await freePort(), await freePort()];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=nginx";
  const output = "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem";
  succeeded(await box.run("openssl", ...`${request} ${output}`.split(" ")));
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path tmp;`,
  );
  box.write({
    htpasswd: HTPASSWD,
    "nginx.conf": `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http {
  ${temporary.join(" ")}
  types { text/html html; } default_type application/octet-stream;
  log_format short '$server_protocol $request_method $uri $status $sent_http_content_encoding';
  access_log access.log short;
  server {
    listen 127.0.0.1:${plain}; listen 127.0.0.1:${secure} ssl http2;
    ssl_certificate cert.pem; ssl_certificate_key key.pem;
    auth_basic index; auth_basic_user_file htpasswd;
    root www; autoindex on;
    ${directives(`http://127.0.0.1:${plain}`)}
  }
}`,
  });
  await serve(box, secure, NGINX ?? "nginx", "-p", box.project, "-c", box.path("nginx.conf"));
  return {
    http: `http://127.0.0.1:${plain}`,
    https: `https://127.0.0.1:${secure}`,
    certificate: box.path("cert.pem"),
    log: () => box.read("access.log"),
  };
}

/** Starts a proxy that wants `USER`'s password, reaches only loopback, and denies any path with "blocked" in it. */
export async function startSquid(): Promise<{ host: string; log(): string }> {
  const [box, port] = [createSandbox(), await freePort()];
  box.write({
    htpasswd: HTPASSWD,
    "squid.conf": `http_port 127.0.0.1:${port}
auth_param basic program ${SQUID_AUTH} ${box.path("htpasswd")}
acl user proxy_auth REQUIRED
acl loopback dst -n 127.0.0.1
acl blocked urlpath_regex blocked
http_access deny !user
http_access deny blocked
http_access allow loopback
http_access deny all
visible_hostname proxy.example.org
dns_nameservers 127.0.0.1
pinger_enable off
pid_filename none
netdb_filename none
shutdown_lifetime 0 seconds
cache_log ${box.path("cache.log")}
access_log stdio:${box.path("access.log")}
`,
  });
  // When root starts Squid, it goes on as another user.
  chmodSync(box.root, 0o711);
  chmodSync(box.project, 0o777);
  await serve(box, port, SQUID ?? "squid", "-N", "-n", `tpdm${port}`, "-f", box.path("squid.conf"));
  return { host: `127.0.0.1:${port}`, log: () => box.read("access.log") };
}
