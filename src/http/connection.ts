/** One HTTP/1.1 connection, which carries one exchange at a time. */
import type { Socket } from "node:net";
import { TpdmError } from "../support/errors.js";
import type { Exchange } from "./exchange.js";
import { codedError } from "./failures.js";
import { ResponseReader } from "./response-reader.js";

interface Pending {
  readonly reader: ResponseReader;
  resolve(): void;
  reject(error: unknown): void;
}

export class Connection {
  /** Whether the last exchange failed before any answer, as when the server had given the connection up. */
  wasDropped = false;
  private pending: Pending | undefined;

  constructor(
    private readonly socket: Socket,
    timeoutMs: number,
  ) {
    socket.on("data", this.receive).on("end", this.end).on("close", this.end).on("error", this.drop);
    socket.setTimeout(timeoutMs).on("timeout", this.expire);
  }

  get isOpen(): boolean {
    return !this.socket.destroyed;
  }

  /** `target` is what the request line names, and `host` the server that is meant. */
  send(target: string, host: string, exchange: Exchange): Promise<void> {
    return new Promise((resolve, reject) => {
      const head = formatHead(target, host, exchange);
      this.pending = { reader: new ResponseReader(exchange), resolve, reject };
      // As one write. If a server refuses on seeing the head, a second would fail before the refusal is read.
      this.socket.cork();
      this.socket.write(head, "latin1");
      if (exchange.body !== undefined) this.socket.write(exchange.body);
      this.socket.uncork();
    });
  }

  /** Gives the socket up for another protocol, once it has become a tunnel. */
  detach(): Socket {
    return this.socket.off("data", this.receive).off("timeout", this.expire).setTimeout(0);
  }

  close(): void {
    this.socket.destroy();
  }

  private readonly receive = (data: Buffer): void => {
    const { pending } = this;
    try {
      if (!pending) throw codedError("HTTP_MALFORMED");
      if (!pending.reader.push(data)) return;
      this.pending = undefined;
      if (!pending.reader.keepsAlive) this.close();
      pending.resolve();
    } catch (error) {
      this.fail(error);
    }
  };

  private readonly end = (): void => {
    if (this.pending?.reader.mayEnd && this.socket.readableEnded) this.pending.resolve();
    this.drop(codedError("HTTP_CUT_SHORT"));
  };

  private readonly drop = (error: unknown): void => {
    if (this.pending) this.wasDropped = !this.pending.reader.hasBegun;
    this.fail(error);
  };

  private readonly expire = (): void =>
    this.fail(codedError(this.pending?.reader.hasHead ? "HTTP_BODY_TIMEOUT" : "HTTP_HEAD_TIMEOUT"));

  private fail(error: unknown): void {
    this.pending?.reject(error);
    this.pending = undefined;
    this.close();
  }
}

function formatHead(target: string, host: string, { method, headers, body }: Exchange): string {
  let head = `${method} ${target} HTTP/1.1\r\nhost: ${host}\r\n`;
  for (const name in headers) {
    const value = headers[name] as string;
    if (/[^\t -~\x80-\xff]/.test(value))
      throw new TpdmError(
        "invalid-header",
        `the ${name} header for ${host} holds a character that HTTP forbids`,
      );
    head += `${name}: ${value}\r\n`;
  }
  return `${head}${method === "POST" ? `content-length: ${Buffer.byteLength(body ?? "")}\r\n` : ""}\r\n`;
}
