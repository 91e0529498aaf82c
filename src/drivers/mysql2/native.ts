import type { ServerError } from "../../dialects/mysql/server-error.ts";

/** A packet from the server. mysql2 reuses the object, so it must be read at once. */
export interface Packet {
  readonly buffer: Buffer;
  /** Where the payload starts and ends in `buffer`. */
  readonly offset: number;
  readonly end: number;
  asError(encoding: string): ServerError;
}

/** An entry of mysql2's queue of commands. */
export interface NativeCommand {
  /** Called with no packet when its turn comes, then with each packet, until it returns true. */
  execute(packet: Packet | null | undefined): boolean;
  /** Called if the connection fails. */
  onResult(error: Error): void;
  /** For mysql2's `debug` option. */
  stateName(): string;
}

export interface OutgoingPacket {
  /** Starts with four bytes for the header. */
  readonly buffer: Buffer;
  length(): number;
  writeHeader(sequenceId: number): void;
}

export interface NativeConfig {
  readonly host?: string;
  readonly port?: number;
  readonly socketPath?: string;
  ssl?: unknown;
  allowPublicKeyRetrieval?: boolean;
  readonly stream?: unknown;
  readonly clientFlags: number;
}

/** The part of a mysql2 connection that we use. */
export interface NativeConnection {
  readonly config: NativeConfig;
  readonly threadId: number;
  readonly serverCapabilityFlags: number;
  readonly stream: { readonly encrypted?: boolean; destroy?(): void; ref?(): void; unref?(): void };
  addCommand(command: NativeCommand): unknown;
  writePacket(packet: OutgoingPacket): void;
  _resetSequenceId(): void;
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

/** The part of a mysql2 callback pool that we use. */
export interface NativePool {
  readonly config: {
    readonly connectionLimit: number;
    readonly resetOnRelease?: boolean;
    readonly connectionConfig: NativeConfig;
  };
  getConnection(callback: (error: Error | null, connection: PooledConnection) => void): void;
  end(callback: () => void): void;
}

export interface Mysql2 {
  createPool(options: object): NativePool;
  Connection: new (options: { config: NativeConfig }) => NativeConnection;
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
