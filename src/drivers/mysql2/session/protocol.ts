import type { Cell } from "../../../columns/codec.ts";
import type { RowSink } from "../../../query/driver.ts";
import type { Parameter } from "../../../sql/notation.ts";
import type { Field } from "../cells/field-types.ts";

/** Flags of the status that ends each result. */
export const IN_TRANSACTION = 0x1;
export const AUTOCOMMIT = 0x2;
export const NO_BACKSLASH_ESCAPES = 0x200;

/** Takes the rows of a statement's first result, or with `nextSet` of all. `cells` may be reused, and `bytes` is about the row's size. */
export interface RowReceiver extends Pick<RowSink, "dateColumns" | "declare" | "nextSet"> {
  open(columns: readonly string[]): void;
  accept(cells: readonly Cell[], bytes: number): void;
}

/** The answer to a statement: one or more results, each either a count or rows. */
export interface Reply {
  /** Undefined if it is not known: mysql2 does not report the status that follows rows. */
  status: number | undefined;
  affectedRows: number;
  insertId: number | bigint;
  /** The rows of the first result that has columns; undefined if none has. */
  rowCount: number | undefined;
  /** The server's summary, such as "Rows matched: 2  Changed: 1  Warnings: 0". */
  summary: string;
  /** The server asked for a local file, as only a user's pool lets it, and got an empty one. */
  askedForFile: boolean;
}

export interface PreparedStatement {
  readonly parameterCount: number;
  /** As of its preparing. A CALL has none. */
  readonly fields: readonly Field[];
  execute(values: readonly Parameter[], receiver: RowReceiver | undefined): Promise<Reply>;
  close(): void;
}

/** How requests and answers pass through mysql2. Promises reject with a ServerError or a ConnectionLost. */
export interface Protocol {
  /** `execute` may prepare its statement once more, unseen. */
  readonly preparesUnseen: boolean;
  /** Runs text without preparing it. */
  query(text: string, receiver?: RowReceiver): Promise<Reply>;
  prepare(text: string): Promise<PreparedStatement>;
  /** Does nothing on the server. Its reply has a status. */
  ping(): Promise<Reply>;
}
