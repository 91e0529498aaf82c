import { writeFileSync } from "node:fs";
import { Socket } from "node:net";
import { messageOf, RowcastError } from "../errors.ts";
import { printable } from "../table/render.ts";
import { eraseProgress } from "./progress.ts";

/** The first failure of each stream, whoever was writing: we, the parser with its help, or a user's module. */
const failures = new Map<NodeJS.WriteStream, NodeJS.ErrnoException>();
let readerMayLeave = false;

/** Makes every failed write to stdout or stderr known to `unwrittenOutput`. */
export function watchOutput(): void {
  for (const stream of [process.stdout, process.stderr]) {
    const { fd } = stream;
    stream.on("error", (error) => failures.has(stream) || failures.set(stream, error));
    if ((stream as object) instanceof Socket) continue;
    // Node takes a short write to a file, as on a disk that fills, for a whole one.
    stream._write = (chunk: Buffer, _encoding, done) => {
      try {
        writeFileSync(fd, chunk);
      } catch (error) {
        return done(error as Error);
      }
      done();
    };
  }
}

function unwritable(cause: Error): RowcastError {
  return new RowcastError("FILE_UNWRITABLE", `Cannot write the output: ${messageOf(cause)}`, { cause });
}

/** Waits until all that was written has been taken, and gives the reason if some was not. */
export async function unwrittenOutput(): Promise<RowcastError | undefined> {
  for (const stream of [process.stdout, process.stderr])
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write("", resolve));
  // A stream reports a failure after it has called back.
  await new Promise(setImmediate);
  for (const failure of failures.values())
    if (!(readerMayLeave && failure.code === "EPIPE")) return unwritable(failure);
  return undefined;
}

/** Writes data to stdout, and waits until it has been taken. */
export function emit(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    if (text === "") resolve();
    else process.stdout.write(text, (cause) => (cause ? reject(unwritable(cause)) : resolve()));
  });
}

/**
 * Prints what changes nothing, to a reader that may close the pipe when it has seen enough, as `head`
 * does. Tells whether all was printed. Any other failure, and a closed pipe anywhere else, is an error.
 */
export async function whileRead(printing: Promise<unknown>): Promise<boolean> {
  readerMayLeave = true;
  try {
    await printing;
    return true;
  } catch (error) {
    const cause = error instanceof RowcastError && error.code === "FILE_UNWRITABLE" ? error.cause : undefined;
    if ((cause as NodeJS.ErrnoException | undefined)?.code === "EPIPE") return false;
    throw error;
  }
}

/** Writes a message to stderr. Names and values in it cannot drive the terminal. */
export function tell(message: string): void {
  eraseProgress();
  process.stderr.write(`${message.split("\n").map(printable).join("\n")}\n`);
}
