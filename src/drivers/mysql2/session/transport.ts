import { ConnectionLost } from "../../../dialects/mysql/server-error.ts";
import { RowcastError } from "../../../errors.ts";
import type { NativeConnection } from "../native.ts";

/** A mysql2 connection, with the requests that wait on it. */
export class Transport {
  readonly native: NativeConnection;
  /** Each fails a request that has not been answered. */
  readonly waiting = new Set<(error: Error) => void>();
  lost: ConnectionLost | undefined;
  /** The server's `max_allowed_packet`, once it is known. */
  mostBytes = Infinity;

  constructor(native: NativeConnection) {
    this.native = native;
    native.on("error", (error) => this.destroy(error));
  }

  /** The server would hang up on a longer request, leaving its outcome in doubt. */
  checkSize(bytes: number): void {
    if (bytes < this.mostBytes) return;
    throw new RowcastError(
      "LIMIT_EXCEEDED",
      `The statement takes ${bytes} bytes, and the server's max_allowed_packet is ${this.mostBytes}. Send less at once, or raise that setting.`,
    );
  }

  /** Drops the connection at once, and fails what is waiting on it. */
  destroy(cause?: unknown): void {
    if (this.lost !== undefined) return;
    this.lost = new ConnectionLost(cause);
    this.native.destroy();
    // mysql2 only half-closes, and would go on reading a large result to its end.
    this.native.stream?.destroy?.();
    for (const reject of this.waiting) reject(this.lost);
    this.waiting.clear();
  }
}
