/** Opens a tunnel through a SOCKS proxy. */
import { lookup } from "node:dns/promises";
import type { Socket } from "node:net";
import { SocksClient } from "socks";
import { errorMessage } from "../support/errors.js";
import { codedError } from "./failures.js";
import type { ProxyAddress } from "./proxy.js";

/**
 * `socket` is already connected to the proxy. The proxy looks up the host's name, as it does for PDM,
 * except with `socks4:`, whose protocol carries only addresses.
 */
export async function openSocksTunnel(
  socket: Socket,
  { url, login }: ProxyAddress,
  target: { readonly host: string; readonly port: number },
  timeoutMs: number,
): Promise<Socket> {
  const host = url.protocol === "socks4:" ? (await lookup(target.host, 4)).address : target.host;
  try {
    const tunnel = await SocksClient.createConnection({
      command: "connect",
      existing_socket: socket,
      destination: { host, port: target.port },
      proxy: {
        type: url.protocol.startsWith("socks4") ? 4 : 5,
        host: url.hostname,
        port: socket.remotePort ?? 0,
        userId: login?.username,
        password: login?.password,
      },
      timeout: timeoutMs,
    });
    return tunnel.socket;
  } catch (error) {
    // The library's error holds the options, and with them the password, so it is not kept as the cause.
    const reason = errorMessage(error);
    if (/timed out/i.test(reason)) throw codedError("ETIMEDOUT");
    if (/auth/i.test(reason)) throw codedError("SOCKS_CREDENTIALS");
    throw Object.assign(new Error(reason), { code: "SOCKS_REFUSAL" });
  }
}
