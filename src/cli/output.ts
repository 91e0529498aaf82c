import { messageOf, RowcastError } from "../errors.ts";
import { printable } from "../table/render.ts";
import { eraseProgress } from "./progress.ts";

/** Writes data to stdout, and waits until it has been taken. */
export function emit(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (cause) => {
      if (!cause) return resolve();
      reject(new RowcastError("FILE_UNWRITABLE", `Cannot write the output: ${messageOf(cause)}`, { cause }));
    });
  });
}

/** Writes a message to stderr. Names and values in it cannot drive the terminal. */
export function tell(message: string): void {
  eraseProgress();
  process.stderr.write(`${message.split("\n").map(printable).join("\n")}\n`);
}
