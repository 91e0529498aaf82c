/** The stable codes of {@link RowcastError}. docs/errors.md explains each. */
export type ErrorCode =
  | "INVALID_DEFINITION"
  | "INVALID_OPTION"
  | "INVALID_ARGUMENT"
  | "MISSING_DEPENDENCY"
  | "LIMIT_EXCEEDED"
  | "UNSUPPORTED"
  | "MAPPING_FAILED"
  | "MISSING_COLUMN"
  | "AMBIGUOUS_COLUMN"
  | "EXTRA_COLUMN"
  | "INVALID_VALUE"
  | "UNKNOWN_PROPERTY"
  | "INVALID_STATEMENT"
  | "INVALID_PARAMETER"
  | "QUERY_FAILED"
  | "QUERY_MISMATCH"
  | "CONSTRAINT_VIOLATED"
  | "NOT_FOUND"
  | "TOO_MANY_ROWS"
  | "STALE_ENTITY"
  | "INVALID_FILTER"
  | "TENANT_REQUIRED"
  | "INVALID_CURSOR"
  | "UNKNOWN_TABLE"
  | "INVALID_URL"
  | "CONNECTION_FAILED"
  | "CONNECTION_LOST"
  | "CONNECTION_TIMEOUT"
  | "DATABASE_CLOSED"
  | "DATABASE_BUSY"
  | "DEADLOCK"
  | "SERIALIZATION_FAILURE"
  | "TRANSACTION_FINISHED"
  | "TRANSACTION_ABORTED"
  | "CANCELLED"
  | "FILE_UNREADABLE"
  | "FILE_UNWRITABLE"
  | "FILE_MALFORMED"
  | "FILE_AMBIGUOUS"
  | "INVALID_MIGRATION"
  | "MIGRATION_FAILED"
  | "MIGRATION_CHANGED"
  | "MIGRATION_BLOCKED"
  | "UNKNOWN_TYPE"
  | "AMBIGUOUS_TYPE"
  | "UNKNOWN_METHOD"
  | "INVALID_PATH";

const MARK: unique symbol = Symbol.for("rowcast.error");

/** The base of every error that rowcast throws. Branch on `code`; messages may be reworded. */
export class RowcastError extends Error {
  override name = "RowcastError";
  readonly code: ErrorCode;
  /** True if a write or a COMMIT may have taken effect all the same. Check before you run it again. */
  declare readonly outcomeUnknown?: boolean;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }

  /**
   * @internal Under a loader that turns modules into CommonJS, a part that is loaded on first use
   * brings a second copy of this class. Its errors must still be recognised.
   */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: subclasses inherit this method
    const { prototype } = this;
    if (prototype === RowcastError.prototype) return value instanceof Error && MARK in value;
    return Object.prototype.isPrototypeOf.call(prototype, value as object);
  }

  /** @internal */
  get [MARK](): true {
    return true;
  }
}

/** One cell, or one row, that could not become part of an object. */
export interface Issue {
  /** The row's position in its row set, from 0. */
  readonly row: number;
  /** For files: the line from 1, as an editor or spreadsheet shows it. */
  readonly line?: number;
  /** The sheet, where several are read as one table. */
  readonly sheet?: string;
  /** The column's name as the source has it; "" when the issue concerns the whole row. */
  readonly column: string;
  /** The property's path, such as `address.city`; "" when the target has no properties. */
  readonly property: string;
  /** The cell. A hidden column gives "[hidden]". */
  readonly value: unknown;
  /** What would have been accepted, such as "a whole number". */
  readonly expected: string;
  readonly message: string;
}

/** Rows did not fit their target. `issues` lists the bad cells; it is empty when the columns do not fit. */
export class MappingError extends RowcastError {
  override name = "MappingError";
  readonly issues: readonly Issue[];
  /** @internal What is missing or ambiguous, for a check of SQL. */
  declare readonly subject?: Partial<Pick<Issue, "column" | "property">>;

  constructor(code: ErrorCode, message: string, issues: readonly Issue[] = []) {
    super(code, message);
    this.issues = issues;
  }

  /** @internal */
  about(subject: MappingError["subject"]): this {
    return Object.defineProperty(this, "subject", { value: subject });
  }
}

/** The database refused or failed a statement. It holds the SQL, never the parameter values. */
export class QueryError extends RowcastError {
  override name = "QueryError";
  readonly sql: string;

  constructor(code: ErrorCode, message: string, options: { sql: string; cause?: unknown }) {
    super(code, message, options);
    this.sql = options.sql;
  }
}

/** The kinds of constraint, the same on every database. */
export type ConstraintKind = "unique" | "foreignKey" | "notNull" | "check";

/** A write broke a constraint. `table`, `columns` and `constraint` are set where the database gives them. */
export class ConstraintError extends QueryError {
  override name = "ConstraintError";
  readonly kind: ConstraintKind;
  readonly table: string | undefined;
  readonly columns: readonly string[];
  readonly constraint: string | undefined;

  constructor(
    message: string,
    options: {
      kind: ConstraintKind;
      sql: string;
      table?: string;
      columns?: readonly string[];
      constraint?: string;
      cause?: unknown;
    },
  ) {
    super("CONSTRAINT_VIOLATED", message, options);
    this.kind = options.kind;
    this.table = options.table;
    this.columns = options.columns ?? [];
    this.constraint = options.constraint;
  }
}

/** A row that had to exist does not. */
export class NotFoundError extends RowcastError {
  override name = "NotFoundError";

  constructor(message: string) {
    super("NOT_FOUND", message);
  }
}

/** A statement gave several rows where at most one was expected. */
export class TooManyRowsError extends RowcastError {
  override name = "TooManyRowsError";

  constructor(message: string) {
    super("TOO_MANY_ROWS", message);
  }
}

/** The row's version moved on since the entity was read. */
export class StaleEntityError extends RowcastError {
  override name = "StaleEntityError";

  constructor(message: string) {
    super("STALE_ENTITY", message);
  }
}

/** Makes an error say that `subject`, such as "the statement", may have taken effect. */
export function markOutcomeUnknown<E>(error: E, subject: string): E {
  if (!(error instanceof RowcastError) || error.outcomeUnknown) return error;
  const message = `${error.message} The outcome is unknown: ${subject} may have taken effect, so check before running it again.`;
  return Object.assign(withMessage(error, message), { outcomeUnknown: true });
}

/** Rewords an error in place, so that it keeps its class and its details. */
export function withMessage<E extends Error>(error: E, message: string): E {
  return Object.assign(error, { message, stack: error.stack?.replace(error.message, () => message) });
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
