import type { DatabaseDialect } from "../../dialects/database-dialect.ts";

/** A parameter or a cell. */
type PlainValue = null | string | number | bigint | Uint8Array;

/** One database's SQL: `sqlite`, `postgres` or `mysql`. */
export class Dialect {
  /** For the compiler only: there is no such member at run time. */
  declare readonly "~dialect": true;
  /** @internal */
  readonly parts: DatabaseDialect;

  /** @internal Adds to a driver's connection what its database needs of every driver. */
  readonly wrap: (connection: Connection) => Connection;

  /** @internal */
  constructor(parts: DatabaseDialect, wrap = (connection: Connection) => connection) {
    this.parts = parts;
    this.wrap = wrap;
  }
}

/** One statement, with placeholders as its database spells them. */
export interface Statement {
  readonly text: string;
  /** On PostgreSQL only text, bytes and null. On SQLite an integer is a bigint, and a number is a float. */
  readonly values: readonly PlainValue[];
  /** On PostgreSQL: the type ids to state, by position. Where there is none, or 0, the server infers the type. */
  readonly types?: readonly number[];
}

/**
 * One row's cells, without loss. An integer is a number if that is safe, and else a bigint; on SQLite
 * any may be a bigint. Floats are numbers, PostgreSQL's booleans are booleans, and blobs are bytes.
 * All else is the database's own text.
 */
export type Row = readonly (PlainValue | boolean)[];

/** What one statement gave. */
export interface Result {
  /** Empty if the statement gives no rows. */
  readonly columns: readonly string[];
  /** Each column's declared type, or null. Without this, `DataTable.sqlTypes` holds nulls. */
  readonly sqlTypes?: readonly (string | null)[];
  readonly rows: readonly Row[];
  /** The rows that were inserted, deleted, or matched by an update; 0 for any other statement. */
  readonly changes: number;
  /** On MySQL: the key that an insert generated. */
  readonly insertId?: number | bigint;
}

type Description = Pick<Result, "columns" | "sqlTypes">;

/** A result that is read in batches. */
export interface Cursor {
  /** Must be known once the first `next` has returned. */
  readonly columns: readonly string[];
  /** Some more rows, or none at the end. */
  next(): readonly Row[] | Promise<readonly Row[]>;
  /** Called once, whether the rows ended, failed or were left early. */
  close(): void | Promise<void>;
}

/**
 * One connection, used by one call at a time. Let the database's own errors through: the dialect reads
 * their standard fields. A `signal` asks for the running statement to be cancelled, if that can be done.
 * A SQLite connection gives promises from all of `run`, `script` and its cursors, or from none.
 */
export interface Connection {
  /** Runs one statement, and refuses several. Transactions are begun and ended through it too. */
  run(statement: Statement, signal?: AbortSignal): Result | Promise<Result>;
  /** Runs several statements without parameters, and stops at the first that fails. */
  script(text: string, signal?: AbortSignal): void | Promise<void>;
  /** As of the last call. "failed" is PostgreSQL's transaction after an error, and "lost" a connection that has ended. */
  readonly state: "idle" | "in transaction" | "failed" | "lost";
  /** Without this, a stream reads all its rows at once. */
  cursor?(statement: Statement, signal?: AbortSignal): Cursor | Promise<Cursor>;
  /** Prepares a statement and runs nothing. Checking SQL needs it. */
  describe?(statement: Statement): Description | Promise<Description>;
  /** Takes the connection back. Discard it unless its state is "idle". */
  release?(): void;
  /** For a server: drops the connection at once, and fails the running call. Without it, no time limit can be enforced. */
  abandon?(): void;
  /** PostgreSQL: the type ids that the server infers for a statement's parameters. Booleans for numbers, and lists for JSON, need them. */
  parameterTypes?(text: string): Promise<readonly number[]>;
  /** SQLite: defines a deterministic function, which is given integers as bigints. Filtering and sorting dates and decimals need it. */
  defineFunction?(name: string, implementation: (...cells: PlainValue[]) => PlainValue): void;
}

/** A way to reach one database, for `connect`. rowcast does the queueing, transactions, retries and time limits. */
export interface Driver {
  readonly dialect: Dialect;
  /** How many connections may be out at once. */
  readonly capacity: number;
  /** A connection that is not in use. Give the same object for the same session, so that it is set up once. */
  acquire(): Connection | Promise<Connection>;
  /** Called by `db.close()`. */
  close?(): void | Promise<void>;
}
