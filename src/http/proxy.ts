/** Finds the proxy that the usual environment variables name for a URL. */
import { BlockList, isIP } from "node:net";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { type Address, parseAddress } from "./credentials.js";

export type ProxyAddress = Address;

export function parseProxy(text: string): ProxyAddress {
  const proxy = parseAddress(text);
  if (proxy?.url.hostname && /^(https?|socks(4a?|5h?)?):$/.test(proxy.url.protocol)) return proxy;
  throw new TpdmError("network", `the proxy ${text} is not the URL of an HTTP or SOCKS proxy`, {
    hint: 'start it with http://, https://, socks5:// or socks4://, and percent-encode any "/", "?" or "#" in its credentials',
  });
}

export function proxyFor(url: URL, env: Variables): string | undefined {
  // As in Python, the lower-case variable wins even when it is empty.
  const read = (name: string): string | undefined =>
    (env[name] ?? env[name.toUpperCase()])?.trim() || undefined;
  const proxy = read(`${url.protocol.slice(0, -1)}_proxy`) ?? read("all_proxy");
  if (!proxy || (read("no_proxy") ?? "").split(/[\s,]+/).some((entry) => exempts(entry, url)))
    return undefined;
  return proxy.includes("://") ? proxy : `http://${proxy}`;
}

/** An entry is `*`, a domain or an address with perhaps a port, or a block of addresses. */
function exempts(entry: string, url: URL): boolean {
  if (entry === "*") return true;
  const hostname = url.hostname.replace(/^\[|\]$/g, "");
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (network) return isInBlock(hostname, network, Number(bits));
  const [, name = entry, port] = (isIP(entry) ? null : /^\[?(.*?)\]?(?::(\d+))?$/.exec(entry)) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const domain = name.toLowerCase().replace(/^\*?\./, "");
  return domain !== "" && `.${hostname}`.endsWith(`.${domain}`);
}

function isInBlock(address: string, network: string, bits: number): boolean {
  const version = isIP(network);
  if (version === 0 || version !== isIP(address) || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const block = new BlockList();
  block.addSubnet(network, bits, family);
  return block.check(address, family);
}
