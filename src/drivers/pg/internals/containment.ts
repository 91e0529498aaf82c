import type { Duplex } from "node:stream";
import type { Client, PgPool } from "../pg-pool.ts";
import type { Wire, WireClient } from "./wire.ts";

type ClientClass = new (config: object) => Client;

const contained = new WeakSet<object>();

function containSocket(socket: Duplex): void {
  if (contained.has(socket)) return;
  contained.add(socket);
  const emit = socket.emit;
  socket.emit = (event: string | symbol, ...values: unknown[]): boolean => {
    if (event !== "data") return emit.call(socket, event, ...values);
    try {
      return emit.call(socket, event, values[0]);
    } catch (cause) {
      socket.destroy(new Error("The server sent a message that cannot be read", { cause }));
      return true;
    }
  };
}

/** pg's parser throws on a malformed message, from a socket's listener. This ends the connection instead of the process. */
export function containParserErrors({ connection: wire }: { connection?: Wire } & object): void {
  // pg-native has no socket of its own.
  if (wire?.stream === undefined) return;
  containSocket(wire.stream);
  wire.once("sslconnect", () => containSocket(wire.stream));
}

/** Closes a client at once. `end` alone would wait for a server that may never answer. */
export function hangUp(client: Client): void {
  const socket = (client as Partial<WireClient>).connection?.stream;
  if (socket === undefined) client.end().catch(() => {});
  else socket.destroy();
}

/** A class of client on which nothing that a server sends ends the process, from the start of its login. */
export function containing<Base>(base: Base): Base {
  return class extends (base as ClientClass) {
    constructor(config: object) {
      super(config);
      // A pool stops listening as it hands a client over, and an error may follow "ready" in the same chunk.
      this.on("error", () => {});
      containParserErrors(this as Client as WireClient);
    }
  } as Base;
}

/** A pool shows a client only after its login, so the class that it makes them from is extended. */
export function containLogins(pool: PgPool & { Client?: ClientClass }): void {
  if (pool.Client === undefined || contained.has(pool)) return;
  contained.add(pool);
  pool.Client = containing(pool.Client);
}
