import type { Cell } from "../columns/codec.ts";
import type { Statement } from "../sql/notation.ts";
import type { Dialect } from "./dialect.ts";

/** SQLite answers at once, and a promise for each step would cost more than its whole read. */
export type MaybePromise<T> = T | Promise<T>;

/** Continues at once with a value, or later with a promise. */
export function andThen<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Takes a statement's rows. Its methods never throw: it keeps its first failure until the statement ends. */
export interface RowSink {
  /** "one" counts every row but expects a single one; "first" is for a statement that cannot give more than one. */
  readonly wants: "all" | "one" | "first";
  /** Known after `open`: taking a row may do anything, so it must not happen inside a native call. */
  readonly runsUserCode: boolean;
  /** Known after `open`: the columns in which a valid instant may come as a Date, if that spares the driver work. */
  readonly dateColumns?: readonly number[] | undefined;
  /** Comes before any row. A second call starts afresh. Passing the same array again saves a lookup. */
  open(columns: readonly string[]): void;
  /**
   * Cells are lossless: an integer is a number if that is safe and else a bigint; decimals, dates and
   * JSON are text. The array is not kept, so a driver may reuse it.
   */
  accept(cells: readonly Cell[]): void;
  /** Given by a sink that wants its columns' declared types. Comes after `open`, if the driver knows them. */
  declare?(sqlTypes: readonly (string | null)[]): void;
  /** Given by a sink that wants each result set of a CALL, and not just the first. Comes before the `open` of a later one. */
  readonly nextSet?: (() => void) | undefined;
}

/** A statement's result, as the database tells it before running it. */
export interface Description {
  /** None if it gives no rows. */
  readonly columns: readonly string[];
  readonly sqlTypes: readonly (string | null)[];
}

export interface Outcome {
  /** The rows that were inserted, deleted, or matched by an update; 0 for a read. */
  readonly changes: number;
  /** The generated key of an insert, on a database without RETURNING. */
  readonly insertId?: number | bigint;
}

export const NO_CHANGES: Outcome = { changes: 0 };

/** An open result that is read in batches. It has its connection to itself until it is closed. */
export interface Cursor {
  /** Known once the first `next` has returned. */
  readonly columns: readonly string[];
  /** Some rows, each an array of its own; none at the end. */
  next(): MaybePromise<Cell[][]>;
  /** Called once, whether the cursor ended, failed or was left early. Leaves the connection usable, or discards it. */
  close(): MaybePromise<void>;
}

export type Isolation = "read uncommitted" | "read committed" | "repeatable read" | "serializable";

export interface BeginOptions {
  readonly isolation?: Isolation;
  readonly readOnly?: boolean;
  /** It holds one statement, and ends before other code runs. */
  readonly isBrief?: boolean;
}

/** What a failure undid: only its statement, all since the last savepoint, or the whole transaction. */
export type Damage = "statement" | "savepoint" | "transaction";

export interface Read {
  readonly statement: Statement;
  readonly sink: RowSink;
}

/** One connection, used by one caller at a time. Whatever it throws is a RowcastError. */
export interface Connection {
  /** Runs one statement. Without a sink, its rows are dropped. */
  run(statement: Statement, sink?: RowSink, signal?: AbortSignal): MaybePromise<Outcome>;
  /**
   * @internal Runs a write with RETURNING that `verify` can still undo, without a transaction.
   * Undefined if it cannot be run that way.
   */
  runReturning?(
    statement: Statement,
    sink: RowSink,
    verify: (outcome: Outcome) => void,
    signal?: AbortSignal,
  ): Outcome | undefined;
  /**
   * Sends several reads at once, outside any transaction, without waiting for an answer in between. Each
   * succeeds or fails by itself, and its promise settles as soon as its own answer is in.
   */
  readonly runTogether?: ((reads: readonly Read[]) => Promise<Outcome>[]) | undefined;
  cursor(statement: Statement, signal?: AbortSignal): MaybePromise<Cursor>;
  /** Prepares a statement, and runs nothing. Throws UNSUPPORTED if the driver cannot tell its columns so. */
  describe(statement: Statement, signal?: AbortSignal): MaybePromise<Description>;
  /** Runs several statements, stopping at the first that fails. Leaves no transaction of its own open. */
  script(text: string, signal?: AbortSignal): MaybePromise<void>;
  begin(options: BeginOptions, signal?: AbortSignal): MaybePromise<void>;
  /** Throws if the transaction did not commit. `rollback` is then called. */
  commit(signal?: AbortSignal): MaybePromise<void>;
  /** Never throws: a connection that cannot roll back is discarded on release. */
  rollback(): MaybePromise<void>;
  /** What the error that this connection just threw did to the open transaction. */
  damageOf(error: unknown): Damage;
  /** Gives the connection back, or discards it if it is broken. */
  release(): void;
  /** On a server: the connection has ended, so the fate of what was last sent may be unknown. */
  readonly isLost?: boolean;
  /** On a server: drops the connection at once, which fails what runs on it. */
  readonly abandon?: (() => void) | undefined;
}

/** One database server or file. Waiting and time-outs are not its concern: it is never asked past its capacity. */
export interface Driver {
  readonly dialect: Dialect;
  /** How many connections may be out at once. */
  readonly capacity: number;
  /** Drivers with the same resource, such as a handle that was passed to `connect` twice, take turns. */
  readonly resource: object;
  acquire(): MaybePromise<Connection>;
  /**
   * A second way to the same data, for a repository's reads while every connection is held. It sees
   * all that is committed. `canServe` is asked before each read.
   */
  readonly spareReader?: Driver & { canServe(): boolean };
  /** Its connections have `runTogether`. */
  readonly pipelines?: boolean;
  /** Ends the connections, unless they belong to the user. */
  close(): MaybePromise<void>;
}

/** The options of `connect` that concern a driver. */
export interface DriverOptions {
  readonly poolSize?: number;
  /** Milliseconds to wait for a connection. */
  readonly acquireTimeout: number;
  /** False keeps no prepared statements on a server. */
  readonly prepare?: boolean;
  /** SQLite: milliseconds to wait for another process's lock. */
  readonly busyTimeout?: number;
  /** SQLite: false refuses a file that does not exist. */
  readonly create?: boolean;
}
