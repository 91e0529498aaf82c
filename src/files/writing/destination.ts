import { createWriteStream, fstatSync, writeFileSync } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { kindOf, show } from "../../base/show.ts";
import { messageOf, RowcastError } from "../../errors.ts";
import { writeWholeFile } from "./whole-file.ts";

/** A path or file URL, or a Node or web stream. A stream is ended, unless it is stdout or stderr. */
export type FileDestination = string | URL | NodeJS.WritableStream | WritableStream<Uint8Array>;

type Pieces = AsyncIterable<string | Buffer>;

/** The destination's path; undefined for a stream. Refuses what is neither. */
export function pathOf(destination: FileDestination): string | undefined {
  if (typeof destination === "string" && destination !== "") return destination;
  if (destination instanceof URL && destination.protocol === "file:") return fileURLToPath(destination);
  const { write, on } = (destination ?? {}) as Partial<Writable>;
  if (destination instanceof WritableStream || (typeof write === "function" && typeof on === "function"))
    return undefined;
  throw new RowcastError(
    "INVALID_ARGUMENT",
    `The destination must be a path or a writable stream, got ${kindOf(destination)}.`,
  );
}

async function writeToPath(path: string, pieces: Pieces, exclusive: boolean): Promise<void> {
  const existing = exclusive ? undefined : await stat(path).catch(() => undefined);
  if (existing === undefined) return writeWholeFile(path, pieces, { exclusive });
  // A device or a pipe cannot be replaced, only written to.
  if (!existing.isFile()) return pipeline(pieces, createWriteStream(path));
  return writeWholeFile(await realpath(path), pieces, { mode: existing.mode });
}

/** Waits for each write. `pipeline` does not end stdout or stderr, and so would miss the last one's failure. */
async function writeToStandard(stream: Writable & { fd?: number }, pieces: Pieces): Promise<void> {
  const { fd } = stream;
  if (fd !== undefined && fstatSync(fd).isFile()) {
    // Node's own stream takes a short write to a file, as on a disk that fills, for a whole one.
    for await (const piece of pieces) writeFileSync(fd, piece);
    return;
  }
  // A failure comes as an event too, after the callback, and would end the process if nothing listened.
  const ignore = (): void => {};
  stream.on("error", ignore);
  try {
    for await (const piece of pieces)
      await new Promise<void>((resolve, reject) =>
        stream.write(piece, (error) => (error ? setImmediate(reject, error) : resolve())),
      );
  } finally {
    stream.off("error", ignore);
  }
}

function writeToStream(stream: Writable, pieces: Pieces): Promise<void> {
  const isStandard = stream === process.stdout || stream === process.stderr;
  return isStandard ? writeToStandard(stream, pieces) : pipeline(pieces, stream);
}

/**
 * Resolves once every piece is written. What the pieces throw is passed on as it is; only the
 * destination's own failures become FILE_UNWRITABLE. With `exclusive`, a file must be new.
 */
export async function deliver(
  pieces: Pieces | readonly string[],
  destination: FileDestination,
  { exclusive = false } = {},
): Promise<void> {
  const path = pathOf(destination);
  let failure: { thrown: unknown } | undefined;
  async function* watched(): Pieces {
    try {
      for await (const piece of pieces) yield typeof piece === "string" ? Buffer.from(piece) : piece;
    } catch (thrown) {
      failure = { thrown };
      throw thrown;
    }
  }
  try {
    if (path !== undefined) await writeToPath(path, watched(), exclusive);
    else
      await writeToStream(
        destination instanceof WritableStream ? Writable.fromWeb(destination) : (destination as Writable),
        watched(),
      );
  } catch (cause) {
    if (failure !== undefined) throw failure.thrown;
    throw new RowcastError(
      "FILE_UNWRITABLE",
      `Cannot write ${path === undefined ? "to the stream" : show(path)}: ${messageOf(cause)}`,
      { cause },
    );
  }
}
