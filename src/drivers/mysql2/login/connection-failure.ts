import { ConnectionLost } from "../../../dialects/mysql/server-error.ts";
import { messageOf, RowcastError } from "../../../errors.ts";
import type { NativeConfig } from "../native.ts";

const CURES: readonly (readonly [RegExp, string])[] = [
  [/ACCESS_DENIED/, "Check the user, the password and their rights."],
  [/ER_BAD_DB_ERROR/, "Create the database, or correct its name."],
  [/ER_CON_COUNT_ERROR|USER_CONNECTIONS|USER_LIMIT/, 'Lower "poolSize", or let the server take more.'],
  [/SSL|CERT|TLS|SECURE_TRANSPORT/, 'Check the settings "ssl-mode" and "ssl-ca".'],
];

/** Why no connection could be had. */
export function connectionFailure(error: unknown, address: NativeConfig): RowcastError {
  const cause = error instanceof ConnectionLost ? (error.cause ?? error) : error;
  if (cause instanceof RowcastError) return cause;
  const code = String((cause as { code?: unknown }).code ?? "");
  const message = messageOf(cause).replace(/\.$/, "") || code;
  if (message === "Pool is closed")
    return new RowcastError("DATABASE_CLOSED", "The mysql2 pool has been closed.", { cause });
  if (message === "No connections available" || message === "Queue limit reached") {
    const exhausted = `The pool that was passed in is exhausted, and does not let callers wait: ${message}.`;
    return new RowcastError("CONNECTION_TIMEOUT", exhausted, { cause });
  }
  const place = address.socketPath ?? `${address.host}:${address.port}`;
  if (code === "PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED") {
    const insecure = `MySQL at ${place} needs a protected channel for the password. Add ssl-mode=verify_identity (with ssl-ca if need be) or server-public-key-path to the URL. On a network that you trust, ssl-mode=required or allowPublicKeyRetrieval=true will do.`;
    return new RowcastError("CONNECTION_FAILED", insecure, { cause });
  }
  const cure =
    CURES.find(([pattern]) => pattern.test(code))?.[1] ?? "Check that the server runs at that address.";
  return new RowcastError(
    code === "ETIMEDOUT" ? "CONNECTION_TIMEOUT" : "CONNECTION_FAILED",
    `Cannot connect to MySQL at ${place}: ${message}. ${cure}`,
    { cause },
  );
}
