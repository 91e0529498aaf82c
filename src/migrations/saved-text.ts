import { isUtf8 } from "node:buffer";
import { RowcastError } from "../errors.ts";

/** SQL starts with an ASCII character, so even without a byte-order mark a zero byte shows UTF-16. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? "utf-16be" : "utf-8";
}

function firstBadLine(bytes: Uint8Array): number {
  let line = 1;
  for (let start = 0; ; line++) {
    const end = bytes.indexOf(0x0a, start);
    if (end < 0 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}

/** A file's text however an editor saved it: without a byte-order mark, and with LF line ends. */
export function savedText(bytes: Uint8Array, file: string): string {
  const encoding = encodingOf(bytes);
  const refusal = (problem: string): RowcastError =>
    new RowcastError("INVALID_MIGRATION", `${file} ${problem}. Save it as UTF-8.`);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // A guess at a legacy encoding could write the wrong letters to the database for good.
    throw refusal(encoding === "utf-8" ? `is not UTF-8 on line ${firstBadLine(bytes)}` : "is broken UTF-16");
  }
  if (text.includes("\0")) throw refusal("holds a NUL character, so it is not text");
  return text.replace(/\r\n?/g, "\n");
}
