// The parts of mysql2's documented API that the driver uses. Its own types are not imported, since it is optional.

import type { Cell } from "../../columns/codec.ts";

export interface NativeConfig {
  readonly host?: string;
  readonly port?: number;
  readonly socketPath?: string;
  ssl?: unknown;
  allowPublicKeyRetrieval?: boolean;
  readonly stream?: unknown;
  readonly charsetNumber?: number;
  readonly timezone?: string;
  readonly queryFormat?: unknown;
}

/** A column of a result. */
export interface NativeField {
  readonly name: string;
  readonly columnType: number;
  readonly columnLength: number;
  readonly characterSet: number;
  readonly flags: number;
  readonly decimals: number;
}

/** A result without rows. */
export interface NativeCount {
  readonly affectedRows: number | string;
  readonly insertId: number | string;
  readonly serverStatus: number;
  readonly info: string;
}

export type TypeCast = (
  field: { readonly type: string; buffer(): Buffer | null; string(encoding: string): string | null },
  next: () => unknown,
) => unknown;

export type QueryOptions = { readonly sql: string } & Record<string, unknown>;

export interface NativeQuery {
  on(event: "fields", listener: (fields: NativeField[] | undefined) => void): this;
  on(event: "result", listener: (result: Cell[] | NativeCount) => void): this;
  on(event: "error" | "end", listener: (error: Error) => void): this;
}

export interface NativeStatement {
  readonly parameters: readonly NativeField[];
  readonly columns: readonly NativeField[];
  close(): void;
}

export interface NativeConnection {
  readonly config: NativeConfig;
  readonly threadId: number;
  /** The socket, which is not documented. Without it, a process ends only after `close`. */
  readonly stream?: { readonly encrypted?: boolean; destroy?(): void; ref?(): void; unref?(): void };
  query(options: QueryOptions): NativeQuery;
  execute(options: QueryOptions, values: unknown[]): NativeQuery;
  prepare(options: QueryOptions, callback: (error: Error | null, statement: NativeStatement) => void): void;
  unprepare(options: QueryOptions): NativeStatement | undefined;
  format(text: string, values: unknown[]): string;
  connect(callback: (error: Error | null) => void): void;
  on(event: "error", listener: (error: Error) => void): unknown;
  pause(): void;
  resume(): void;
  end(): void;
  destroy(): void;
}

export interface PooledConnection extends NativeConnection {
  release(): void;
}

/** A callback pool. */
export interface NativePool {
  readonly config: {
    readonly connectionLimit: number;
    readonly resetOnRelease?: boolean;
    readonly connectionConfig: NativeConfig;
  };
  getConnection(callback: (error: Error | null, connection: PooledConnection) => void): void;
  end(callback: () => void): void;
}

type Typed = (value: unknown) => object;
export type TypedParameters = Record<"BLOB" | "NEWDECIMAL", Typed> & {
  LONGLONG: Typed & { unsigned: Typed };
};

export interface Mysql2 {
  createPool(options: object): NativePool;
  createConnection(options: object): NativeConnection;
  /** Older versions lack it. */
  readonly TypedParameter?: TypedParameters;
}

/** The callback pool that a value is, or that a promise pool wraps. */
export function callbackPoolOf(value: object): NativePool | undefined {
  return [(value as { pool?: unknown }).pool, value].find((candidate): candidate is NativePool => {
    const { getConnection, execute, config } = (candidate ?? {}) as Partial<NativePool> & {
      execute?: unknown;
    };
    return (
      typeof getConnection === "function" &&
      typeof execute === "function" &&
      config?.connectionConfig !== undefined
    );
  });
}

export function isMysqlPool(value: object): boolean {
  return callbackPoolOf(value) !== undefined;
}
