import type { EventEmitter } from "node:events";
import type { Duplex } from "node:stream";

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

/** The part of a pooled pg client that we use. */
export interface Client extends EventEmitter {
  readonly connection: Wire;
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly sslNegotiation?: string;
  readonly pipeline?: boolean;
  readonly processID: number;
  readonly secretKey: number;
  query(submittable: object): unknown;
  release(discard?: boolean): void;
}

/** The part of a pg pool that we use. */
export interface PgPool extends EventEmitter {
  readonly options: { readonly max: number };
  readonly ending: boolean;
  connect(): Promise<Client>;
  end(): Promise<void>;
}

export function isPgPool(value: object): value is PgPool {
  return (
    typeof (value as Partial<PgPool>).connect === "function" && "idleCount" in value && "options" in value
  );
}
