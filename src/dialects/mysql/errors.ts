import { ConstraintError, type ErrorCode, messageOf, QueryError, RowcastError } from "../../errors.ts";
import type { Statement } from "../../sql/notation.ts";
import { isUpsertClash } from "./queries/upsert.ts";
import { withoutValues } from "./redaction.ts";
import type { ServerError } from "./server-error.ts";
import { ConnectionLost } from "./server-error.ts";

const RERUN = 'Run the transaction again, or give it "retries".';
const NO_LOCK = "Another transaction holds the lock: shorten it, or try again.";

/** Where MySQL and MariaDB number one failure differently, both are listed. */
const CODES: readonly (readonly [ErrorCode, string, readonly number[]])[] = [
  // Galera reports a conflict between nodes as a deadlock.
  ["DEADLOCK", RERUN, [1213, 1614]],
  ["SERIALIZATION_FAILURE", RERUN, [1020, 3101]],
  ["DATABASE_BUSY", NO_LOCK, [1205, 3572]],
  // A Galera node that is cut off from its cluster.
  ["CONNECTION_FAILED", "The server takes no statements at present.", [1047]],
  ["UNSUPPORTED", "Read the file with streamRows(), and pass that to insertMany().", [1148, 3948, 4166]],
];
/** The server's last words before it hangs up. */
const HANG_UPS = new Set([1053, 1152, 1153, 1154, 1156, 1158, 1159, 1160, 1161, 1184, 1927]);
/** MariaDB has this number for something else. */
const IDLE_TOO_LONG = 4031;
const READ_ONLY = new Set([1290, 1836]);
const SYNTAX_ERROR = 1064;

/** The server's number for a failure that it reported. */
export function errnoOf(error: unknown): number | undefined {
  return error instanceof Error && "sqlState" in error ? (error as ServerError).errno : undefined;
}

export function endsConnection(error: unknown): boolean {
  if (errnoOf(error) === IDLE_TOO_LONG) return /disconnected/.test(messageOf(error));
  return error instanceof ConnectionLost || HANG_UPS.has(errnoOf(error) ?? 0);
}

/** After a failover, the same address leads to the new primary, while open connections stay with the old one. */
export function isFromReadOnlyServer(error: unknown): boolean {
  return READ_ONLY.has(errnoOf(error) ?? 0) && /read.only/i.test(messageOf(error));
}

/** The text ended before its statement did, as when it is cut at a semicolon in a trigger's body. Nothing ran. */
export function isIncompleteStatement(error: unknown): boolean {
  return errnoOf(error) === SYNTAX_ERROR && / '' [^']*$/.test(messageOf(error));
}

type Detail = Omit<ConstructorParameters<typeof ConstraintError>[1], "sql" | "cause">;

const NAME = "`(?:[^`]|``)*`";
const FOREIGN_KEY = new RegExp(
  `\\((?:${NAME}\\.)?(${NAME}), CONSTRAINT (${NAME}) FOREIGN KEY \\(((?:${NAME}(?:, )?)+)\\)`,
);
const MARIADB_CHECK = new RegExp(`^CONSTRAINT (${NAME}) failed for ${NAME}\\.(${NAME})`);

function unquoted(names: string | undefined): string[] {
  return (names?.match(new RegExp(NAME, "g")) ?? []).map((name) => name.slice(1, -1).replaceAll("``", "`"));
}

function constraintOf(errno: number, message: string): Detail | undefined {
  switch (errno) {
    case 1022:
    case 1062:
    case 1169:
    case 1586: {
      // MySQL 8 puts the table before the key.
      const [, table, constraint] = / for key '(?:([^'.]*)\.)?([^']*)'$/.exec(message) ?? [];
      return { kind: "unique", table, constraint };
    }
    case 1216:
    case 1217:
    case 1451:
    case 1452: {
      const [, table, constraint, columns] = FOREIGN_KEY.exec(message) ?? [];
      return {
        kind: "foreignKey",
        table: unquoted(table)[0],
        constraint: unquoted(constraint)[0],
        columns: unquoted(columns),
      };
    }
    case 1048:
    case 1364:
      return { kind: "notNull", columns: /'(.*)' (?:cannot|doesn)/s.exec(message)?.slice(1) };
    case 3819:
      return { kind: "check", constraint: /'(.*)'/s.exec(message)?.[1] };
    case 4025: {
      // MySQL has this number for something else.
      const match = MARIADB_CHECK.exec(message);
      return match
        ? { kind: "check", constraint: unquoted(match[1])[0], table: unquoted(match[2])[0] }
        : undefined;
    }
    default:
      return undefined;
  }
}

/** The server's error, fit to be logged. */
function causeFor({ errno, code, sqlState }: ServerError, message: string): Error {
  return Object.assign(new Error(message), { errno, code, sqlState });
}

function connectionLost(error: unknown, sql: string): RowcastError {
  const cause = error instanceof ConnectionLost ? error.cause : error;
  if (cause instanceof RowcastError) return cause;
  const reason = cause === undefined ? "" : ` (${messageOf(cause).replace(/\.$/, "")})`;
  return new QueryError(
    "CONNECTION_LOST",
    `The connection to the server was lost${reason}, which rolls back an open transaction.`,
    { sql, cause },
  );
}

export function lostToAnotherNode(sql: string): QueryError {
  return new QueryError(
    "DEADLOCK",
    `The transaction was rolled back, in a conflict with another node. ${RERUN}`,
    { sql },
  );
}

/** A failure of a statement as one of our errors. */
export function translateError(error: unknown, statement: Statement): RowcastError {
  if (error instanceof RowcastError) return error;
  const sql = statement.text;
  if (endsConnection(error)) return connectionLost(error, sql);
  const errno = errnoOf(error);
  if (errno === undefined) return new QueryError("QUERY_FAILED", messageOf(error), { sql, cause: error });
  const message = withoutValues(error as ServerError, statement);
  const cause = causeFor(error as ServerError, message);
  if (isUpsertClash(error as ServerError, sql)) {
    const clash =
      'The upsert met a row that it may not update: one that shares a unique key other than "on", or is of another variant or tenant.';
    return new ConstraintError(clash, { kind: "unique", sql, cause });
  }
  const constraint = constraintOf(errno, message);
  if (constraint !== undefined) return new ConstraintError(message, { ...constraint, sql, cause });
  const several =
    errno === SYNTAX_ERROR && /;\s*\S/.test(sql) ? "Use db.script() for several statements." : "";
  const [code, cure] = CODES.find(([, , numbers]) => numbers.includes(errno)) ?? ["QUERY_FAILED", several];
  return new QueryError(code, `${message.replace(/\.$/, "")}. ${cure}`.trimEnd(), { sql, cause });
}
