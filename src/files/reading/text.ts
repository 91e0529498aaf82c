import { type Decoding, decodeText } from "../csv/decode.ts";
import { addNote } from "../notes.ts";
import type { ReadSettings } from "../options.ts";
import { malformed } from "./format.ts";
import { peek } from "./peek.ts";
import { type ByteSource, CHUNK_SIZE } from "./source.ts";

const BINARY_START = /^[^\r\n\0]*\0/;
const JSON_OBJECT = /^\s*\{\s*(?:\}|"[^"\r\n]*"\s*:)/;
const JSON_ARRAY = /^\s*\[\s*\{\s*"[^"\r\n]*"\s*:/;

/** A file of text, whose start has been read. */
export interface FileText {
  readonly sample: string;
  /** The whole text, with the sample. */
  readonly pieces: AsyncGenerator<string, void>;
  readonly decoding: Readonly<Decoding>;
  readonly isJsonLines: boolean;
}

/** `start` is the first bytes, which `chunks` still holds. */
export async function openText(
  source: ByteSource,
  start: Buffer,
  chunks: AsyncIterable<Buffer>,
  settings: ReadSettings,
): Promise<FileText> {
  const decoding: Decoding = {
    encoding: "utf-8",
    hasBadBytes: false,
    onGuess(line) {
      const message = `Line ${line} is not UTF-8, so the file was read as Windows-1252. The option encoding names another code page.`;
      addNote(settings, { kind: "assumed", message, option: "encoding", line, lastLine: line });
    },
  };
  const decoded = decodeText(start, chunks, source.wasText ? "utf-8" : settings.encoding, decoding);
  const { head, all } = await peek(decoded, CHUNK_SIZE, (text) => text.length);
  const sample = head.join("");
  if (BINARY_START.test(sample)) {
    throw malformed(
      'is neither text nor an xlsx workbook. If it is text, name its encoding in the option "encoding".',
    );
  }
  const mayBeJson = (settings.format ?? settings.delimiter ?? settings.header) === undefined;
  if ((mayBeJson || settings.format === "jsonl") && JSON_ARRAY.test(sample))
    throw malformed(
      "is one JSON array. Write it as JSON Lines, with an object on each line: jq -c '.[]' does that.",
    );
  const isJsonLines = settings.format === "jsonl" || (mayBeJson && JSON_OBJECT.test(sample));
  return { sample, pieces: all, decoding, isJsonLines };
}
