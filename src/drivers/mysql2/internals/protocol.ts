import type { NativeConnection } from "../native.ts";
import type { PreparedStatement, Protocol, Reply, RowReceiver } from "../session/protocol.ts";
import type { Transport } from "../session/transport.ts";
import { type PacketReader, PrepareReply, ResultReply } from "./replies.ts";
import {
  closeRequest,
  executeRequest,
  HEADER_BYTES,
  pingRequest,
  prepareRequest,
  queryRequest,
} from "./requests.ts";

const [OK_PACKET, ERROR_PACKET] = [0x00, 0xff];
const QUERY_ATTRIBUTES = 0x8000000;

/** A packet from the server. mysql2 reuses the object, so it must be read at once. */
interface Packet {
  readonly buffer: Buffer;
  /** Where the payload starts and ends in `buffer`. */
  readonly offset: number;
  readonly end: number;
  asError(encoding: string): Error;
}

/** The undocumented parts of a mysql2 connection that this folder rests on. */
interface Internals extends NativeConnection {
  readonly config: NativeConnection["config"] & { readonly clientFlags: number };
  readonly serverCapabilityFlags: number;
  addCommand(command: {
    /** Called with no packet when its turn comes, then with each packet, until it returns true. */
    execute(packet: Packet | null | undefined): boolean;
    /** Called if the connection fails. */
    onResult(error: Error): void;
    /** For mysql2's `debug` option. */
    stateName(): string;
  }): unknown;
  /** `buffer` starts with four bytes for the header. */
  writePacket(packet: { buffer: Buffer; length(): number; writeHeader(sequenceId: number): void }): void;
  _resetSequenceId(): void;
}

/**
 * Writes requests and reads answers as bytes, through mysql2's queue of commands. mysql2 keeps the
 * handshake, TLS, compression and framing. Its parsers are passed by, and no array is built for a row.
 */
export class PacketProtocol implements Protocol {
  readonly preparesUnseen = false;
  readonly #transport: Transport;
  readonly #native: Internals;
  /** Requests carry a count of query attributes, as agreed with MySQL 8. */
  readonly #hasAttributes: boolean;

  /** Undefined unless the connection has the expected parts, and hands over the answer to a ping as expected. */
  static async ifSupported(transport: Transport): Promise<PacketProtocol | undefined> {
    const native = transport.native as Internals;
    const methods = [native.addCommand, native.writePacket, native._resetSequenceId];
    const flags = [native.config.clientFlags, native.serverCapabilityFlags];
    if (methods.some((each) => typeof each !== "function") || flags.some((each) => typeof each !== "number"))
      return undefined;
    const protocol = new PacketProtocol(transport);
    return (await protocol.#readsPing()) ? protocol : undefined;
  }

  private constructor(transport: Transport) {
    const native = transport.native as Internals;
    this.#transport = transport;
    this.#native = native;
    this.#hasAttributes = (native.config.clientFlags & native.serverCapabilityFlags & QUERY_ATTRIBUTES) !== 0;
  }

  query(text: string, receiver?: RowReceiver): Promise<Reply> {
    return this.#exchange(queryRequest(text, this.#hasAttributes), new ResultReply(this, false, receiver));
  }

  ping(): Promise<Reply> {
    return this.#exchange(pingRequest(), new ResultReply(this, false));
  }

  async prepare(text: string): Promise<PreparedStatement> {
    const { id, parameterCount, fields } = await this.#exchange(prepareRequest(text), new PrepareReply());
    return {
      parameterCount,
      fields,
      execute: (values, receiver) =>
        this.#exchange(
          executeRequest(id, values, this.#hasAttributes),
          new ResultReply(this, true, receiver),
        ),
      close: () => this.#enqueue(closeRequest(id), undefined),
    };
  }

  /** Sends a packet within the present exchange. */
  write(buffer: Buffer): void {
    this.#native.writePacket({
      buffer,
      length: () => buffer.length,
      writeHeader(sequenceId) {
        buffer.writeUIntLE(buffer.length - HEADER_BYTES, 0, 3);
        buffer[3] = sequenceId;
      },
    });
  }

  #readsPing(): Promise<boolean> {
    return new Promise((resolve, reject) =>
      this.#send(pingRequest(), reject, ({ buffer, offset, end, asError }) => {
        resolve(Buffer.isBuffer(buffer) && buffer[offset] === OK_PACKET && end > offset && !!asError);
        return true;
      }),
    );
  }

  #exchange<Reader extends PacketReader>(request: Buffer, reader: Reader): Promise<Reader> {
    return new Promise((resolve, reject) =>
      this.#send(request, reject, (packet) => {
        const { buffer, offset, end } = packet;
        if (buffer[offset] === ERROR_PACKET) reject(packet.asError("utf8"));
        else if (reader.take(buffer, offset, end)) resolve(reader);
        else return false;
        return true;
      }),
    );
  }

  /** `onPacket` tells whether the answer is complete. `reject` is called if the connection is lost before. */
  #send(request: Buffer, reject: (error: Error) => void, onPacket: (packet: Packet) => boolean): void {
    const transport = this.#transport;
    if (transport.lost !== undefined) throw transport.lost;
    transport.checkSize(request.length - HEADER_BYTES);
    transport.waiting.add(reject);
    this.#enqueue(request, (packet) => onPacket(packet) && transport.waiting.delete(reject));
  }

  /** Without `onPacket`, the request is one that the server does not answer. */
  #enqueue(request: Buffer, onPacket: ((packet: Packet) => boolean) | undefined): void {
    const transport = this.#transport;
    if (transport.lost !== undefined) return;
    this.#native.addCommand({
      execute: (packet) => {
        if (transport.lost !== undefined) return false;
        if (packet) return onPacket!(packet);
        this.#native._resetSequenceId();
        this.write(request);
        return onPacket === undefined;
      },
      onResult: (error) => transport.destroy(error),
      stateName: () => "rowcast",
    });
  }
}
