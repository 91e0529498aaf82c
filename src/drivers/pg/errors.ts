import { sentence } from "../../dialects/postgres/errors.ts";
import { redacted } from "../../dialects/postgres/redaction.ts";
import { isServerError, type ServerError } from "../../dialects/postgres/server-error.ts";
import { QueryError, RowcastError } from "../../errors.ts";

export function connectionLost(failure: unknown, sql: string): RowcastError {
  const cause = redacted(failure);
  const message = `The connection to PostgreSQL was lost, which rolls back an open transaction: ${sentence(cause.message)}`;
  return new QueryError("CONNECTION_LOST", message, { sql, cause });
}

function connectionCure({ code = "", message }: Error & Partial<ServerError>): string {
  if (/password must be a|empty password/.test(message))
    return "The server asks for a password. Put it in the URL, or in PGPASSWORD.";
  if (code.startsWith("ERR_OSSL"))
    return "Check that sslcert and sslkey are PEM files, and check sslpassword.";
  if (code.startsWith("28") || /password/i.test(message)) return "Check the user, the password and sslmode.";
  if (message.includes("unsupported startup parameter"))
    return "A pooler does not pass it on. Take it out of the URL, and set it with ALTER ROLE.";
  if (code === "3D000") return "Create the database, or correct its name.";
  if (code === "53300") return 'Lower "poolSize", or raise the server\'s max_connections.';
  if (/certificate|SSL|TLS/.test(message))
    return "Check sslmode, and name the authority to trust in sslrootcert.";
  return "Check the host and the port, and that the server is running.";
}

export function connectionFailed(failure: unknown): RowcastError {
  const cause = redacted(failure);
  if (cause.message.includes("after calling end"))
    return new RowcastError("DATABASE_CLOSED", "The pg pool has been ended.", { cause });
  if (!isServerError(failure) && /timeout/.test(cause.message)) {
    const message =
      "No connection was made in time: the server does not answer, or the pool that was passed in is exhausted.";
    return new RowcastError("CONNECTION_TIMEOUT", message, { cause });
  }
  const message = `Cannot connect to PostgreSQL: ${sentence(cause.message)} ${connectionCure(cause)}`;
  return new RowcastError("CONNECTION_FAILED", message, { cause });
}
