import { ConstraintError, type ConstraintKind, messageOf, QueryError, RowcastError } from "../../errors.ts";
import { SORT_KEY_FUNCTION } from "./queries/sort-keys.ts";

/** A trigger's RAISE and a RESTRICT action share one code, so the message decides. */
const CONSTRAINT_KINDS: readonly (readonly [string, ConstraintKind])[] = [
  ["UNIQUE constraint failed", "unique"],
  ["FOREIGN KEY constraint failed", "foreignKey"],
  ["NOT NULL constraint failed", "notNull"],
  ["CHECK constraint failed", "check"],
];

/** The result codes that matter here. An extended code has its primary one in its low byte. */
const CODE_NAMES: Readonly<Record<number, string>> = {
  5: "SQLITE_BUSY",
  6: "SQLITE_LOCKED",
  19: "SQLITE_CONSTRAINT",
  517: "SQLITE_BUSY_SNAPSHOT",
};

/** Most libraries give the result code's name in `code`. node:sqlite gives its number in `errcode`. */
function codeOf(cause: unknown): string {
  const { code = "", errcode } = (cause ?? {}) as { code?: unknown; errcode?: unknown };
  if (typeof errcode !== "number") return String(code);
  return CODE_NAMES[errcode] ?? CODE_NAMES[errcode & 0xff] ?? "";
}

export function isBusy(cause: unknown): boolean {
  return /^SQLITE_(BUSY|LOCKED)/.test(codeOf(cause));
}

/** Not so for a lock of the connection's own, or for a snapshot that another's commit has outdated. */
export function isWorthWaitingFor(cause: unknown): boolean {
  return /^SQLITE_BUSY(?!_SNAPSHOT)/.test(codeOf(cause));
}

/** What follows "constraint failed: " is `table.a, table.b`, `index 'name'`, or a check's name or expression. */
function constraintDetail(
  kind: ConstraintKind,
  detail: string,
): { table?: string; columns?: string[]; constraint?: string } {
  if (detail === "") return {};
  const index = /^index '(.*)'$/s.exec(detail)?.[1];
  if (kind === "check" || index !== undefined) return { constraint: index ?? detail };
  const table = detail.slice(0, detail.indexOf("."));
  return { table, columns: detail.slice(table.length + 1).split(`, ${table}.`) };
}

/** Limits that SQLite and better-sqlite3 enforce, by the words that they refuse with. */
const LIMITS: readonly (readonly [RegExp, string])[] = [
  [/^too many SQL variables/, "SQLite takes 32,766. An array after `in`, and insertMany(), take any number."],
  [/^too many columns/, "SQLite takes 2,000."],
  [/^(?:string or blob|The bound string, buffer, or bigint is) too big/, "A value may have about 512 MB."],
];

function cureFor(message: string): string {
  if (message.includes("more than one statement")) return " Use db.script() for several.";
  return /parameter/.test(message) ? " Write parameters as :name with an object, or ? with an array." : "";
}

/** A failure of a SQLite library as one of our errors. */
export function translateError(cause: unknown, sql: string): RowcastError {
  if (cause instanceof RowcastError) return cause;
  const message = messageOf(cause);
  if (/database (?:connection )?is not open/.test(message)) {
    return new RowcastError("DATABASE_CLOSED", "The SQLite handle has been closed.", { cause });
  }
  if (message.includes(`no such function: ${SORT_KEY_FUNCTION}`)) {
    const need =
      "Comparing or sorting instants, times or numbers that are stored as text needs a function in SQLite";
    const cure = 'Give the driver\'s connection "defineFunction", or compare in SQL of your own.';
    return new QueryError("UNSUPPORTED", `${need}, which this driver cannot define. ${cure}`, { sql, cause });
  }
  if (isBusy(cause)) {
    const cure = 'Another connection holds its lock: shorten that transaction, or raise "busyTimeout".';
    return new QueryError("DATABASE_BUSY", `The database is locked. ${cure}`, { sql, cause });
  }
  const limit = LIMITS.find(([words]) => words.test(message))?.[1];
  if (limit !== undefined) return new QueryError("LIMIT_EXCEEDED", `${message}. ${limit}`, { sql, cause });
  const known =
    codeOf(cause).startsWith("SQLITE_CONSTRAINT") &&
    CONSTRAINT_KINDS.find(([start]) => message.startsWith(start));
  if (!known) return new QueryError("QUERY_FAILED", `${message}.${cureFor(message)}`, { sql, cause });
  const [start, kind] = known;
  return new ConstraintError(message, {
    kind,
    sql,
    cause,
    ...constraintDetail(kind, message.slice(start.length + 2)),
  });
}
