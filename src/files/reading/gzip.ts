import { createGunzip } from "node:zlib";
import { limitError } from "../limits.ts";
import { checkNotCancelled, type ReadSettings } from "../options.ts";
import { malformed } from "./format.ts";
import { CHUNK_SIZE } from "./source.ts";

export function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

/**
 * Unpacks gzip, up to the limit on unpacked size. It asks for a chunk only when the last is used up:
 * `pipeline` reads ahead, and a read that waits on a stalled upload would keep the source from closing.
 */
export async function* gunzipped(
  chunks: AsyncIterable<Buffer>,
  { limits, signal }: ReadSettings,
): AsyncGenerator<Buffer, void> {
  const gunzip = createGunzip({ chunkSize: CHUNK_SIZE });
  let [packed, unpacked] = [0, 0];
  let wake = (): void => {};
  for (const event of ["readable", "end", "error"]) gunzip.on(event, () => wake());

  async function* outputUntil(isDone: () => boolean): AsyncGenerator<Buffer, void> {
    while (true) {
      checkNotCancelled(signal);
      const { errored } = gunzip;
      if (errored)
        throw malformed(`is damaged or cut short: gzip says "${errored.message}". Get it again.`, errored);
      const piece: Buffer | null = gunzip.read();
      if (piece !== null) {
        unpacked += piece.length;
        if (unpacked > limits.unpackedSize) throw limitError("The file", "unpackedSize", limits);
        yield piece;
      } else if (isDone() || gunzip.readableEnded) return;
      else
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
    }
  }

  try {
    for await (const chunk of chunks) {
      let isWritten = false;
      packed += chunk.length;
      gunzip.write(chunk, () => {
        isWritten = true;
        wake();
      });
      yield* outputUntil(() => isWritten);
    }
    gunzip.end();
    yield* outputUntil(() => false);
    if (gunzip.bytesWritten < packed) throw malformed("has other bytes after its gzip data. Get it again.");
  } finally {
    gunzip.destroy();
  }
}
