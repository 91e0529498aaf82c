import type { EventEmitter } from "node:events";
import type { Field } from "./cells.ts";

/** What `client.query` gives with `rowMode: "array"` and no parsers. */
export interface QueryResult {
  readonly command: string | null;
  readonly rowCount: number | null;
  readonly fields: readonly Field[];
  readonly rows: readonly (string | null)[][];
}

/** The part of a pooled pg client that we use. */
export interface Client extends EventEmitter {
  readonly pipeline?: boolean;
  connect(done: (error?: Error) => void): void;
  query(config: object): Promise<QueryResult | QueryResult[]>;
  end(): Promise<void>;
  release(discard?: boolean): void;
}

/** The part of a pg pool that we use. */
export interface PgPool extends EventEmitter {
  readonly options: { readonly max: number; readonly binary?: boolean };
  readonly ending: boolean;
  connect(): Promise<Client>;
  end(): Promise<void>;
}

export function isPgPool(value: object): value is PgPool {
  return (
    typeof (value as Partial<PgPool>).connect === "function" && "idleCount" in value && "options" in value
  );
}
