import { BASIC_PLANE, type Repertoire, repertoireOf } from "../../../query/repertoire.ts";

/** The parts of ISO 8859 that LATIN1 to LATIN10 are. */
const LATIN_PARTS = [1, 2, 3, 4, 9, 10, 13, 14, 15, 16];

function labelOf(encoding: string): string {
  const part = LATIN_PARTS[Number(/^LATIN(\d+)$/.exec(encoding)?.[1]) - 1];
  if (part !== undefined) return `iso-8859-${part}`;
  return encoding
    .replace("WIN866", "ibm866")
    .replace("WIN", "windows-")
    .replace("KOI8", "koi8-")
    .replaceAll("_", "-");
}

/** The characters that a database of this encoding keeps; undefined if it keeps all. */
export function repertoireOfEncoding(encoding: string): Repertoire | undefined {
  if (encoding === "UTF8" || encoding === "SQL_ASCII" || encoding === "EUC_JIS_2004") return undefined;
  if (!/^(?:LATIN|WIN|ISO|KOI)/.test(encoding)) return BASIC_PLANE;
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  // TextDecoder takes the name of Latin-1 for Windows-1252.
  if (encoding === "LATIN1") return repertoireOf(bytes.toString("latin1"));
  try {
    // As a stream, since some versions of Node otherwise read Windows-1252 as Latin-1.
    return repertoireOf(new TextDecoder(labelOf(encoding)).decode(bytes, { stream: true }));
  } catch {
    return BASIC_PLANE;
  }
}
