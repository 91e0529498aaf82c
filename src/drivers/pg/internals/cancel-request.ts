import { containParserErrors } from "./containment.ts";
import type { Wire, WireClient } from "./wire.ts";

/** Sends a cancel request on a connection of its own. Tells whether the server took it, which it shows by hanging up. */
export function requestCancel(client: WireClient, timeoutMs: number): Promise<boolean> {
  const { host, port, ssl, sslNegotiation, processID, secretKey } = client;
  const wire = new (client.connection.constructor as new (config: object) => Wire)({ ssl, sslNegotiation });
  containParserErrors({ connection: wire });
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
