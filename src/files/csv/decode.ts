import { isAscii, isUtf8 } from "node:buffer";
import { show } from "../../base/show.ts";
import { RowcastError } from "../../errors.ts";
import { UndecodableCell } from "../file-row.ts";
import { WesternCheck } from "./western.ts";

/** Turns bytes into text, and holds back a character that a chunk's end has cut. */
interface Decoder {
  /** It has turned to Windows-1252. */
  readonly isLegacy?: boolean;
  /** `chunk` is undefined at the end. */
  decode(chunk: Buffer | undefined): string;
}

/** What decoding has found so far. */
export interface Decoding {
  encoding: string;
  /** The text holds {@link BAD_BYTE}. */
  hasBadBytes: boolean;
  /** Called when the encoding is guessed to be Windows-1252. */
  onGuess(line: number): void;
}

/** Stands for bytes that a known encoding does not have. It is half of a surrogate pair, which no good text holds. */
const BAD_BYTE = "\udc00";
const REPLACEMENT = "\ufffd";

/** Thrown by a decoder, which does not know the line. */
class Undecodable extends Error {
  readonly textBefore: string;
  readonly code: "FILE_MALFORMED" | "FILE_AMBIGUOUS";

  constructor(textBefore: string, problem: string, code: Undecodable["code"] = "FILE_MALFORMED") {
    super(problem);
    this.textBefore = textBefore;
    this.code = code;
  }
}

const MARKS: readonly (readonly [hex: string, encoding: string])[] = [
  ["efbbbf", "utf-8"],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];

/** Without a mark, UTF-16 shows by the zero byte in each separator, digit and Latin letter. */
function unmarkedUtf16(start: Buffer): string | undefined {
  const sample = start.subarray(0, 512);
  const zeros = [0, 0];
  for (let at = 0; at < sample.length; at++) if (sample[at] === 0) zeros[at % 2]!++;
  const [even, odd] = zeros as [number, number];
  const most = Math.max(even, odd);
  if (most < Math.max(2, sample.length / 20) || Math.min(even, odd) > most / 4) return undefined;
  // Text in one-byte characters has no zero beside its line breaks.
  const lineBreak = sample.findIndex((byte) => byte === 10 || byte === 13);
  if (lineBreak >= 0 && most < sample.length / 4 && sample[lineBreak ^ 1] !== 0) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

/** The length of the bytes without a UTF-8 character that is cut off at their end. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back]!;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < sequenceLength(byte) ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

function sequenceLength(lead: number): number {
  return lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
}

/** UTF-8 with each bad byte marked. A replacement character that the file itself holds is kept. */
function markedUtf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString("utf8");
  return bytes
    .toString("latin1")
    .split(Buffer.from(REPLACEMENT).toString("latin1"))
    .map((part) => Buffer.from(part, "latin1").toString("utf8").replaceAll(REPLACEMENT, BAD_BYTE))
    .join(REPLACEMENT);
}

/** UTF-8, or with `windows1252` given, that code page if the first character outside ASCII is not UTF-8. */
class Utf8Decoder implements Decoder {
  #held: Buffer = Buffer.alloc(0);
  #windows1252: ((bytes: Buffer) => string) | undefined;
  isLegacy = false;
  readonly #check = new WesternCheck();
  readonly #utf8: (bytes: Buffer) => string;

  constructor(windows1252?: (bytes: Buffer) => string) {
    this.#windows1252 = windows1252;
    this.#utf8 = windows1252 === undefined ? markedUtf8 : strictUtf8;
  }

  decode(chunk: Buffer | undefined): string {
    const joined =
      chunk && this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : (chunk ?? this.#held);
    const bytes = joined.subarray(0, chunk ? wholeCharacters(joined) : joined.length);
    this.#held = joined.subarray(bytes.length);
    if (this.#windows1252 !== undefined && !this.isLegacy && !isAscii(bytes)) {
      const first = bytes.findIndex((byte) => byte >= 0x80);
      this.isLegacy = !isUtf8(bytes.subarray(first, first + sequenceLength(bytes[first]!)));
      if (!this.isLegacy) this.#windows1252 = undefined;
    }
    const text = this.isLegacy ? this.#windows1252!(bytes) : this.#utf8(bytes);
    // ASCII is shown to the check too, since the first accent may be in the middle of a word.
    const unlikely = this.#windows1252 && this.#check.find(text, chunk === undefined);
    if (unlikely === undefined) return text;
    throw new Undecodable(
      unlikely.textBefore,
      unlikely.isUtf8
        ? "is UTF-8, though text before it is not"
        : `is not UTF-8, and as Windows-1252 it would hold the unlikely ${show(unlikely.characters)}`,
      "FILE_AMBIGUOUS",
    );
  }
}

function strictUtf8(bytes: Buffer): string {
  const text = bytes.toString("utf8");
  if (isUtf8(bytes)) return text;
  const again = Buffer.from(text);
  const bad = bytes.findIndex((byte, at) => byte !== again[at]);
  throw new Undecodable(bytes.toString("utf8", 0, bad < 0 ? undefined : bad), "has bytes that are not UTF-8");
}

function utf16Decoder(encoding: string): Decoder {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  return {
    decode(chunk) {
      try {
        return decoder.decode(chunk, { stream: chunk !== undefined });
      } catch {
        const text = new TextDecoder(encoding).decode(chunk);
        throw new Undecodable(text.split("\ufffd", 1)[0]!, `has bytes that are not ${encoding}`);
      }
    },
  };
}

async function decoderFor(encoding: string | undefined, start: Buffer): Promise<Decoder> {
  // iconv-lite ignores case and punctuation in a name, so the rules here must too.
  const label = encoding?.toLowerCase().replace(/:\d{4}$|[^0-9a-z]/g, "") ?? "";
  if (/^(?:utf8(?:sig|bom|mb4)?|(?:cp)?65001)$/.test(label)) return new Utf8Decoder();
  const utf16 = /^(?:utf16|ucs2)([lb]e)?$/.exec(label);
  // iconv-lite drops an odd last byte and passes half a surrogate pair, both without a word.
  if (utf16 !== null)
    return utf16Decoder(utf16[1] ? `utf-16${utf16[1]}` : (unmarkedUtf16(start) ?? "utf-16le"));
  // Node's own TextDecoder lacks the DOS code pages, and some versions read Windows-1252 as Latin-1.
  const { default: iconv } = await import("iconv-lite");
  if (encoding === undefined) return new Utf8Decoder((bytes) => iconv.decode(bytes, "windows-1252"));
  // As on the web: files labelled Latin-1 have the euro sign and curly quotes of Windows-1252.
  const name = /^(?:l(?:atin)?1|iso88591|(?:cp)?28591|binary)$/.test(label) ? "windows-1252" : label;
  if (!iconv.encodingExists(name) || /^(?:hex|base64)$/.test(name)) {
    throw new RowcastError(
      "INVALID_OPTION",
      `There is no encoding ${show(encoding)}. Give one such as "utf-8", "windows-1251" or "shift_jis".`,
    );
  }
  const decoder = iconv.getDecoder(name);
  return {
    decode(chunk) {
      const text = (chunk ? decoder.write(chunk) : decoder.end()) ?? "";
      // Its UTF-32 decoder passes half a surrogate pair.
      return text.replace(/[\ufffd\p{Cs}]/gu, BAD_BYTE);
    },
  };
}

export function countOf(part: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + 1)) count++;
  return count;
}

/** The cell for text that may hold bad bytes. */
export function checkedCell(text: string, { encoding }: Readonly<Decoding>): string | UndecodableCell {
  if (text.isWellFormed()) return text;
  return new UndecodableCell(text.toWellFormed(), `it has bytes that are not ${encoding.toUpperCase()}`);
}

/**
 * The text of a file that starts with the bytes `start`, without its byte-order mark. Where a mark or the caller
 * names the encoding, bad bytes are left for {@link checkedCell} to find. Otherwise they refuse the file.
 */
export async function* decodeText(
  start: Buffer,
  chunks: AsyncIterable<Buffer>,
  declared: string | undefined,
  found: Decoding,
): AsyncGenerator<string, void> {
  const hex = start.toString("hex", 0, 4);
  const marked = MARKS.find(([mark]) => hex.startsWith(mark))?.[1];
  const known = marked ?? declared ?? unmarkedUtf16(start);
  const decoder = await decoderFor(known, start);
  found.encoding = known ?? "utf-8";
  let [feeds, returns, isFirst] = [0, 0, true];

  function lineAfter(text: string): number {
    return 1 + (feeds + countOf("\n", text) || returns + countOf("\r", text));
  }

  function decode(chunk: Buffer | undefined): string {
    const text = decoder.decode(chunk);
    if (known !== undefined) found.hasBadBytes ||= !text.isWellFormed();
    else if (decoder.isLegacy && found.encoding === "utf-8") {
      found.encoding = "windows-1252";
      found.onGuess(lineAfter(text.slice(0, text.search(/[^\0-\x7f]/))));
    }
    feeds += countOf("\n", text);
    if (feeds === 0) returns += countOf("\r", text);
    if (!isFirst) return text;
    // A file that was read with its mark and saved again has two.
    const unmarked = text.replace(/^\ufeff+/, "");
    isFirst = unmarked === "";
    return unmarked;
  }

  try {
    for await (const chunk of chunks) yield decode(chunk);
    yield decode(undefined);
  } catch (thrown) {
    if (!(thrown instanceof Undecodable)) throw thrown;
    const line = lineAfter(thrown.textBefore);
    throw new RowcastError(
      thrown.code,
      `Line ${line} ${thrown.message}. Save the file as UTF-8, or name its code page in the option "encoding", such as "windows-1252", "windows-1251" or "shift_jis".`,
    );
  }
}
