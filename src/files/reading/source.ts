import { open } from "node:fs/promises";
import { Readable } from "node:stream";
import { isAsyncIterable } from "../../base/objects.ts";
import { kindOf, show } from "../../base/show.ts";
import { asBuffer } from "../../columns/binary.ts";
import { messageOf, RowcastError } from "../../errors.ts";
import { checkNotCancelled } from "../options.ts";

/** A path or file URL, the file's bytes, or a Node or web stream of them. */
export type FileSource = string | URL | Uint8Array | ArrayBuffer | Blob | AsyncIterable<Uint8Array | string>;

/** Small enough that a piece's rows die young, large enough that a promise for each costs nothing. */
export const CHUNK_SIZE = 65_536;

/** The bytes of a source, in pieces of at most {@link CHUNK_SIZE}. */
export class ByteSource {
  readonly chunks: AsyncGenerator<Buffer, void>;
  /** The rest are known once the first chunk has been read. */
  totalBytes: number | undefined;
  /** A regular file's path, or all the bytes: either can be read out of order, as a zip must be. */
  whole: string | URL | Buffer | undefined;
  /** The stream gave strings, so its bytes are UTF-8 whatever the file's were. */
  wasText = false;
  bytesRead = 0;
  #unpacked: AsyncGenerator<Buffer, void> | undefined;

  constructor(source: FileSource, signal: AbortSignal | undefined) {
    this.chunks = this.#cut(source, signal);
    // A stream that fails before its first read would otherwise end the process; the read reports it.
    if (source instanceof Readable) source.on("error", () => {});
  }

  /** Takes over the unpacked bytes, to close them with the rest. They can be read only in order. */
  unpackWith(unpacked: AsyncGenerator<Buffer, void>): AsyncGenerator<Buffer, void> {
    this.whole = undefined;
    this.#unpacked = unpacked;
    return unpacked;
  }

  async close(): Promise<void> {
    await this.#unpacked?.return();
    await this.chunks.return();
  }

  async *#cut(source: FileSource, signal: AbortSignal | undefined): AsyncGenerator<Buffer, void> {
    try {
      for await (const piece of this.#pieces(source, signal)) {
        for (let at = 0; at < piece.length; at += CHUNK_SIZE) {
          checkNotCancelled(signal);
          const chunk = piece.subarray(at, at + CHUNK_SIZE);
          this.bytesRead += chunk.length;
          yield chunk;
        }
      }
    } catch (cause) {
      throw cause instanceof RowcastError ? cause : unreadable(source, cause);
    }
  }

  async *#pieces(source: FileSource, signal: AbortSignal | undefined): AsyncGenerator<Buffer, void> {
    if (typeof source === "string" || source instanceof URL) yield* this.#piecesOfFile(source);
    else if (source instanceof Uint8Array || source instanceof ArrayBuffer) {
      this.whole = source instanceof Uint8Array ? asBuffer(source) : Buffer.from(source);
      this.totalBytes = this.whole.length;
      yield this.whole;
    } else if (source instanceof Blob) {
      this.totalBytes = source.size;
      yield* this.#piecesOfStream(source.stream());
    } else yield* this.#piecesOfStream(signal ? untilAborted(source, signal) : source);
  }

  async *#piecesOfFile(path: string | URL): AsyncGenerator<Buffer, void> {
    const file = await open(path);
    try {
      const stats = await file.stat();
      if (stats.isFile()) [this.whole, this.totalBytes] = [path, stats.size];
      yield* file.createReadStream({ autoClose: false, highWaterMark: 4 * CHUNK_SIZE });
    } finally {
      await file.close();
    }
  }

  async *#piecesOfStream(stream: AsyncIterable<unknown>): AsyncGenerator<Buffer, void> {
    let halfCharacter = "";
    for await (const piece of stream) {
      // Copied, since a producer may fill the same buffer again.
      if (piece instanceof Uint8Array) yield Buffer.from(piece);
      else if (typeof piece === "string") {
        this.wasText = true;
        const text = halfCharacter + piece;
        halfCharacter = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        yield Buffer.from(text.slice(0, text.length - halfCharacter.length));
      } else
        throw new RowcastError(
          "INVALID_ARGUMENT",
          `The stream must give bytes or text, got ${kindOf(piece)}.`,
        );
    }
    yield Buffer.from(halfCharacter);
  }
}

/** Ends a wait for the next piece when the signal is aborted, since a stalled upload may never send one. */
async function* untilAborted<T>(stream: AsyncIterable<T>, signal: AbortSignal): AsyncGenerator<T, void> {
  const pieces = stream[Symbol.asyncIterator]();
  let wake = (): void => {};
  const onAbort = (): void => wake();
  signal.addEventListener("abort", onAbort);
  try {
    while (true) {
      checkNotCancelled(signal);
      const next = await new Promise<IteratorResult<T> | undefined>((resolve, reject) => {
        wake = () => resolve(undefined);
        Promise.resolve(pieces.next()).then(resolve, reject);
      });
      if (next?.done) return;
      if (next !== undefined) yield next.value;
    }
  } finally {
    signal.removeEventListener("abort", onAbort);
    if (stream instanceof Readable) stream.destroy();
    // An iterator that is waiting for a piece ends only after it, so that is not awaited.
    const ended = Promise.resolve(pieces.return?.()).catch(() => {});
    if (!signal.aborted) await ended;
  }
}

export function checkSource(source: unknown): asserts source is FileSource {
  const kinds = [URL, Uint8Array, ArrayBuffer, Blob];
  if (typeof source === "string" || isAsyncIterable(source) || kinds.some((kind) => source instanceof kind))
    return;
  const cure = source instanceof Promise ? " Is an await missing?" : "";
  throw new RowcastError(
    "INVALID_ARGUMENT",
    `The source must be a path, bytes or a stream, got ${kindOf(source)}.${cure}`,
  );
}

function unreadable(source: FileSource, cause: unknown): RowcastError {
  if (typeof source === "string" && /[\r\n]/.test(source)) {
    return new RowcastError(
      "FILE_UNREADABLE",
      "A string is taken as a path. To read CSV text, pass Buffer.from(text).",
    );
  }
  const name = typeof source === "string" || source instanceof URL ? show(String(source)) : "the stream";
  return new RowcastError("FILE_UNREADABLE", `Cannot read ${name}: ${messageOf(cause)}`, { cause });
}
