import { hangUp } from "../internals/containment.ts";
import type { Client } from "../pg-pool.ts";

/** A session's process on the server. The server's start tells it from another behind the same name. */
export type Backend = readonly [pid: string, serverStart: string];

export const SERVER_START = "extract(epoch from pg_catalog.pg_postmaster_start_time())::text";
const CANCEL = `select pg_catalog.pg_cancel_backend($1) where ${SERVER_START} = $2`;

/** Stops a backend's statement from a new client like `client`, since the pool may have none to spare. */
export function cancelBackend(
  client: Client,
  config: object,
  backend: Backend,
  timeoutMs: number,
): Promise<boolean> {
  const other = new (client.constructor as new (config: object) => Client)(config);
  return new Promise((resolve) => {
    const timer = setTimeout(() => end(false), timeoutMs);
    function end(isTaken: boolean): void {
      clearTimeout(timer);
      other.end().catch(() => {});
      if (!isTaken) hangUp(other);
      resolve(isTaken);
    }
    other.on("error", () => end(false));
    other.connect((error) => {
      if (error) return end(false);
      other.query({ text: CANCEL, values: backend }).then(
        (result) => end([result].flat()[0]!.rowCount === 1),
        () => end(false),
      );
    });
  });
}
