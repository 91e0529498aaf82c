import { fileURLToPath } from "node:url";
import { crc32 } from "node:zlib";
import type { Entry, ZipFile } from "yauzl";
import { messageOf, RowcastError } from "../../errors.ts";
import { type Limits, limitError } from "../limits.ts";
import { checkNotCancelled, type ReadSettings } from "../options.ts";
import { malformed } from "../reading/format.ts";
import type { ByteSource } from "../reading/source.ts";

/** What to do with a part's elements. Names come without their namespace prefix. */
export interface XmlVisitor {
  open(name: string, attributes: Readonly<Record<string, string>>): void;
  text?(text: string): void;
  close?(name: string): void;
}

const MOST_PARTS = 65_535;
const DEEPEST_ELEMENT = 100;

export function damaged(detail: string, cause?: unknown): RowcastError {
  return malformed(`is a damaged workbook: ${detail}. Open it in a spreadsheet and save it again.`, cause);
}

function unreadablePart(part: string, thrown: unknown): RowcastError {
  return thrown instanceof RowcastError
    ? thrown
    : damaged(`${part} cannot be read (${messageOf(thrown)})`, thrown);
}

/** A zip's directory is at its end, so a stream has to be gathered first. */
async function gather(chunks: AsyncIterable<Buffer>, limits: Limits): Promise<Buffer> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limits.unpackedSize) throw limitError("The workbook", "unpackedSize", limits);
    pieces.push(chunk);
  }
  return Buffer.concat(pieces);
}

function localName(name: string): string {
  const colon = name.indexOf(":");
  return colon < 0 ? name : name.slice(colon + 1);
}

/** The XML parts of a workbook's zip file. */
export class Archive {
  readonly #zip: ZipFile;
  readonly #settings: ReadSettings;
  /** By lower-case name, since the names of parts ignore case. */
  readonly #entries = new Map<string, Entry>();

  private constructor(zip: ZipFile, settings: ReadSettings) {
    this.#zip = zip;
    this.#settings = settings;
    // yauzl reports a failure to close the file as an event, which would end the process if unheard.
    zip.on("error", () => {});
  }

  /** Sizes are taken from the directory, before anything is unpacked; yauzl stops a part that outgrows its own. */
  static async open(
    source: ByteSource,
    chunks: AsyncIterable<Buffer>,
    settings: ReadSettings,
  ): Promise<Archive> {
    const { limits } = settings;
    const whole = source.whole ?? (await gather(chunks, limits));
    const { default: yauzl } = await import("yauzl");
    let archive: Archive | undefined;
    try {
      const zip = Buffer.isBuffer(whole)
        ? await yauzl.fromBufferPromise(whole)
        : await yauzl.openPromise(whole instanceof URL ? fileURLToPath(whole) : whole, { autoClose: false });
      archive = new Archive(zip, settings);
      if (zip.entryCount > MOST_PARTS)
        throw new RowcastError("LIMIT_EXCEEDED", `The workbook has more than ${MOST_PARTS} parts.`);
      let size = 0;
      for await (const entry of zip.eachEntry()) {
        size += entry.uncompressedSize;
        if (size > limits.unpackedSize) throw limitError("The workbook", "unpackedSize", limits);
        if (entry.isEncrypted())
          throw malformed("is an encrypted archive. Unpack it, or save it without a password.");
        archive.#entries.set(entry.fileName.toLowerCase(), entry);
      }
      return archive;
    } catch (thrown) {
      archive?.close();
      throw thrown instanceof RowcastError
        ? thrown
        : damaged(`it is cut short, or is no zip file (${messageOf(thrown)})`, thrown);
    }
  }

  /** A part's unpacked size; undefined if there is no such part. */
  sizeOf(part: string): number | undefined {
    return this.#entries.get(part.toLowerCase())?.uncompressedSize;
  }

  /** A part's text, in pieces, each with the bytes read so far. */
  async *texts(part: string): AsyncGenerator<{ text: string; bytes: number }, void> {
    const entry = this.#entries.get(part.toLowerCase());
    if (entry === undefined) throw damaged(`${part} is missing`);
    let [bytes, checksum] = [0, 0];
    try {
      let decoder: InstanceType<typeof TextDecoder> | undefined;
      for await (const chunk of (await this.#zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
        checkNotCancelled(this.#settings.signal);
        decoder ??= new TextDecoder(
          chunk[0] === 0xff ? "utf-16le" : chunk[0] === 0xfe ? "utf-16be" : "utf-8",
          { fatal: true },
        );
        bytes += chunk.length;
        checksum = crc32(chunk, checksum);
        yield { text: decoder.decode(chunk, { stream: true }), bytes };
      }
    } catch (thrown) {
      throw unreadablePart(part, thrown);
    }
    if (checksum !== entry.crc32) throw damaged(`${part} fails its checksum`);
  }

  /** Parses a part piece by piece, and yields the bytes read after each. */
  async *parse(part: string, visitor: XmlVisitor): AsyncGenerator<number, void> {
    const { limits } = this.#settings;
    const { SaxesParser } = await import("saxes");
    const parser = new SaxesParser({ position: false, xmlns: false });
    let [depth, sinceTag] = [0, 0];
    parser.on("opentag", ({ name, attributes }) => {
      if (++depth > DEEPEST_ELEMENT) throw damaged(`${part} nests more than ${DEEPEST_ELEMENT} deep`);
      sinceTag = 0;
      visitor.open(localName(name), attributes);
    });
    parser.on("closetag", ({ name }) => {
      depth--;
      visitor.close?.(localName(name));
    });
    if (visitor.text !== undefined)
      for (const event of ["text", "cdata"] as const) parser.on(event, visitor.text);
    try {
      for await (const { text, bytes } of this.texts(part)) {
        // The parser gathers text until the next tag, so its length is watched from outside.
        if (sinceTag > Math.max(limits.rowSize, 100_000))
          throw limitError(`An element of ${part}`, "rowSize", limits);
        sinceTag += text.length;
        parser.write(text);
        yield bytes;
      }
      parser.close();
    } catch (thrown) {
      throw unreadablePart(part, thrown);
    }
  }

  /** Parses a part whose content is kept in memory. */
  async load(part: string, visitor: XmlVisitor): Promise<void> {
    const { limits } = this.#settings;
    if ((this.sizeOf(part) ?? 0) > limits.sharedTextSize)
      throw limitError(`The workbook's ${part}`, "sharedTextSize", limits);
    for await (const _ of this.parse(part, visitor));
  }

  close(): void {
    this.#zip.close();
  }
}
