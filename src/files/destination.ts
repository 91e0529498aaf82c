import { randomBytes } from "node:crypto";
import { createWriteStream } from "node:fs";
import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { kindOf, show } from "../base/show.ts";
import { messageOf, RowcastError } from "../errors.ts";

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

/** Writes beside the file and renames, so that a failure or a crash leaves the old one whole. */
async function replaceFile(path: string, pieces: Pieces): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  // A device or a pipe cannot be replaced, only written to.
  if (existing !== undefined && !existing.isFile()) return pipeline(pieces, createWriteStream(path));
  const target = existing === undefined ? path : await realpath(path);
  const temporary = join(dirname(target), `.rowcast-${randomBytes(8).toString("hex")}.tmp`);
  const file = await open(temporary, "wx", existing?.mode);
  try {
    try {
      if (existing !== undefined) await file.chmod(existing.mode);
      for await (const piece of pieces) await file.appendFile(piece);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
  } catch (thrown) {
    await rm(temporary, { force: true });
    throw thrown;
  }
}

/** What the pieces throw is passed on as it is; only the destination's own failures become FILE_UNWRITABLE. */
export async function deliver(pieces: Pieces, destination: FileDestination): Promise<void> {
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
    if (path !== undefined) await replaceFile(path, watched());
    else
      await pipeline(
        watched(),
        destination instanceof WritableStream ? Writable.fromWeb(destination) : (destination as Writable),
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
