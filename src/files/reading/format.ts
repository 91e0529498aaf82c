import { RowcastError } from "../../errors.ts";
import type { FileFormat } from "../options.ts";

const ZIP = "504b0304";
const COMPOUND_FILE = "d0cf11e0a1b11ae1";
/** The stream that an encrypted workbook has in its compound file. */
const ENCRYPTION_MARKS = ["EncryptedPackage", "EncryptionInfo"].map((name) => Buffer.from(name, "utf16le"));

const OTHER_FORMATS: readonly (readonly [start: RegExp, advice: string])[] = [
  [/^1f8b/, "is compressed twice. Unpack it once."],
  [/^255044462d/, "is a PDF document. Ask for the data as CSV or .xlsx."],
  [/^53514c69746520666f726d61742033/, "is a SQLite database. Open it with connect()."],
  [/^(?:89504e47|ffd8ff|474946383[79]61)/, "is an image. Ask for the data as CSV or .xlsx."],
  [/^504b0506/, "is an empty zip archive."],
];

const MARKUP = /^(?:\ufeff)?\s*<(?:\?xml\s|!doctype\s|html[\s>]|table[\s>])/i;

/** Bytes enough to tell the formats apart. */
export const SIGNATURE_SIZE = 64;

export function malformed(advice: string, cause?: unknown): RowcastError {
  return new RowcastError(
    "FILE_MALFORMED",
    `The file ${advice}`,
    cause === undefined ? undefined : { cause },
  );
}

/** Whether a file's first bytes are those of text or of a workbook. What is neither is refused by name. */
export async function recogniseFormat(
  start: Buffer,
  chunks: AsyncIterable<Buffer>,
  declared: FileFormat | undefined,
): Promise<"text" | "xlsx"> {
  const hex = start.toString("hex", 0, 16);
  if (hex.startsWith(COMPOUND_FILE)) throw await compoundFileError(chunks);
  const other = OTHER_FORMATS.find(([signature]) => signature.test(hex));
  if (other !== undefined) throw malformed(other[1]);
  if (declared !== "csv" && MARKUP.test(start.toString("utf8", 0, SIGNATURE_SIZE))) {
    throw malformed(
      "is HTML or XML, whatever its name says. Open it in a spreadsheet and save it as .xlsx or CSV.",
    );
  }
  const format = hex.startsWith(ZIP) ? "xlsx" : "text";
  if (declared === undefined || (declared === "xlsx") === (format === "xlsx")) return format;
  const text = declared === "csv" ? "CSV" : "JSON Lines";
  throw malformed(
    `is ${format === "text" ? "not an xlsx workbook" : `a workbook or zip archive, not ${text}`}. Leave out the option "format".`,
  );
}

const MOST_BYTES_SEARCHED = 2 ** 27;

/** Old workbooks and encrypted new ones share a container, whose directory may stand anywhere in it. */
async function compoundFileError(chunks: AsyncIterable<Buffer>): Promise<RowcastError> {
  let window = Buffer.alloc(0);
  let searched = 0;
  for await (const chunk of chunks) {
    window = Buffer.concat([window.subarray(-SIGNATURE_SIZE), chunk]);
    if (ENCRYPTION_MARKS.some((mark) => window.includes(mark))) {
      return malformed("is an encrypted workbook. Open it with its password and save a copy without one.");
    }
    searched += chunk.length;
    if (searched > MOST_BYTES_SEARCHED) break;
  }
  return malformed(
    "is an old .xls workbook, or an encrypted one. Save it as .xlsx or CSV, without a password.",
  );
}
