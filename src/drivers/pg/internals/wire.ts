import type { EventEmitter } from "node:events";
import type { Duplex } from "node:stream";
import type { Client } from "../pg-pool.ts";

/** The part of pg's protocol connection that we use. Each method writes one message. */
export interface Wire extends EventEmitter {
  readonly stream: Duplex;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processId: number, secretKey: number): void;
  query(text: string): void;
  parse(message: { name?: string; text: string; types?: readonly number[] }): void;
  bind(message: { statement?: string; values?: readonly (string | Buffer | null)[] }): void;
  describe(message: { type: "S" | "P"; name?: string }): void;
  execute(message?: { rows: number }): void;
  close(message: { type: "S" | "P"; name?: string }): void;
  sendCopyFail(reason: string): void;
  flush(): void;
  sync(): void;
}

/** What a client of pg's JavaScript implementation holds beyond its documented API. */
export interface WireClient extends Client {
  readonly connection: Wire;
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly sslNegotiation?: string;
  readonly processID: number;
  readonly secretKey: number;
}

const METHODS = [
  "query",
  "parse",
  "bind",
  "describe",
  "execute",
  "close",
  "flush",
  "sync",
  "cancel",
] as const;

/** Whether we can write a client's messages ourselves. In pipeline mode pg does not allow it. */
export function canUseWire(client: Client): client is WireClient {
  const { connection } = client as Partial<WireClient>;
  return (
    !client.pipeline &&
    typeof connection?.stream?.pause === "function" &&
    METHODS.every((name) => typeof connection[name] === "function")
  );
}
