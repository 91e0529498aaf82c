import { createWriteStream } from "node:fs";
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { messageOf, RowcastError } from "../../errors.ts";
import type { ReadOptions } from "../options.ts";
import { ByteSource, type FileSource } from "../reading/source.ts";

interface Readable {
  readonly source: FileSource;
  readonly options: ReadOptions;
}

async function canBeReadTwice(source: FileSource): Promise<boolean> {
  // A path that cannot be opened is left for the reader to report.
  if (typeof source === "string" || source instanceof URL)
    return stat(source).then(
      (stats) => stats.isFile(),
      () => true,
    );
  return source instanceof Uint8Array || source instanceof ArrayBuffer || source instanceof Blob;
}

/** Runs work that reads each input twice. For that time, a stream or a pipe is kept in a temporary file. */
export async function withRereadable<Input extends Readable, T>(
  inputs: readonly Input[],
  work: (inputs: Input[]) => Promise<T>,
): Promise<T> {
  let folder: string | undefined;

  async function copy(input: Input, name: string): Promise<Input> {
    const bytes = new ByteSource(input.source, input.options.signal);
    try {
      folder ??= await mkdtemp(join(tmpdir(), "rowcast-"));
      const source = join(folder, name);
      await pipeline(bytes.chunks, createWriteStream(source));
      return {
        ...input,
        source,
        options: bytes.wasText ? { ...input.options, encoding: "utf-8" } : input.options,
      };
    } catch (cause) {
      if (cause instanceof RowcastError) throw cause;
      throw new RowcastError(
        "FILE_UNWRITABLE",
        `Cannot keep a copy of the input in ${tmpdir()}: ${messageOf(cause)}`,
        { cause },
      );
    }
  }

  try {
    const ready: Input[] = [];
    for (const input of inputs)
      ready.push((await canBeReadTwice(input.source)) ? input : await copy(input, String(ready.length)));
    return await work(ready);
  } finally {
    if (folder !== undefined) await rm(folder, { recursive: true, force: true });
  }
}
