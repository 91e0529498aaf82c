import { ConnectionLost } from "../../../dialects/mysql/server-error.ts";
import { RowcastError } from "../../../errors.ts";
import type { NativeConnection, OutgoingPacket, Packet } from "../native.ts";

export const HEADER_BYTES = 4;
const ERROR_PACKET = 0xff;
const FOUND_ROWS = 0x2;
const QUERY_ATTRIBUTES = 0x8000000;

/** Reads the server's answer to one request. */
export interface Reply {
  /** Takes the next packet that is not an error, and tells whether it was the last. */
  take(buffer: Buffer, start: number, end: number): boolean;
}

function outgoing(buffer: Buffer): OutgoingPacket {
  return {
    buffer,
    length: () => buffer.length,
    writeHeader(sequenceId) {
      buffer.writeUIntLE(buffer.length - HEADER_BYTES, 0, 3);
      buffer[3] = sequenceId;
    },
  };
}

function unknownInternals(): RowcastError {
  return new RowcastError(
    "UNSUPPORTED",
    "This version of mysql2 does not hand over packets as rowcast expects. Run: npm install mysql2@3.27",
  );
}

/**
 * Exchanges packets over a mysql2 connection, through its queue of commands. mysql2 keeps the
 * handshake, TLS, compression and framing. Its parsers are passed by, so no option of a pool can
 * change a cell, no code is generated, and no row object is built.
 */
export class Channel {
  readonly native: NativeConnection;
  /** Requests carry a count of query attributes, as agreed with MySQL 8. */
  readonly hasAttributes: boolean;
  /** The server counts the rows that an update matched, not those that it changed. */
  readonly countsMatches: boolean;
  lost: ConnectionLost | undefined;
  readonly #waiting = new Set<(error: Error) => void>();

  constructor(native: NativeConnection) {
    const methods = [native.addCommand, native.writePacket, native._resetSequenceId];
    const flags = [native.config?.clientFlags, native.serverCapabilityFlags];
    if (methods.some((each) => typeof each !== "function") || flags.some((each) => typeof each !== "number"))
      throw unknownInternals();
    // Before 3.14.4, pause() misses the TLS socket, and a stream's whole result would pile up in memory.
    if (native.config.ssl && !native.stream.encrypted) throw unknownInternals();
    this.native = native;
    this.hasAttributes = (native.config.clientFlags & native.serverCapabilityFlags & QUERY_ATTRIBUTES) !== 0;
    this.countsMatches = (native.config.clientFlags & FOUND_ROWS) !== 0;
    native.on("error", (error) => this.destroy(error));
  }

  /** Sends a request and feeds the answer to `reply`. Rejects with a ServerError or a ConnectionLost. */
  exchange<R extends Reply>(request: Buffer, reply: R): Promise<R> {
    return new Promise((resolve, reject) => {
      if (this.lost !== undefined) return reject(this.lost);
      this.#waiting.add(reject);
      this.#enqueue(request, (packet) => {
        const { buffer, offset, end } = packet;
        if (buffer === undefined || offset === undefined || end === undefined) throw unknownInternals();
        if (buffer[offset] === ERROR_PACKET) reject(packet.asError("utf8"));
        else if (reply.take(buffer, offset, end)) resolve(reply);
        else return false;
        this.#waiting.delete(reject);
        return true;
      });
    });
  }

  /** Sends a request that the server does not answer. */
  post(request: Buffer): void {
    if (this.lost === undefined) this.#enqueue(request, undefined);
  }

  /** Sends one more packet within the present exchange. */
  write(request: Buffer): void {
    this.native.writePacket(outgoing(request));
  }

  /** Drops the connection at once, and fails what is waiting on it. */
  destroy(cause?: unknown): void {
    if (this.lost !== undefined) return;
    this.lost = new ConnectionLost(cause);
    this.native.destroy();
    // mysql2 only half-closes, and would go on reading a large result to its end.
    this.native.stream.destroy?.();
    for (const reject of this.#waiting) reject(this.lost);
    this.#waiting.clear();
  }

  #enqueue(request: Buffer, onPacket: ((packet: Packet) => boolean) | undefined): void {
    this.native.addCommand({
      execute: (packet) => {
        if (this.lost !== undefined) return false;
        if (packet) return onPacket!(packet);
        this.native._resetSequenceId();
        this.write(request);
        return onPacket === undefined;
      },
      onResult: (error) => this.destroy(error),
      stateName: () => "rowcast",
    });
  }
}
