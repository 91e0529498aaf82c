import { setTimeout as sleep } from "node:timers/promises";
import { containParserErrors } from "./containment.ts";
import type { Exchange } from "./exchange.ts";
import type { Link } from "./link.ts";
import type { Client, Wire } from "./pg-pool.ts";

/** The server ignores a request that overtakes its statement, so it is repeated. */
const REPEAT_MS = 100;
const PATIENCE_MS = 2000;

/** Sends a cancel request on a connection of its own. Tells whether the server took it, which it shows by hanging up. */
function requestCancel(client: Client, timeoutMs: number): Promise<boolean> {
  const { host, port, ssl, sslNegotiation, processID, secretKey } = client;
  const wire = new (client.connection.constructor as new (config: object) => Wire)({ ssl, sslNegotiation });
  containParserErrors(wire);
  return new Promise((resolve) => {
    const timer = setTimeout(() => end(false), timeoutMs);
    let isSent = false;
    function end(isTaken: boolean): void {
      clearTimeout(timer);
      wire.stream.destroy();
      resolve(isTaken);
    }
    wire.on("error", () => end(isSent));
    wire.on("end", () => end(isSent));
    wire.on(ssl ? "sslconnect" : "connect", () => {
      wire.cancel(processID, secretKey);
      isSent = true;
    });
    if (ssl && sslNegotiation !== "direct") wire.on("connect", () => wire.requestSsl());
    if (host.startsWith("/")) wire.connect(`${host}/.s.PGSQL.${port}`);
    else wire.connect(port, host);
  });
}

async function cancel(link: Link, exchange: Exchange): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  while (!exchange.isDone) {
    // A request that is still on its way could hit the connection's next statement.
    if (performance.now() > deadline || !(await requestCancel(link.client, PATIENCE_MS)))
      return link.abandon(new Error("The server did not answer a request to cancel"));
    await Promise.race([exchange.done, sleep(REPEAT_MS, undefined, { ref: false })]);
  }
}

/** Cancels an exchange if the signal fires before it ends. Resolves when it has ended and no request is on its way. */
export async function untilDoneOrCancelled(
  link: Link,
  exchange: Exchange,
  signal: AbortSignal,
): Promise<void> {
  let cancelling: Promise<void> | undefined;
  function onAbort(): void {
    // A portal that waits for its reader has nothing to interrupt.
    exchange.end(link.client.connection);
    cancelling = cancel(link, exchange).catch((error: unknown) => link.abandon(error));
  }
  if (signal.aborted) onAbort();
  else signal.addEventListener("abort", onAbort);
  await exchange.done;
  signal.removeEventListener("abort", onAbort);
  await cancelling;
}
