/** Runs Windows programs under Wine, in the prefix that `prepare.mjs` made. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { lazy } from "../../src/support/async.js";
import type { Variables } from "../../src/support/environment.js";
import { cleanUpLater } from "../helpers/cleanup.js";
import { REPOSITORY } from "../helpers/machine.js";
import type { Outcome } from "../helpers/sandbox.js";

export const WINE_NODE = "C:\\node\\node.exe";

interface Request {
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string;
  /** Added to Wine's own variables. */
  readonly env: Variables;
}

const waiting: ((outcome: Outcome) => void)[] = [];

/** Wine shows the whole Unix file system as drive Z. */
export function winePath(path: string): string {
  return `Z:${path.replaceAll("/", "\\")}`;
}

const relay = lazy(async (): Promise<Socket> => {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const program = winePath(join(REPOSITORY, "test", "windows", "relay.cjs"));
  const child = spawn("wine", [WINE_NODE, program, String((server.address() as AddressInfo).port)], {
    stdio: "ignore",
    env: {
      PATH: process.env.PATH,
      HOME: process.env.HOME,
      LANG: "C.UTF-8",
      WINEPREFIX: join(REPOSITORY, ".cache", "windows", "wine"),
      WINEPATH: "C:\\Python311;C:\\Python311\\Library\\bin",
      WINEDEBUG: "-all",
      WINEDLLOVERRIDES: "winedbg.exe=d",
    },
  });
  const failure = once(child, "exit").then(([code]) => Promise.reject(new Error(`Wine exited with ${code}`)));
  const [socket] = (await Promise.race([once(server, "connection"), failure])) as [Socket];
  server.close();
  cleanUpLater(() => socket.end());
  createInterface({ input: socket }).on("line", (line) => {
    const { id, ...outcome } = JSON.parse(line);
    waiting[id]?.(outcome);
  });
  return socket;
});

export async function runUnderWine(request: Request): Promise<Outcome> {
  const socket = await relay();
  return new Promise((settle) => {
    socket.write(`${JSON.stringify({ id: waiting.push(settle) - 1, ...request })}\n`);
  });
}
